"""The reduction by a prefix tree on a CPU, as a bit-parallel traversal.

One walk of the tree evaluates 64 individuals, its lanes. Each lane is one bit of every mask.
"""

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
_NANOSECONDS_PER_NODE = 8  # This is the estimated time of a visit to a node.
_BUFFERED_TERMS = 256  # A walk notes this many terms before it adds them up. They stay in the L1 cache.
_MAX_SCRATCH_WORDS = 1 << 26  # The work is cut into fewer parts if their scratch space would exceed this.

# An array [nodes, 3] holds each node's site, its first child and its next sibling. 0, the root, stands for none.
Links = NDArray[np.uint32]
_SITE, _CHILD, _SIBLING = range(3)


def walk_nanoseconds(tree: PrefixTree, sites: int, p: int) -> float:
    """Return the estimated time to evaluate one random individual on the tree."""
    nodes_per_level = np.bincount(tree.level)[1:]
    already_closed = np.arange(len(nodes_per_level) - 1)
    next_closed_probability = np.maximum(sites - p - already_closed, 0) / (sites - already_closed)
    # A node is visited when some lane has all of its parent's set closed.
    visit_probability = np.minimum(1, _LANES * np.cumprod([1, *next_closed_probability]))
    return float(nodes_per_level @ visit_probability) * _NANOSECONDS_PER_NODE / _LANES + p


class TreeReduction(Reduction):
    """The compiled reduction by a prefix tree.

    The rare individual that reaches the level at which the tree is cut off goes on to the `dense` reduction.
    """

    def __init__(self, tree: PrefixTree, sites: int, p: int, dense: Reduction) -> None:
        self._links = _links(tree)
        self._step = tree.step
        self._sites = sites
        self._dense = dense
        self._nanoseconds = walk_nanoseconds(tree, sites, p)

    def __call__(self, medians: Ints) -> Floats:
        walks = -(-len(medians) // _LANES)
        queue_words = 2 * (len(self._step) + 1)
        scratch_words = self._sites + _BUFFERED_TERMS + queue_words
        sums = np.zeros(walks * _LANES)
        with workers_for(len(medians) * self._nanoseconds, min(walks, _MAX_SCRATCH_WORDS // scratch_words)) as workers:
            scratch = np.empty((workers.parts, scratch_words), np.uint64)
            term_steps = np.empty((workers.parts, _BUFFERED_TERMS))
            _walk_all(*workers, self._links, self._step, self._sites, medians, scratch, term_steps, sums)
        return np.asarray(finish_cut_off(sums[: len(medians)], medians, self._dense))


def _links(tree: PrefixTree) -> Links:
    """Return the tree in its first-child, next-sibling form."""
    next_node = np.arange(1, len(tree.site) + 1)
    child = np.where(next_node < tree.skip, next_node, 0)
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
    scratch: Words,
    term_steps: Floats,
    sums: Floats,
) -> None:
    """Run every part of `_walk_part` on the workers. Each has a row of `scratch` and one of `term_steps`."""
    run_parts(work_queue, threads, parts, bind(_walk_part, (links, step, sites, medians, scratch, term_steps, sums)))


@inner
def _walk_part(
    part: int,
    parts: int,
    links: Links,
    step: Floats,
    sites: int,
    medians: Ints,
    scratch: Words,
    term_steps: Floats,
    sums: Floats,
) -> None:
    """Fill one part's share of sums[walks * 64] for medians[individuals, p].

    Its row of `scratch` holds a mask for each site, then the masks of the buffered terms, and then the queue.
    """
    closed = scratch[part, :sites]  # For each site, this has the lanes in which it is closed.
    first_walk, last_walk = share(len(sums) // _LANES, part, parts)
    for first in range(first_walk * _LANES, last_walk * _LANES, _LANES):
        rows = medians[first : first + _LANES]
        lane_sums = sums[first : first + _LANES]
        all_lanes = ~np.uint64(0) >> np.uint64(_LANES - len(rows))
        for j in range(sites):
            closed[j] = all_lanes
        for lane in range(len(rows)):
            lane_sums[lane] = step[0]
            other_lanes = ~(np.uint64(1) << np.uint64(lane))
            for k in range(rows.shape[1]):
                closed[np.uint32(rows[lane, k])] &= other_lanes
        queue = scratch[part, sites + _BUFFERED_TERMS :]
        term_masks = scratch[part, sites:]
        _walk(links, step, closed, all_lanes, queue, term_masks, term_steps[part], lane_sums)


@inner
def _walk(
    links: Links,
    step: Floats,
    closed: Words,
    all_lanes: np.uint64,
    queue: Words,
    term_masks: Words,
    term_steps: Floats,
    lane_sums: Floats,
) -> None:
    """Add to each of lane_sums[64] the step of every node below the root whose whole set is closed in that lane.

    The queue holds pairs: a node, and the lanes in which all of its parent's set is closed. Which subtrees matter
    cannot be predicted, so nothing branches on it: each entry is written, and then kept or not. Unsigned indices spare
    the loop Numba's test for negative ones.
    """
    one = np.uint64(1)
    two = np.uint64(2)
    queue[0] = links[0, _CHILD]
    queue[1] = all_lanes
    head = np.uint64(0)
    tail = two
    while head < tail:
        n_terms = np.uint64(0)
        while head < tail and n_terms < np.uint64(_BUFFERED_TERMS):
            node = queue[head]
            parent_mask = queue[head + one]
            head += two
            mask = parent_mask & closed[links[node, _SITE]]
            child = links[node, _CHILD]
            sibling = links[node, _SIBLING]
            queue[tail] = sibling
            queue[tail + one] = parent_mask
            tail += two * np.uint64(sibling != 0)
            queue[tail] = child
            queue[tail + one] = mask
            tail += two * np.uint64((child != 0) & (mask != 0))
            node_step = step[node]
            term_masks[n_terms] = mask
            term_steps[n_terms] = node_step
            n_terms += np.uint64(mask != 0)
        add_masked(term_masks[:n_terms], term_steps, lane_sums)
