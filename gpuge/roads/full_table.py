"""Many-to-many shortest paths, by Delling, Goldberg and Werneck's RPHAST (2011) on a partial contraction hierarchy.

The graph is contracted for as long as that pays, and the nodes that are left are its *core*. From each source,
Dijkstra's algorithm then follows only the upward arcs and those of the core. One sweep over the downward arcs, in order
of level, completes several such searches at once. It is restricted to the nodes from which those arcs lead to a target.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import leaf
from gpuge.roads.contraction import contract, edge_differences
from gpuge.roads.dijkstra import REACHED, DijkstraState, StatePerThread, search_from
from gpuge.roads.graph import Arcs, Graph, from_arcs, joined
from gpuge.roads.network import TICKS
from gpuge.roads.routing_progress import progress
from gpuge.threads import blocks, in_parallel

_LANES = 8  # So many searches share one sweep. Their costs at a node fill a cache line.
_ARCS_PER_NODE = 20  # A search spends as long on a node in its heap as on this many arcs.
_SEARCHES_PER_ROUND = 12  # A round of contraction costs as much as this many searches of the same graph.
_CANDIDATE_SHARE = 0.4  # A round chooses among this share of the nodes, those that add the fewest arcs.
_SMALL_ENOUGH = 200  # A core of this many nodes is contracted no further.


class _Hierarchy(NamedTuple):
    """A contraction hierarchy. The core's nodes come first, then the others from the last contracted to the first."""

    number: Ints  # The number here of each of the graph's nodes.
    upward: Graph  # The arcs within the core and towards it.
    downward: Graph  # The other arcs, reversed, so that a node's row lists the nodes above it.


def fill_table(graph: Graph, sources: Ints, targets: Ints, out: Floats) -> None:
    """Fill out[sources, targets] with the costs of the shortest paths, and inf where there is none.

    The graph's costs are in ticks, and those in `out` in minutes or kilometres.
    """
    number, upward, downward = _hierarchy(graph, len(sources))
    sources = number[sources]
    targets = number[targets]
    downward, slot = _restricted(downward, targets)
    target_slots = slot[targets]
    per_thread = StatePerThread(graph.nodes)

    def fill(block: slice) -> None:
        count = block.stop - block.start
        lanes = np.full((downward.nodes, _LANES), np.inf)
        _search_and_sweep(upward, downward, slot, sources[block], per_thread.state, lanes)
        out[block] = lanes.take(target_slots, axis=0).T[:count] / TICKS
        advance(count)

    with progress("routing", len(sources)) as advance:
        in_parallel(fill, blocks(len(sources), _LANES))


def _hierarchy(graph: Graph, searches: int) -> _Hierarchy:
    """Contract the graph for as long as a round saves more work, over all the `searches` to come, than it costs."""
    nodes = graph.nodes
    original = np.arange(nodes)  # The first number of each node that is left.
    levels: list[Ints] = []
    leaving: list[Arcs] = []
    entering: list[Arcs] = [(original[:0], original[:0], np.empty(0))]
    saved = _CANDIDATE_SHARE / 2  # The share of a search's work that the last round took away; at first, a guess.
    with progress("preparing the roads") as advance:
        while graph.nodes > _SMALL_ENOUGH and saved * searches > _SEARCHES_PER_ROUND:
            reverse = graph.reversed()
            difference = edge_differences(graph, reverse)
            most = int(np.quantile(difference, _CANDIDATE_SHARE, method="lower"))
            result = contract(graph, reverse, difference, most)
            leaving.append(_renumbered(result.leaving, original))
            entering.append(_renumbered(result.entering, original))
            levels.append(original[result.contracted])
            saved = 1 - _search_work(result.rest) / _search_work(graph)
            graph = result.rest
            original = original[~result.contracted]
            advance(1)
    number = np.empty(nodes, np.int64)
    number[np.concatenate([original, *reversed(levels)])] = np.arange(nodes)
    core_arcs = _renumbered(graph.arcs(), original)
    upward = from_arcs(nodes, *_renumbered(joined([*leaving, core_arcs]), number))
    tail, head, cost = _renumbered(joined(entering), number)
    return _Hierarchy(number, upward, downward=from_arcs(nodes, head, tail, cost))


def _renumbered(arcs: Arcs, number: Ints) -> Arcs:
    tail, head, cost = arcs
    return number[tail], number[head], cost


def _search_work(graph: Graph) -> int:
    """Return the time that a search of the whole graph takes, in units of the time for one arc."""
    return _ARCS_PER_NODE * graph.nodes + len(graph.head)


def _restricted(downward: Graph, targets: Ints) -> tuple[Graph, Ints]:
    """Return the downward graph of only the targets and the nodes above them, and each node's *slot* in it, or -1."""
    needed = np.zeros(downward.nodes, np.bool_)
    needed[targets] = True
    _mark_ancestors(downward, needed)
    slot = np.where(needed, np.cumsum(needed) - 1, -1)
    tail, head, cost = downward.arcs()
    kept = needed[tail]
    return from_arcs(int(needed.sum()), slot[tail[kept]], slot[head[kept]], cost[kept]), slot


@leaf
def _mark_ancestors(downward: Graph, needed: Flags) -> None:
    """Add to needed[nodes] every node from which downward arcs lead to a needed one."""
    for node in range(len(needed) - 1, -1, -1):
        if needed[node]:
            for arc in range(downward.start[node], downward.start[node + 1]):
                needed[downward.head[arc]] = True


@leaf
def _search_and_sweep(
    upward: Graph, downward: Graph, slot: Ints, sources: Ints, state: DijkstraState, lanes: Floats
) -> None:
    """Fill lanes[slots, _LANES], which starts as inf, with the costs from up to _LANES sources."""
    for lane in range(len(sources)):
        search_from(upward, state, sources[lane], np.inf, None)
        for k in range(state.sizes[REACHED]):
            reached = state.reached[k]
            if slot[reached] >= 0:
                lanes[slot[reached], lane] = state.cost[reached]
    for node in range(len(lanes)):
        here = lanes[node]
        for arc in range(downward.start[node], downward.start[node + 1]):
            above = lanes[downward.head[arc]]
            cost = downward.cost[arc]
            for lane in range(_LANES):
                here[lane] = min(here[lane], above[lane] + cost)
