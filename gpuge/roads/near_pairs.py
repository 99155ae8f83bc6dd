"""The costs of only those pairs that are within a distance. Each search stops there."""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import leaf
from gpuge.costs.sparse import SparseCosts
from gpuge.roads.dijkstra import Search, Searches, from_nearest, spread
from gpuge.roads.graph import Arcs, Graph, from_arcs, joined
from gpuge.roads.network import TICKS
from gpuge.roads.routing_progress import progress
from gpuge.threads import blocks, in_parallel

# The second is for one task, which Ctrl-C has to wait for.
_TASKS = 64
_MOST_SOURCES = 512
_ROOM = 1 << 16  # Pairs that one call finds, or a few more.
_ANY_DISTANCE = 1e30  # In ticks. It stands for inf, from which nothing can be subtracted.


def pairs_within(graph: Graph, back: Graph, origins: Ints, ends: Ints, within: Floats) -> SparseCosts:
    """From each of the nodes origins[demand] to those of ends[sites] that are at most within[demand] away.

    No arc may lead to an origin.
    """
    limits = np.minimum(np.rint(within * TICKS), _ANY_DISTANCE)
    if len(origins) <= len(ends):
        demand, site, cost = _search(graph, origins, limits, np.full(graph.nodes, np.inf), ends)
    else:
        # A path to a site is of use at a node only for as far as some origin may still go from there.
        bounds = -from_nearest(graph, origins, -limits)[1]
        site, demand, cost = _search(back, ends, np.full(len(ends), np.inf), bounds, origins)
    # As a graph of demand and sites, the pairs are sorted in two passes: by site, and then by demand.
    by_site = from_arcs(len(origins) + len(ends), site + len(origins), demand, cost)
    start, site, cost = by_site.reversed()
    return SparseCosts(start[: len(origins) + 1], site - np.int32(len(origins)), cost / TICKS, len(ends))


def _search(graph: Graph, sources: Ints, limits: Floats, bounds: Floats, targets: Ints) -> Arcs:
    """Places in `sources`, ascending; places in `targets`; and the costs between them."""
    place, searches = np.full(graph.nodes, -1, np.int32), Searches(graph.nodes)
    place[targets] = np.arange(len(targets))
    room = _ROOM + len(targets)

    def find(some: slice) -> Arcs:
        found: list[Arcs] = []
        first, out = some.start, (np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
        while first < some.stop:
            first, count = _collect(graph, searches.own, sources, limits, first, some.stop, bounds, place, *out)
            found.append((out[0][:count].copy(), out[1][:count].copy(), out[2][:count].copy()))
        advance(some.stop - some.start)
        return joined(found)

    with progress("routing", len(sources)) as advance:
        return joined(in_parallel(find, blocks(len(sources), min(1 + len(sources) // _TASKS, _MOST_SOURCES))))


@leaf
def _collect(
    graph: Graph,
    search: Search,
    sources: Ints,
    limits: Floats,
    first: int,
    last: int,
    bounds: Floats,
    place: Ints,
    source: Ints,
    target: Ints,
    cost: Floats,
) -> tuple[int, int]:
    """Returns the next source, and how many pairs were found."""
    count = 0
    while first < last and count < _ROOM:
        spread(graph, search, sources[first], limits[first], bounds)
        for k in range(search.sizes[1]):
            node = search.reached[k]
            if place[node] >= 0:
                source[count], target[count], cost[count] = first, place[node], search.cost[node]
                count += 1
        first += 1
    return first, count
