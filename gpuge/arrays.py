"""Names for the array types in signatures, and a few operations that NumPy lacks. Shapes stand in the docstrings."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.signedinteger[Any]]
Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]
Selection = slice | Ints

LARGEST = 1e140  # Products and sums of numbers up to this size stay finite in float64.


def spans(starts: Ints, stops: Ints) -> Ints:
    """Return `range(starts[k], stops[k])` for each k, concatenated."""
    sizes = stops - starts
    return np.arange(sizes.sum()) + np.repeat(stops - sizes.cumsum(), sizes)


def largest(values: Floats, count: int) -> Ints:
    """Return the indices of the `count` largest values, unsorted. Ties go to the first, so all processors agree."""
    if count >= len(values):
        return np.arange(len(values))
    limit = np.partition(values, -count)[-count]
    return np.concatenate([np.flatnonzero(values > limit), np.flatnonzero(values == limit)])[:count]


def totals(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """Return the sum of the values in each of at least `count` groups, where values[k] is in group groups[k]."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def rows_at(array: NDArray[Any], rows: Selection) -> NDArray[Any]:
    """Return a copy of `array[rows]`. For short rows, `take` is several times as fast as indexing."""
    if isinstance(rows, slice):
        return array[rows].copy()
    return array.take(rows, axis=0)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make the array read-only, and return it."""
    array.flags.writeable = False
    return array
