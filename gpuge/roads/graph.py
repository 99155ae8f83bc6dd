"""A directed graph, as each node's arcs."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import inner, leaf

Arcs = tuple[Ints, Ints, Floats]  # Tails, heads and costs.


class Graph(NamedTuple):
    start: Ints  # [nodes + 1] into `head` and `cost`.
    head: Ints
    cost: Floats  # In ticks: whole numbers.

    @property
    def nodes(self) -> int:
        return len(self.start) - 1

    def arcs(self) -> Arcs:
        return np.repeat(np.arange(self.nodes, dtype=np.int32), np.diff(self.start)), self.head, self.cost

    def reversed(self) -> "Graph":
        tail, head, cost = self.arcs()
        return from_arcs(self.nodes, head, tail, cost)


def from_arcs(nodes: int, tail: Ints, head: Ints, cost: Floats) -> Graph:
    """Loops are left out, and of parallel arcs the cheapest is kept."""
    start = np.zeros(nodes + 1, np.int64)
    np.cumsum(np.bincount(tail, minlength=nodes), out=start[1:])
    graph = Graph(start, np.empty(len(tail), np.int32), np.empty(len(tail)))
    _sort_arcs(tail.astype(np.int32, copy=False), head.astype(np.int32, copy=False), cost, start.copy(), graph)
    _merge_parallel_arcs(graph, np.full(nodes, -1, np.int64))
    return Graph(start, graph.head[: start[-1]], graph.cost[: start[-1]])


def joined(parts: list[Arcs]) -> Arcs:
    tail, head, cost = map(np.concatenate, zip(*parts, strict=True))
    return tail, head, cost


@leaf
def _sort_arcs(tail: Ints, head: Ints, cost: Floats, cursor: Ints, graph: Graph) -> None:
    for arc in range(len(tail)):
        place = cursor[tail[arc]]
        graph.head[place], graph.cost[place] = head[arc], cost[arc]
        cursor[tail[arc]] += 1


@inner
def add_arc(out: Graph, row: int, head: int, cost: float, latest: Ints) -> None:
    """To the last row, unless it has a cheaper one. latest[nodes] is where the last arc to each was put."""
    if latest[head] >= out.start[row]:
        out.cost[latest[head]] = min(out.cost[latest[head]], cost)
    else:
        latest[head] = size = out.start[row + 1]
        out.head[size] = head
        out.cost[size] = cost
        out.start[row + 1] = size + 1


@leaf
def _merge_parallel_arcs(graph: Graph, latest: Ints) -> None:
    """In place: a row is never written beyond where it has been read."""
    first = 0
    for node in range(len(latest)):
        last = graph.start[node + 1]
        graph.start[node + 1] = graph.start[node]
        for arc in range(first, last):
            if graph.head[arc] != node:
                add_arc(graph, node, graph.head[arc], graph.cost[arc], latest)
        first = last
