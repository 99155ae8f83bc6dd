"""Demand aggregation: nearby points are merged into one, at their weighted centre.

The groups are the cells of a k-d tree, so they are nested. They are small where there is much weight.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, largest
from gpuge.compiled import inner, leaf

_SPLIT_AT_ONCE = 0.2  # This share of the cells is split in each round. With more, their sizes would be less even.


class _Points(NamedTuple):
    """The points, arranged so that each cell is one stretch of them."""

    positions: Floats  # [points, axes]
    weights: Floats  # [points]
    order: Ints  # [points]: the number that each had at first.


class _CellTable(NamedTuple):
    """What is known of the cells. Each field has an entry for every cell."""

    first: Ints
    """The place of the cell's first point."""
    last: Ints
    """One past the place of its last point."""
    error: Floats
    """Its weight times its radius, which is about the cost that merging its points hides."""
    axis: Ints
    """The axis along which it is widest."""
    middle: Floats
    """Its weighted mean along that axis, where it would be split."""


class Cells:
    """Nested partitions of weighted points, made by splitting the cells of largest aggregation error again and again.

    Any number of cells up to `most` can then be had. `positions` and `weights` are rearranged so that each cell is one
    stretch of them, and order[points] gives the number that each point had at first.
    """

    def __init__(self, positions: Floats, weights: Floats, most: int, check: Callable[[], None]) -> None:
        """Partition positions[points, axes], whose weights[points] are positive. `check` may raise to give up."""
        points = _Points(positions.copy(), weights.copy(), np.arange(len(weights)))
        first, last, axis = np.zeros((3, most), np.int64)
        error, middle = np.zeros((2, most))
        table = _CellTable(first, last, error, axis, middle)
        n_cells = 1
        last[0] = len(weights)
        _measure(points, table, 0)
        while n_cells < most:
            n_divisible = int(np.count_nonzero(error[:n_cells]))
            if not n_divisible:
                break
            check()
            n_splits = min(math.ceil(_SPLIT_AT_ONCE * n_cells), n_divisible, most - n_cells)
            _split(points, table, largest(error[:n_cells], n_splits), n_cells)
            n_cells += n_splits
        self.positions, self.weights, self.order = points
        self._firsts = first[:n_cells]

    def starts(self, count: int) -> Ints:
        """Return starts[cells]: where each of `count` cells begins in `order`.

        There are fewer cells than that if the points have fewer distinct positions.
        """
        return np.sort(self._firsts[:count])

    def merged(self, starts: Ints) -> tuple[Floats, Floats]:
        """Return the weighted centres[cells, axes] and the total weights[cells] of the cells that begin at `starts`."""
        weights = np.add.reduceat(self.weights, starts)
        moments = [np.add.reduceat(self.weights * coordinates, starts) for coordinates in self.positions.T]
        return np.column_stack(moments) / weights[:, None], weights


@leaf
def _split(points: _Points, table: _CellTable, cells: Ints, n_cells: int) -> None:
    """Split each of `cells` at its middle. The upper parts become new cells, numbered from `n_cells`."""
    positions, weights, order = points
    for k in range(len(cells)):
        cell = cells[k]
        new = n_cells + k
        axis = table.axis[cell]
        low = table.first[cell]
        high = table.last[cell] - 1
        while True:
            while low <= high and positions[low, axis] < table.middle[cell]:
                low += 1
            while low <= high and positions[high, axis] >= table.middle[cell]:
                high -= 1
            if low > high:
                break
            for j in range(positions.shape[1]):
                positions[low, j], positions[high, j] = positions[high, j], positions[low, j]
            weights[low], weights[high] = weights[high], weights[low]
            order[low], order[high] = order[high], order[low]
        cut = min(max(low, table.first[cell] + 1), table.last[cell] - 1)  # Rounding can put the mean at an end.
        table.first[new] = cut
        table.last[new] = table.last[cell]
        table.last[cell] = cut
        _measure(points, table, cell)
        _measure(points, table, new)


@leaf
def _measure(points: _Points, table: _CellTable, cell: int) -> None:
    """Enter the cell's error, its widest axis and its middle in the table."""
    first = table.first[cell]
    last = table.last[cell]
    total = 0.0
    spread = 0.0
    widest = 0.0
    for axis in range(points.positions.shape[1]):
        total, mean, variance = _moments(points.positions[first:last, axis], points.weights[first:last])
        spread += variance
        if variance > widest:
            widest = variance
            table.axis[cell] = axis
            table.middle[cell] = mean
    table.error[cell] = total * math.sqrt(spread)


@inner
def _moments(values: Floats, weights: Floats) -> tuple[float, float, float]:
    """Return the total weight, the mean and the variance, which is exactly 0 for equal values."""
    total = 0.0
    linear = 0.0
    square = 0.0
    for k in range(len(values)):
        offset = values[k] - values[0]
        total += weights[k]
        linear += weights[k] * offset
        square += weights[k] * offset * offset
    shift = linear / total
    return total, values[0] + shift, max(square / total - shift * shift, 0.0)
