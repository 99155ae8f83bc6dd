"""Demand points grouped into nested cells, which are small where there is much weight."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, largest
from gpuge.compiled import inner, leaf

_SPLIT_AT_ONCE = 0.2  # The share of the cells. With more, their sizes would be less even.


class _Cloud(NamedTuple):
    """The points, arranged so that each cell is one stretch of them."""

    positions: Floats  # [points, axes]
    weights: Floats
    order: Ints  # Where each was at first.


class _Table(NamedTuple):
    first: Ints  # [cells] into the cloud,
    last: Ints  # and one past the end.
    error: Floats  # Weight times radius: about what merging the cell hides.
    axis: Ints  # The widest,
    middle: Floats  # and the weighted mean along it.


class Cells:
    """Splits the cell of largest error, again and again. Any number of cells up to `most` can then be had."""

    def __init__(self, positions: Floats, weights: Floats, most: int, check: Callable[[], None]) -> None:
        """positions[points, axes] and weights[points], which are positive. `check` may raise to give up."""
        cloud = _Cloud(positions.copy(), weights.copy(), np.arange(len(weights)))
        first, last, axis = np.zeros((3, most), np.int64)
        error, middle = np.zeros((2, most))
        table = _Table(first, last, error, axis, middle)
        count = 1
        last[0] = len(weights)
        _describe(cloud, table, 0)
        while count < most and (divisible := int(np.count_nonzero(error[:count]))):
            check()
            number = min(math.ceil(_SPLIT_AT_ONCE * count), divisible, most - count)
            _split(cloud, table, largest(error[:count], number), count)
            count += number
        self.positions, self.weights, self.order = cloud
        self._firsts = first[:count]

    def starts(self, count: int) -> Ints:
        """[cells] into `order`. There are fewer than `count` if the points have fewer places."""
        return np.sort(self._firsts[:count])

    def merged(self, starts: Ints) -> tuple[Floats, Floats]:
        """The centres[cells, axes] and the weights[cells]."""
        weights = np.add.reduceat(self.weights, starts)
        moments = [np.add.reduceat(self.weights * axis, starts) for axis in self.positions.T]
        return np.column_stack(moments) / weights[:, None], weights


@leaf
def _split(cloud: _Cloud, table: _Table, cells: Ints, count: int) -> None:
    """The upper halves of `cells` become new cells, numbered from `count`."""
    positions, weights, order = cloud
    for k in range(len(cells)):
        cell = cells[k]
        new = count + k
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
            for own in range(positions.shape[1]):
                positions[low, own], positions[high, own] = positions[high, own], positions[low, own]
            weights[low], weights[high] = weights[high], weights[low]
            order[low], order[high] = order[high], order[low]
        cut = min(max(low, table.first[cell] + 1), table.last[cell] - 1)  # Rounding can put the mean at an end.
        table.first[new], table.last[new], table.last[cell] = cut, table.last[cell], cut
        _describe(cloud, table, cell)
        _describe(cloud, table, new)


@leaf
def _describe(cloud: _Cloud, table: _Table, cell: int) -> None:
    first = table.first[cell]
    last = table.last[cell]
    total = spread = widest = 0.0
    for axis in range(cloud.positions.shape[1]):
        total, mean, variance = _moments(cloud.positions[first:last, axis], cloud.weights[first:last])
        spread += variance
        if variance > widest:
            widest = variance
            table.axis[cell] = axis
            table.middle[cell] = mean
    table.error[cell] = total * math.sqrt(spread)


@inner
def _moments(values: Floats, weights: Floats) -> tuple[float, float, float]:
    """The total weight, the mean and the variance, which is exactly 0 for equal values."""
    total = linear = square = 0.0
    for k in range(len(values)):
        offset = values[k] - values[0]
        total = total + weights[k]
        linear = linear + weights[k] * offset
        square = square + weights[k] * offset * offset
    shift = linear / total
    return total, values[0] + shift, max(square / total - shift * shift, 0.0)
