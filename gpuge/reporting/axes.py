"""The range and the ticks of a chart's axis."""

import math

_MOST_TICKS = 7


def round_ticks(low: float, high: float, whole: bool = False) -> dict[float, str]:
    """Round numbers from `low` to `high`, with labels that tell them apart."""
    exponent = math.floor(math.log10((high - low) / _MOST_TICKS))
    steps = (factor * 10.0**exponent for factor in (1, 2, 5, 10))
    step = max(next(step for step in steps if (high - low) / step <= _MOST_TICKS * 1.001), whole)
    values = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    if decimals > 9 or max(-low, high) >= 1e12:
        digits = math.floor(math.log10(max(-low, high)) + 1e-9) - math.floor(math.log10(step) + 1e-9)
        return {value: f"{value:.{max(digits, 0)}e}" for value in values}
    return {value: f"{value:,.{decimals}f}" for value in values}


def widened(low: float, high: float) -> tuple[float, float]:
    """A range with room for ticks."""
    if high - low > max(1e-9 * abs(high), 1e-300):
        return float(low), float(high)
    if high > 1e-290:
        return (0.99 * float(low), 1.01 * float(high))
    return (0.0, 1.0)
