"""Costs individuals on a prefix tree, 64 in one walk: each is one bit of every mask."""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import compiled, parallel, prange, share
from gpuge.evaluation.evaluator import Reduction
from gpuge.evaluation.prefix_tree import PrefixTree
from gpuge.evaluation.simd import masked_sums
from gpuge.threads import in_parts

_LANES = 64
_NANOSECONDS_PER_NODE = 8


class TreeReduction:
    def __init__(self, tree: PrefixTree, sites: int, p: int, beyond: Reduction) -> None:
        """`beyond` costs the rare individual that reaches the level at which the tree is cut off."""
        self._tree, self._sites, self._beyond = tree, sites, beyond
        nodes = np.bincount(tree.level)[1:]
        # A node is visited when some lane has all of its parent's set closed.
        closing = np.maximum(sites - p - np.arange(len(nodes) - 1), 0) / (sites - np.arange(len(nodes) - 1))
        visited = np.minimum(1, _LANES * np.cumprod([1, *closing]))
        self.nanoseconds = float(nodes @ visited) * _NANOSECONDS_PER_NODE / _LANES + p
        """The estimated time for one random individual."""

    def __call__(self, medians: Ints) -> Floats:
        sums = np.empty(len(medians))
        in_parts(_walk_parts, len(medians) * self.nanoseconds, *self._tree, self._sites, medians, sums)
        if (cut_off := np.isinf(sums)).any():
            sums[cut_off] = self._beyond(medians[cut_off])
        return sums


@parallel
def _walk_parts(
    parts: int, site: Ints, level: Ints, skip: Ints, step: Floats, sites: int, medians: Ints, sums: Floats
) -> None:
    if parts == 1:
        _walk(site, level, skip, step, sites, medians, sums)
        return
    for part in prange(parts):
        first, last = share(len(medians), part, parts)
        _walk(site, level, skip, step, sites, medians[first:last], sums[first:last])


@compiled
def _walk(site: Ints, level: Ints, skip: Ints, step: Floats, sites: int, medians: Ints, sums: Floats) -> None:
    closed = np.empty(sites, np.uint64)  # For each site, the lanes in which it is closed.
    waiting = np.empty(sites + 1, np.uint64)  # For each level of the path, the lanes with no open site yet.
    masks, steps, lanes = np.empty(len(site), np.uint64), np.empty(len(site)), np.empty(_LANES)
    for first in range(0, len(medians), _LANES):
        used = min(_LANES, len(medians) - first)
        waiting[0] = ~np.uint64(0) >> np.uint64(_LANES - used)
        closed[:] = waiting[0]
        for lane in range(used):
            others = ~(np.uint64(1) << np.uint64(lane))
            for median in medians[first + lane]:
                closed[np.uint32(median)] &= others
        # Unsigned indices spare the hot loop Numba's test for negative ones.
        node, owed, one = np.uint64(1), np.uint64(0), np.uint64(1)
        while node < np.uint64(len(site)):
            here = np.uint64(level[node])
            mask = waiting[here - one] & closed[np.uint32(site[node])]
            waiting[here], masks[owed], steps[owed] = mask, mask, step[node]
            owed += np.uint64(mask != 0)
            after = np.uint64(skip[node])
            node = node + one if mask else after
        masked_sums(masks[:owed], steps, lanes)
        for lane in range(used):
            sums[first + lane] = step[0] + lanes[lane]
