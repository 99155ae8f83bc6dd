"""Shortest paths by Dijkstra's method (1959). A search takes time only for the nodes that it reaches."""

import threading
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import inner, leaf
from gpuge.roads.graph import Graph

_CHILDREN = 4  # Of a place in the heap. Its keys then share a cache line, and it is half as deep as a binary one.
_ABSENT = -1


class Search(NamedTuple):
    """Each array is [nodes], but for `sizes`."""

    cost: Floats  # inf for a node that is not reached.
    reached: Ints
    heap: Ints
    keys: Floats  # The costs of the nodes in the heap.
    place: Ints  # In the heap.
    sizes: Ints  # Of the heap and of `reached`.


def new_search(nodes: int) -> Search:
    reached, heap, place = np.full((3, nodes), _ABSENT, np.int32)
    return Search(np.full(nodes, np.inf), reached, heap, np.empty(nodes), place, np.zeros(2, np.int64))


class Searches(threading.local):
    """One for each thread."""

    def __init__(self, nodes: int) -> None:
        self.own = new_search(nodes)


@inner
def restart(search: Search) -> None:
    for k in range(search.sizes[1]):
        search.cost[search.reached[k]] = np.inf
        search.place[search.reached[k]] = _ABSENT
    search.sizes[0] = search.sizes[1] = 0


@inner
def offer(search: Search, node: int, cost: float) -> None:
    """Queues a node at a cost that is no more than it had."""
    heap = search.heap
    keys = search.keys
    place = search.place
    sizes = search.sizes
    if search.cost[node] == np.inf:
        search.reached[sizes[1]] = node
        sizes[1] += 1
    search.cost[node] = cost
    at = np.int64(place[node])
    if at == _ABSENT:
        at = sizes[0]
        sizes[0] += 1
    while at > 0:
        parent = (at - 1) // _CHILDREN
        if keys[parent] <= cost:
            break
        heap[at], keys[at], place[heap[parent]] = heap[parent], keys[parent], at
        at = parent
    heap[at] = node
    keys[at] = cost
    place[node] = at


@inner
def take_nearest(search: Search) -> int:
    heap = search.heap
    keys = search.keys
    place = search.place
    search.sizes[0] -= 1
    size = search.sizes[0]
    at = 0
    nearest = heap[0]
    last = heap[size]
    cost = keys[size]
    while _CHILDREN * at + 1 < size:
        child = _CHILDREN * at + 1
        least = keys[child]
        for other in range(child + 1, min(child + _CHILDREN, size)):
            child = other if keys[other] < least else child
            least = min(keys[other], least)
        if least >= cost:
            break
        heap[at] = heap[child]
        keys[at] = least
        place[heap[child]] = at
        at = child
    heap[at] = last
    keys[at] = cost
    place[last] = at
    place[nearest] = _ABSENT
    return int(nearest)


@inner
def spread(graph: Graph, search: Search, source: int, limit: float, bounds: Floats | None) -> None:
    """From one node, to those that cost at most `limit` and their own bounds[nodes]."""
    restart(search)
    offer(search, source, 0.0)
    while search.sizes[0]:
        node = take_nearest(search)
        so_far = search.cost[node]
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = int(graph.head[arc])
            cost = so_far + graph.cost[arc]
            if cost < search.cost[other] and cost <= limit and _is_within(bounds, other, cost):
                offer(search, other, cost)


@inner
def _is_within(bounds: Floats | None, node: int, cost: float) -> bool:
    if bounds is None:
        return True
    return bool(cost <= bounds[node])


def from_nearest(graph: Graph, sources: Ints, first_costs: Floats) -> tuple[Ints, Floats]:
    """For each node, the first place in `sources` among the nearest, and the cost from there."""
    search = new_search(graph.nodes)
    nearest = np.zeros(graph.nodes, np.int64)
    _spread_from_all(graph, search, sources.astype(np.int64), first_costs, nearest)
    return nearest, search.cost


@leaf
def _spread_from_all(graph: Graph, search: Search, sources: Ints, first_costs: Floats, nearest: Ints) -> None:
    for k in range(len(sources)):
        if first_costs[k] < search.cost[sources[k]]:
            nearest[sources[k]] = k
            offer(search, sources[k], first_costs[k])
    while search.sizes[0]:
        node = take_nearest(search)
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = int(graph.head[arc])
            cost = search.cost[node] + graph.cost[arc]
            if cost < search.cost[other] or (cost == search.cost[other] and nearest[node] < nearest[other]):
                nearest[other] = nearest[node]
                offer(search, other, cost)
