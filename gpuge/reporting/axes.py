"""The range and the ticks of a chart's axis."""

import math

_MOST_TICKS = 7
# Labels with more decimals than this, or for numbers at least this large, are written with an exponent.
_MOST_DECIMALS = 9
_LARGEST_PLAIN = 1e12
_NARROWEST_SHARE = 1e-9  # A range that is narrower than this share of its upper end counts as a single value.
# Below these a range's width and its upper end count as zero, since the step between ticks could underflow.
_NARROWEST = 1e-300
_SMALLEST = 1e-290


def round_ticks(low: float, high: float, whole: bool = False) -> dict[float, str]:
    """Return round numbers from `low` to `high`, each with a label that tells it from the others.

    If `whole` is true, they are whole numbers.
    """
    exponent = math.floor(math.log10((high - low) / _MOST_TICKS))
    steps = (factor * 10.0**exponent for factor in (1, 2, 5, 10))
    step = next(step for step in steps if (high - low) / step <= _MOST_TICKS * 1.001)
    if whole:
        step = max(step, 1)
    values = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    decimals = max(0, -_order_of_magnitude(step))
    largest = max(-low, high)
    if decimals > _MOST_DECIMALS or largest >= _LARGEST_PLAIN:
        digits = _order_of_magnitude(largest) - _order_of_magnitude(step)
        return {value: f"{value:.{max(digits, 0)}e}" for value in values}
    return {value: f"{value:,.{decimals}f}" for value in values}


def _order_of_magnitude(value: float) -> int:
    """Return the exponent of a positive number's first digit, allowing for a power of ten that was rounded down."""
    return math.floor(math.log10(value) + 1e-9)


def widened(low: float, high: float) -> tuple[float, float]:
    """Return the range, or a wider one if it is too narrow to have ticks."""
    if high - low > max(_NARROWEST_SHARE * abs(high), _NARROWEST):
        return float(low), float(high)
    if high > _SMALLEST:
        return (0.99 * float(low), 1.01 * float(high))
    return (0.0, 1.0)
