"""Takes nodes out of a graph, and adds the shortcuts that keep all other costs as they were (Geisberger et al. 2008).

A round takes many nodes, no two of them neighbours, and then drops every arc that two others can replace.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import leaf
from gpuge.roads.graph import Arcs, Graph, add_arc
from gpuge.threads import blocks, in_parallel

_TASKS = 8
_WORTH_A_ROUND = 0.03  # A share of the nodes.


class Round(NamedTuple):
    """Nodes are numbered as they were before it."""

    taken: Flags  # [nodes]
    leaving: Arcs  # The arcs from taken nodes,
    entering: Arcs  # and those to them.
    rest: Graph  # Of the other nodes, numbered in their order.


def without_chains(graph: Graph, kept: Ints) -> tuple[Graph, Ints]:
    """Without the bends, dead ends and simple junctions that need no more arcs than they had; and `kept` in it."""
    while True:
        back = graph.reversed()
        growth = arcs_gained(graph, back)
        growth[kept] = 1
        if np.count_nonzero(growth <= 0) <= _WORTH_A_ROUND * graph.nodes:
            return graph, kept
        done = contract(graph, back, growth, 0)
        graph = done.rest
        kept = np.cumsum(~done.taken)[kept] - 1


def arcs_gained(graph: Graph, back: Graph) -> Ints:
    """[nodes]: the most by which taking each could add to the number of arcs."""
    growth = np.empty(graph.nodes, np.int64)
    _count_growth(graph, back, np.full(graph.nodes, -1, np.int64), growth)
    return growth


def contract(graph: Graph, back: Graph, growth: Ints, most: int) -> Round:
    """Takes nodes whose growth[nodes] is at most `most`, the least first."""
    order = np.flatnonzero(growth <= most)
    taken = np.zeros(graph.nodes, np.bool_)
    _choose(graph, back, order[np.argsort(growth[order], kind="stable")], np.zeros_like(taken), taken)
    number, degrees = np.cumsum(~taken, dtype=np.int32) - 1, np.diff(graph.start)
    enters = taken[graph.head]
    arcs_before = np.append(0, np.where(enters, degrees[graph.head], 1).cumsum())[graph.start]

    def bypassed(some: slice) -> Graph:
        own = _room(int((~taken[some]).sum()), arcs_before[some.stop] - arcs_before[some.start])
        _bypass(graph, taken, number, some.start, some.stop, np.full(graph.nodes, -1, np.int64), own)
        return own

    def pruned(some: slice) -> Graph:
        own = _room(some.stop - some.start, rest.start[some.stop] - rest.start[some.start])
        _prune(rest, some.start, some.stop, np.full(rest.nodes, np.inf), own)
        return own

    rest = _by_parts(bypassed, graph.nodes)
    tail, head, cost = graph.arcs()
    leaving, entering = ((tail[own], head[own], cost[own]) for own in map(np.flatnonzero, (taken[tail], enters)))
    return Round(taken, leaving, entering, _by_parts(pruned, rest.nodes))


def _room(nodes: int, arcs: int) -> Graph:
    return Graph(np.zeros(nodes + 1, np.int64), np.empty(arcs, np.int32), np.empty(arcs))


def _by_parts(make: Callable[[slice], Graph], nodes: int) -> Graph:
    """From the arcs of each part of the nodes."""
    parts = [_room(0, 0), *in_parallel(make, blocks(nodes, 1 + nodes // _TASKS))]
    start = np.concatenate([[0], *(np.diff(part.start) for part in parts)]).cumsum()
    head = np.concatenate([part.head[: part.start[-1]] for part in parts])
    return Graph(start, head, np.concatenate([part.cost[: part.start[-1]] for part in parts]))


@leaf
def _count_growth(graph: Graph, back: Graph, last_tail: Ints, growth: Ints) -> None:
    for node in range(len(growth)):
        leaving = graph.start[node + 1] - graph.start[node]
        entering = 0
        both_ways = 0
        for arc in range(graph.start[node], graph.start[node + 1]):
            last_tail[graph.head[arc]] = node
        for arc in range(back.start[node], back.start[node + 1]):
            entering += 1
            both_ways += last_tail[back.head[arc]] == node
        growth[node] = leaving * entering - both_ways - leaving - entering


@leaf
def _choose(graph: Graph, back: Graph, order: Ints, blocked: Flags, taken: Flags) -> None:
    for node in order:
        if not blocked[node]:
            taken[node] = True
            for arc in range(graph.start[node], graph.start[node + 1]):
                blocked[graph.head[arc]] = True
            for arc in range(back.start[node], back.start[node + 1]):
                blocked[back.head[arc]] = True


@leaf
def _bypass(graph: Graph, taken: Flags, number: Ints, first: int, last: int, latest: Ints, out: Graph) -> None:
    """The arcs of those nodes that stay, by their new number[nodes]. latest[nodes] is as in `add_arc`."""
    row = 0
    for node in range(first, last):
        if taken[node]:
            continue
        out.start[row + 1] = out.start[row]
        for arc in range(graph.start[node], graph.start[node + 1]):
            near = graph.head[arc]
            if not taken[near]:
                add_arc(out, row, number[near], graph.cost[arc], latest)
                continue
            for onward in range(graph.start[near], graph.start[near + 1]):
                if graph.head[onward] != node:
                    add_arc(out, row, number[graph.head[onward]], graph.cost[arc] + graph.cost[onward], latest)
        row += 1


@leaf
def _prune(graph: Graph, first: int, last: int, detour: Floats, out: Graph) -> None:
    """Each arc of a detour costs less than the one that it replaces, so two arcs cannot each rely on the other."""
    size = 0
    for node in range(first, last):
        for arc in range(graph.start[node], graph.start[node + 1]):
            detour[graph.head[arc]] = np.inf
        for arc in range(graph.start[node], graph.start[node + 1]):
            near = graph.head[arc]
            cost = graph.cost[arc]
            for onward in range(np.uint64(graph.start[near]), np.uint64(graph.start[near + 1])):
                if cost > 0 and graph.cost[onward] > 0:
                    far = np.uint32(graph.head[onward])
                    detour[far] = min(detour[far], cost + graph.cost[onward])
        for arc in range(graph.start[node], graph.start[node + 1]):
            if graph.cost[arc] < detour[graph.head[arc]]:
                out.head[size], out.cost[size] = graph.head[arc], graph.cost[arc]
                size += 1
        out.start[node - first + 1] = size
