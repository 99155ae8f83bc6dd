"""The costs of only those pairs that are within a distance, by Dijkstra searches that stop at that distance."""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import leaf
from gpuge.costs.sparse import SparseCosts
from gpuge.roads.dijkstra import REACHED, DijkstraState, StatePerThread, from_nearest, search_from
from gpuge.roads.graph import Arcs, Graph, from_arcs, joined
from gpuge.roads.network import TICKS
from gpuge.roads.routing_progress import progress
from gpuge.threads import blocks, in_parallel

_TASKS = 64  # The sources are split into about this many blocks, for threads to share.
_MOST_SOURCES = 512  # No block has more, because Ctrl-C has to wait for one.
_PAIRS_PER_CALL = 1 << 16  # The kernel returns after the search that brings it to this many pairs.
_ANY_DISTANCE = 1e30  # This many ticks stand for inf, from which nothing can be subtracted.


def pairs_within(graph: Graph, reverse: Graph, origins: Ints, ends: Ints, within: Floats) -> SparseCosts:
    """Return the costs from each node of origins[demand] to those of ends[sites] that are at most within[demand] away.

    The searches start from whichever side has fewer nodes. No arc may lead to an origin.
    """
    limits = np.minimum(np.rint(within * TICKS), _ANY_DISTANCE)
    if len(origins) <= len(ends):
        demand, site, cost = _find_pairs(graph, origins, limits, np.full(graph.nodes, np.inf), ends)
    else:
        # The searches go backwards from the sites. One need not pass a node at a higher cost than the most that any
        # origin has left of its limit on arriving there. A search whose paths start at -limit finds that, negated.
        _, negated_bounds = from_nearest(graph, origins, -limits)
        site, demand, cost = _find_pairs(reverse, ends, np.full(len(ends), np.inf), -negated_bounds, origins)
    # As a graph of demand and sites, the pairs are sorted in two passes: by site, and then by demand.
    by_site = from_arcs(len(origins) + len(ends), site + len(origins), demand, cost)
    start, site, cost = by_site.reversed()
    return SparseCosts(start[: len(origins) + 1], site - np.int32(len(origins)), cost / TICKS, len(ends))


def _find_pairs(graph: Graph, sources: Ints, limits: Floats, bounds: Floats, targets: Ints) -> Arcs:
    """Return the pairs that searches within limits[sources] and bounds[nodes] find.

    The results are their indices into `sources`, which ascend; their indices into `targets`; and their costs in ticks.
    """
    target_index = np.full(graph.nodes, -1, np.int32)
    target_index[targets] = np.arange(len(targets))
    per_thread = StatePerThread(graph.nodes)
    capacity = _PAIRS_PER_CALL + len(targets)

    def find(block: slice) -> Arcs:
        source = np.empty(capacity, np.int32)
        target = np.empty(capacity, np.int32)
        cost = np.empty(capacity)
        found: list[Arcs] = []
        first = block.start
        while first < block.stop:
            first, count = _collect_pairs(
                graph, per_thread.state, sources, limits, first, block.stop, bounds, target_index, source, target, cost
            )
            found.append((source[:count].copy(), target[:count].copy(), cost[:count].copy()))
        advance(block.stop - block.start)
        return joined(found)

    block_size = min(1 + len(sources) // _TASKS, _MOST_SOURCES)
    with progress("routing", len(sources)) as advance:
        return joined(in_parallel(find, blocks(len(sources), block_size)))


@leaf
def _collect_pairs(
    graph: Graph,
    state: DijkstraState,
    sources: Ints,
    limits: Floats,
    first: int,
    stop: int,
    bounds: Floats,
    target_index: Ints,
    source: Ints,
    target: Ints,
    cost: Floats,
) -> tuple[int, int]:
    """Search from sources[first:stop] in turn, and write pairs to `source`, `target` and `cost` until they are full.

    target_index[nodes] is -1 for a node that is no target. Return the index of the next source, and the number of
    pairs written.
    """
    count = 0
    while first < stop and count < _PAIRS_PER_CALL:
        search_from(graph, state, sources[first], limits[first], bounds)
        for k in range(state.sizes[REACHED]):
            node = state.reached[k]
            if target_index[node] >= 0:
                source[count] = first
                target[count] = target_index[node]
                cost[count] = state.cost[node]
                count += 1
        first += 1
    return first, count
