"""Tells what it can about a column or a row from its numbers alone."""

import math
import re

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats
from gpuge.readers.names import has_word, names_a_code

_LARGEST_OF_A_TYPE = (
    *(2.0**bits - 1 for bits in (15, 16, 31, 32, 53, 63, 64)),
    (2.0**31 - 1) / 10,  # This is the largest 32-bit integer, counted in tenths of a second.
    float(np.finfo(np.float32).max),
)
_BEYOND_ANY_TRIP = 1e15  # No true cost is this large, in any unit.
_SURE_RUN = 5  # A shorter run is no sign of a counter, since small made-up amounts are often 1, 2, 3.
EARLIEST_YEAR = 1900  # Whole numbers from this to `LATEST_YEAR` may be years.
LATEST_YEAR = 2100
_LEAST_CODE = 1000  # Numbers of fewer digits are not taken for postcodes.
_CODE_SPREAD = 1.1  # The postcodes of a region differ by less than this ratio, and amounts by more.


def is_placeholder(value: float) -> bool:
    """Return whether a number is how programs and people write "none": all nines, or the largest of a type."""
    if value >= _BEYOND_ANY_TRIP or any(math.isclose(value, most, rel_tol=1e-6) for most in _LARGEST_OF_A_TYPE):
        return True
    return bool(re.fullmatch(r"9{3,}(\.9+)?", f"{value:.15g}"))


def is_whole(values: Floats) -> bool:
    """Return whether there are finite values, and all of those are whole numbers."""
    values = values[np.isfinite(values)]
    return bool(len(values)) and bool((values == np.rint(values)).all())


def counts_rows(values: Floats, fewest: int = _SURE_RUN) -> bool:
    """Return whether there are at least `fewest` values, and they are whole numbers that rise by one."""
    if len(values) < fewest:
        return False
    counter = np.rint(values[0]) + np.arange(len(values))
    return bool((values == counter).all() and values[0] < np.inf)


def why_a_code(name: str, values: Floats, named_as_amount: bool) -> str | None:
    """Return the evidence that a column holds codes and not amounts, or None if there is none.

    A column that is `named_as_amount`, such as `households`, is overruled only by the plainest evidence.
    """
    if not is_whole(values):
        return None
    least = np.nanmin(values)
    most = np.nanmax(values)
    if named_as_amount:
        may_be_years = has_word(name, words.CODE)
    else:
        may_be_years = len(values) > 1
    if may_be_years and least >= EARLIEST_YEAR and most <= LATEST_YEAR:
        return "its values look like years"
    if named_as_amount:
        return None
    if counts_rows(values):
        return "it counts the rows"
    if least >= _LEAST_CODE and len(values) > 2 and least < most < _CODE_SPREAD * least:
        return "its values look like postcodes or other codes"
    if names_a_code(name):
        return "its name is that of a code"
    return None
