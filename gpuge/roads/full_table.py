"""The costs from many nodes to many others (Delling, Goldberg and Werneck's RPHAST, 2011).

The graph is contracted for as long as that pays. A search then only climbs to the core that is left and covers it.
One pass down through the other nodes completes several such searches at once.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import leaf
from gpuge.roads.contraction import arcs_gained, contract
from gpuge.roads.dijkstra import Search, Searches, spread
from gpuge.roads.graph import Arcs, Graph, from_arcs, joined
from gpuge.roads.network import TICKS
from gpuge.roads.routing_progress import progress
from gpuge.threads import blocks, in_parallel

_LANES = 8  # Searches in one pass. Their costs at a node fill a cache line.
_ARCS_PER_NODE = 20  # A search spends as long on a node in its heap as on this many arcs.
_SEARCHES_PER_ROUND = 12  # What a round of contraction costs, in searches of the same graph.
_SHARE_OFFERED = 0.4  # Of the nodes: a round chooses among those that add the fewest arcs.
_SMALL_ENOUGH = 200  # Nodes.


class _Hierarchy(NamedTuple):
    """The core's nodes come first, and then the others, from the last taken to the first."""

    number: Ints  # Of each of the graph's nodes.
    rising: Graph  # The arcs within the core and towards it.
    falling: Graph  # The others, reversed.


def fill_table(graph: Graph, sources: Ints, targets: Ints, out: Floats) -> None:
    """out[sources, targets], with inf for no route."""
    number, rising, falling = _hierarchy(graph, len(sources))
    sources, needed = number[sources], np.zeros(graph.nodes, np.bool_)
    needed[number[targets]] = True
    _mark_ancestors(falling, needed)
    slot = np.where(needed, np.cumsum(needed) - 1, -1)
    tail, head, cost = falling.arcs()
    kept = needed[tail]
    falling = from_arcs(int(needed.sum()), slot[tail[kept]], slot[head[kept]], cost[kept])
    wanted, searches = slot[number[targets]], Searches(graph.nodes)

    def fill(some: slice) -> None:
        lanes = np.full((falling.nodes, _LANES), np.inf)
        _search_together(rising, falling, slot, sources[some], searches.own, lanes)
        out[some] = lanes.take(wanted, axis=0).T[: some.stop - some.start] / TICKS
        advance(some.stop - some.start)

    with progress("routing", len(sources)) as advance:
        in_parallel(fill, blocks(len(sources), _LANES))


def _hierarchy(graph: Graph, searches: int) -> _Hierarchy:
    nodes = graph.nodes
    left = np.arange(graph.nodes)
    levels: list[Ints] = []
    leaving: list[Arcs] = []
    entering: list[Arcs] = [(left[:0], left[:0], np.empty(0))]
    saved = _SHARE_OFFERED / 2  # The share of a search's work that the last round took away; at first, a guess.
    with progress("preparing the roads") as advance:
        while graph.nodes > _SMALL_ENOUGH and saved * searches > _SEARCHES_PER_ROUND:
            growth = arcs_gained(graph, back := graph.reversed())
            done = contract(graph, back, growth, int(np.quantile(growth, _SHARE_OFFERED, method="lower")))
            for record, (tail, head, cost) in (leaving, done.leaving), (entering, done.entering):
                record.append((left[tail], left[head], cost))
            levels.append(left[done.taken])
            saved = 1 - _work(done.rest) / _work(graph)
            graph = done.rest
            left = left[~done.taken]
            advance(1)
    number = np.empty(nodes, np.int64)
    number[np.concatenate([left, *reversed(levels)])] = np.arange(nodes)
    tail, head, cost = graph.arcs()
    tail, head, cost = joined([*leaving, (left[tail], left[head], cost)])
    rising = from_arcs(nodes, number[tail], number[head], cost)
    tail, head, cost = joined(entering)
    return _Hierarchy(number, rising, from_arcs(nodes, number[head], number[tail], cost))


def _work(graph: Graph) -> int:
    return _ARCS_PER_NODE * graph.nodes + len(graph.head)


@leaf
def _mark_ancestors(falling: Graph, needed: Flags) -> None:
    for node in range(len(needed) - 1, -1, -1):
        if needed[node]:
            for arc in range(falling.start[node], falling.start[node + 1]):
                needed[falling.head[arc]] = True


@leaf
def _search_together(rising: Graph, falling: Graph, slot: Ints, sources: Ints, search: Search, lanes: Floats) -> None:
    """lanes[slots, _LANES] gets the costs from each of `sources`."""
    for lane in range(len(sources)):
        spread(rising, search, sources[lane], np.inf, None)
        for k in range(search.sizes[1]):
            if slot[search.reached[k]] >= 0:
                lanes[slot[search.reached[k]], lane] = search.cost[search.reached[k]]
    for node in range(len(lanes)):
        own = lanes[node]
        for arc in range(falling.start[node], falling.start[node + 1]):
            above = lanes[falling.head[arc]]
            cost = falling.cost[arc]
            for lane in range(_LANES):
                own[lane] = min(own[lane], above[lane] + cost)
