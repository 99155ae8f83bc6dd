"""Costs individuals on a prefix tree, 64 in one walk: each is one bit of every mask."""

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.evaluation.prefix_tree import PrefixTree, finish_cut_off
from gpuge.evaluation.reduction import Reduction
from gpuge.evaluation.simd import add_masked
from gpuge.threads.primitives import bind
from gpuge.threads.team import run_parts, share, workers_for

_LANES = 64
_NANOSECONDS_PER_NODE = 8
_OWED = 256  # Terms that a walk notes before it adds them up. They stay in the L1 cache.
_MAX_SCRATCH_WORDS = 1 << 26

# [nodes, 3]: a node's site, its first child and its next sibling. 0, the root, stands for none.
Links = NDArray[np.uint32]
_SITE, _CHILD, _SIBLING = range(3)


def walk_nanoseconds(tree: PrefixTree, sites: int, p: int) -> float:
    """The estimated time for one random individual."""
    nodes = np.bincount(tree.level)[1:]
    # A node is visited when some lane has all of its parent's set closed.
    closing = np.maximum(sites - p - np.arange(len(nodes) - 1), 0) / (sites - np.arange(len(nodes) - 1))
    visited = np.minimum(1, _LANES * np.cumprod([1, *closing]))
    return float(nodes @ visited) * _NANOSECONDS_PER_NODE / _LANES + p


class TreeReduction(Reduction):
    def __init__(self, tree: PrefixTree, sites: int, p: int, beyond: Reduction) -> None:
        """`beyond` costs the rare individual that reaches the level at which the tree is cut off."""
        self._links = _links(tree)
        self._step = tree.step
        self._sites = sites
        self._beyond = beyond
        self._nanoseconds = walk_nanoseconds(tree, sites, p)

    def __call__(self, medians: Ints) -> Floats:
        walks = -(-len(medians) // _LANES)
        room = self._sites + _OWED + 2 * (len(self._step) + 1)
        sums = np.zeros(walks * _LANES)
        with workers_for(len(medians) * self._nanoseconds, min(walks, _MAX_SCRATCH_WORDS // room)) as workers:
            words = np.empty((workers.parts, room), np.uint64)
            steps = np.empty((workers.parts, _OWED))
            _walk_all(*workers, self._links, self._step, self._sites, medians, words, steps, sums)
        return np.asarray(finish_cut_off(sums[: len(medians)], medians, self._beyond))


def _links(tree: PrefixTree) -> Links:
    after = np.arange(1, len(tree.site) + 1)
    child = np.where(after < tree.skip, after, 0)
    sibling = np.where(tree.skip < tree.skip[tree.parent], tree.skip, 0)
    return np.column_stack([tree.site, child, sibling]).astype(np.uint32)


@leaf
def _walk_all(
    work_queue: Ints,
    threads: int,
    parts: int,
    links: Links,
    step: Floats,
    sites: int,
    medians: Ints,
    words: Words,
    steps: Floats,
    sums: Floats,
) -> None:
    """words[parts, ...] and steps[parts, ...] are scratch."""
    run_parts(work_queue, threads, parts, bind(_walk_part, (links, step, sites, medians, words, steps, sums)))


@inner
def _walk_part(
    part: int,
    parts: int,
    links: Links,
    step: Floats,
    sites: int,
    medians: Ints,
    words: Words,
    steps: Floats,
    sums: Floats,
) -> None:
    closed = words[part, :sites]  # For each site, the lanes in which it is closed.
    first_walk, last_walk = share(len(sums) // _LANES, part, parts)
    for first in range(first_walk * _LANES, last_walk * _LANES, _LANES):
        rows = medians[first : first + _LANES]
        lanes = sums[first : first + _LANES]
        everyone = ~np.uint64(0) >> np.uint64(_LANES - len(rows))
        for j in range(sites):
            closed[j] = everyone
        for lane in range(len(rows)):
            lanes[lane], others = step[0], ~(np.uint64(1) << np.uint64(lane))
            for k in range(rows.shape[1]):
                closed[np.uint32(rows[lane, k])] &= others
        _walk(links, step, closed, everyone, words[part, sites + _OWED :], words[part, sites:], steps[part], lanes)


@inner
def _walk(
    links: Links,
    step: Floats,
    closed: Words,
    everyone: np.uint64,
    queue: Words,
    owed_masks: Words,
    owed_steps: Floats,
    lanes: Floats,
) -> None:
    """The queue holds pairs: a node, and the lanes in which all of its parent's set is closed.

    Which subtrees matter cannot be predicted, so nothing branches on it: each entry is written, and then kept or not.
    Unsigned indices spare the loop Numba's test for negative ones.
    """
    one = np.uint64(1)
    two = np.uint64(2)
    queue[0], queue[1], head, tail = links[0, _CHILD], everyone, np.uint64(0), two
    while head < tail:
        owed = np.uint64(0)
        while head < tail and owed < np.uint64(_OWED):
            node = queue[head]
            waiting = queue[head + one]
            head += two
            mask = waiting & closed[links[node, _SITE]]
            child = links[node, _CHILD]
            sibling = links[node, _SIBLING]
            queue[tail] = sibling
            queue[tail + one] = waiting
            tail += two * np.uint64(sibling != 0)
            queue[tail] = child
            queue[tail + one] = mask
            tail += two * np.uint64((child != 0) & (mask != 0))
            owed_masks[owed], owed_steps[owed] = mask, step[node]
            owed += np.uint64(mask != 0)
        add_masked(owed_masks[:owed], owed_steps, lanes)
