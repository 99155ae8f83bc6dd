"""The check of a batch of medians that a caller passes in."""

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Ints
from gpuge.errors import InputError


def checked_medians(medians: ArrayLike | list[ArrayLike], p: int, sites: int) -> Ints:
    """Return medians[individuals, p] as C-ordered int32, if every one is a site. With p=0 any number will do."""
    try:
        array = np.asarray(medians)
    except ValueError:
        raise InputError(f"medians has rows of unequal length; give [individuals, p={p}]") from None
    if array.ndim != 2 or not array.shape[1] or p not in (0, array.shape[1]):
        raise InputError(f"medians has shape {array.shape}; give [individuals, p={p}]")
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"medians holds {array.dtype.name}; give integer site indices")
    if array.size and not _are_in_range(array, sites):
        row, column = np.argwhere((array < 0) | (array >= sites))[0]
        raise InputError(
            f"medians[{row}, {column}] is {array[row, column]}, out of range; give a site index from 0 to {sites - 1}"
        )
    if array.dtype == np.int32 and array.flags.carray:
        return array
    return np.require(array, np.int32, ["C", "A", "W"])


def _are_in_range(indices: Ints, count: int) -> bool:
    """Return whether every index is in `range(count)`.

    This runs on every generation, so the usual type takes one pass: read as unsigned, a negative number is huge.
    """
    if indices.dtype == np.int32:
        return bool(indices.view(np.uint32).max() < count)
    return bool(indices.min() >= 0 and indices.max() < count)
