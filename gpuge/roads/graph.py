"""A directed graph in compressed sparse row (CSR) form, also called a forward star. A node's arcs are its *row*."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import inner, leaf

Arcs = tuple[Ints, Ints, Floats]  # The tails, heads and costs of some arcs.


class Graph(NamedTuple):
    """The arcs that leave node v are those from start[v] up to start[v + 1]."""

    start: Ints  # [nodes + 1]
    head: Ints  # [arcs]
    cost: Floats  # [arcs], in whole ticks; see `gpuge.roads.network.TICKS`.

    @property
    def nodes(self) -> int:
        return len(self.start) - 1

    def arcs(self) -> Arcs:
        tail = np.repeat(np.arange(self.nodes, dtype=np.int32), np.diff(self.start))
        return tail, self.head, self.cost

    def reversed(self) -> "Graph":
        """Return the graph with every arc turned round. Each of its rows is sorted by head."""
        tail, head, cost = self.arcs()
        return from_arcs(self.nodes, head, tail, cost)


def from_arcs(nodes: int, tail: Ints, head: Ints, cost: Floats) -> Graph:
    """Return the graph of these arcs. Loops are left out, and of parallel arcs the cheapest is kept."""
    start = np.zeros(nodes + 1, np.int64)
    np.cumsum(np.bincount(tail, minlength=nodes), out=start[1:])
    graph = Graph(start, np.empty(len(tail), np.int32), np.empty(len(tail)))
    _sort_arcs(tail.astype(np.int32, copy=False), head.astype(np.int32, copy=False), cost, start.copy(), graph)
    _merge_parallel_arcs(graph, np.full(nodes, -1, np.int64))
    return Graph(start, graph.head[: start[-1]], graph.cost[: start[-1]])


def joined(parts: list[Arcs]) -> Arcs:
    """Return the arcs of all the parts, one part after another."""
    tails, heads, costs = zip(*parts, strict=True)
    return np.concatenate(tails), np.concatenate(heads), np.concatenate(costs)


@leaf
def _sort_arcs(tail: Ints, head: Ints, cost: Floats, cursor: Ints, graph: Graph) -> None:
    """Put the arcs into the graph by a stable counting sort. cursor[nodes] starts as a copy of `graph.start`."""
    for arc in range(len(tail)):
        at = cursor[tail[arc]]
        graph.head[at] = head[arc]
        graph.cost[at] = cost[arc]
        cursor[tail[arc]] += 1


@inner
def add_arc(out: Graph, row: int, head: int, cost: float, latest: Ints) -> None:
    """Append an arc to `row`, which is the last so far. If the row has an arc to that head, keep the cheaper.

    latest[nodes] is where the last arc to each node was put, or -1.
    """
    if latest[head] >= out.start[row]:
        out.cost[latest[head]] = min(out.cost[latest[head]], cost)
    else:
        at = out.start[row + 1]
        latest[head] = at
        out.head[at] = head
        out.cost[at] = cost
        out.start[row + 1] = at + 1


@leaf
def _merge_parallel_arcs(graph: Graph, latest: Ints) -> None:
    """Drop loops and merge parallel arcs, in place. A row is never written beyond where it has been read."""
    first = 0
    for node in range(len(latest)):
        stop = graph.start[node + 1]
        graph.start[node + 1] = graph.start[node]
        for arc in range(first, stop):
            if graph.head[arc] != node:
                add_arc(graph, node, graph.head[arc], graph.cost[arc], latest)
        first = stop
