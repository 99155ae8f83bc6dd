"""What can be told from a series of numbers alone."""

import math
import re

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats
from gpuge.readers.names import has_word, names_a_code

_LARGEST_OF_A_TYPE = (
    *(2.0**bits - 1 for bits in (15, 16, 31, 32, 53, 63, 64)),
    (2.0**31 - 1) / 10,  # In tenths of a second.
    float(np.finfo(np.float32).max),
)
_BEYOND_ANY_TRIP = 1e15
_SURE_RUN = 5  # Small made-up amounts are often 1, 2, 3.
_CODE_SPREAD = 1.1  # The postcodes of a region differ by less than this ratio, and amounts by more.


def is_placeholder(value: float) -> bool:
    """As programs and people write "none": all nines, or the largest number of a type."""
    if value >= _BEYOND_ANY_TRIP or any(math.isclose(value, most, rel_tol=1e-6) for most in _LARGEST_OF_A_TYPE):
        return True
    return bool(re.fullmatch(r"9{3,}(\.9+)?", f"{value:.15g}"))


def is_whole(values: Floats) -> bool:
    """Gaps aside."""
    values = values[np.isfinite(values)]
    return bool(len(values)) and bool((values == np.rint(values)).all())


def counts_rows(values: Floats, fewest: int = _SURE_RUN) -> bool:
    """Whether they rise by one."""
    return len(values) >= fewest and bool(
        (values == np.rint(values[0]) + np.arange(len(values))).all() and values[0] < np.inf
    )


def why_a_code(name: str, values: Floats, named_as_amount: bool) -> str | None:
    """The evidence that a column is no amount. A name such as `households` is overruled only by the plainest."""
    if not is_whole(values):
        return None
    least = np.nanmin(values)
    most = np.nanmax(values)
    if least >= 1900 and most <= 2100 and (has_word(name, words.CODE) if named_as_amount else len(values) > 1):
        return "its values look like years"
    if named_as_amount:
        return None
    if counts_rows(values):
        return "it counts the rows"
    if least >= 1000 and len(values) > 2 and least < most < _CODE_SPREAD * least:
        return "its values look like postcodes or other codes"
    if names_a_code(name):
        return "its name is that of a code"
    return None
