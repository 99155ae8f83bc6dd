"""Shortest paths by Dijkstra's algorithm (1959), with an indexed 4-ary heap.

The arrays are kept from one search to the next, so a search takes time only for the nodes that it reaches.
"""

import threading
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import inner, leaf
from gpuge.roads.graph import Graph

_ARITY = 4  # The keys of an entry's children then share a cache line, and the heap is half as deep as a binary one.
_ABSENT = -1
# These are the indices into `DijkstraState.sizes`.
_QUEUED = 0
REACHED = 1


class DijkstraState(NamedTuple):
    """The distance labels and the priority queue of a search. Each array is [nodes], but for `sizes`."""

    cost: Floats  # The least cost found to each node; inf for one that is not reached.
    reached: Ints  # The nodes that have been reached, in that order.
    heap: Ints  # The queued nodes.
    keys: Floats  # Their costs, in the order of the heap.
    position: Ints  # Each node's index in the heap, or _ABSENT.
    sizes: Ints  # The numbers of entries in `heap` and in `reached`.


def new_state(nodes: int) -> DijkstraState:
    reached, heap, position = np.full((3, nodes), _ABSENT, np.int32)
    return DijkstraState(np.full(nodes, np.inf), reached, heap, np.empty(nodes), position, np.zeros(2, np.int64))


class StatePerThread(threading.local):
    """Gives each thread a separate `state`."""

    def __init__(self, nodes: int) -> None:
        self.state = new_state(nodes)


@inner
def _reset(state: DijkstraState) -> None:
    """Undo the last search, at only the nodes that it reached."""
    for k in range(state.sizes[REACHED]):
        state.cost[state.reached[k]] = np.inf
        state.position[state.reached[k]] = _ABSENT
    state.sizes[_QUEUED] = 0
    state.sizes[REACHED] = 0


@inner
def _push(state: DijkstraState, node: int, cost: float) -> None:
    """Insert a node into the heap, or decrease its key. The cost must be no more than the node had."""
    heap = state.heap
    keys = state.keys
    position = state.position
    sizes = state.sizes
    if state.cost[node] == np.inf:
        state.reached[sizes[REACHED]] = node
        sizes[REACHED] += 1
    state.cost[node] = cost
    at = np.int64(position[node])
    if at == _ABSENT:
        at = sizes[_QUEUED]
        sizes[_QUEUED] += 1
    while at > 0:
        parent = (at - 1) // _ARITY
        if keys[parent] <= cost:
            break
        heap[at] = heap[parent]
        keys[at] = keys[parent]
        position[heap[parent]] = at
        at = parent
    heap[at] = node
    keys[at] = cost
    position[node] = at


@inner
def _pop_min(state: DijkstraState) -> int:
    """Remove the node of least cost from the heap, and return it."""
    heap = state.heap
    keys = state.keys
    position = state.position
    state.sizes[_QUEUED] -= 1
    size = state.sizes[_QUEUED]
    at = 0
    nearest = heap[0]
    last = heap[size]
    cost = keys[size]
    while _ARITY * at + 1 < size:
        child = _ARITY * at + 1
        least = keys[child]
        for other in range(child + 1, min(child + _ARITY, size)):
            child = other if keys[other] < least else child
            least = min(keys[other], least)
        if least >= cost:
            break
        heap[at] = heap[child]
        keys[at] = least
        position[heap[child]] = at
        at = child
    heap[at] = last
    keys[at] = cost
    position[last] = at
    position[nearest] = _ABSENT
    return int(nearest)


@inner
def search_from(graph: Graph, state: DijkstraState, source: int, limit: float, bounds: Floats | None) -> None:
    """Find the shortest paths from one node, and leave their costs in `state`.

    A path goes on to a node only at a cost of at most `limit`, and at most bounds[node] if there are bounds.
    """
    _reset(state)
    _push(state, source, 0.0)
    while state.sizes[_QUEUED]:
        node = _pop_min(state)
        so_far = state.cost[node]
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = int(graph.head[arc])
            cost = so_far + graph.cost[arc]
            if cost < state.cost[other] and cost <= limit and _is_within(bounds, other, cost):
                _push(state, other, cost)


@inner
def _is_within(bounds: Floats | None, node: int, cost: float) -> bool:
    if bounds is None:
        return True
    return bool(cost <= bounds[node])


def from_nearest(graph: Graph, sources: Ints, first_costs: Floats) -> tuple[Ints, Floats]:
    """Return each node's nearest source, as an index into `sources`, and the cost from it. Both are [nodes].

    This is one multi-source search, which gives the graph's Voronoi partition. A path starts at first_costs[sources],
    and of sources that are equally near, the first wins.
    """
    state = new_state(graph.nodes)
    nearest = np.zeros(graph.nodes, np.int64)
    _search_from_all(graph, state, sources.astype(np.int64), first_costs, nearest)
    return nearest, state.cost


@leaf
def _search_from_all(graph: Graph, state: DijkstraState, sources: Ints, first_costs: Floats, nearest: Ints) -> None:
    """Fill nearest[nodes] and the costs of a new `state`. A node is queued again if an earlier source ties there."""
    for k in range(len(sources)):
        if first_costs[k] < state.cost[sources[k]]:
            nearest[sources[k]] = k
            _push(state, sources[k], first_costs[k])
    while state.sizes[_QUEUED]:
        node = _pop_min(state)
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = int(graph.head[arc])
            cost = state.cost[node] + graph.cost[arc]
            if cost < state.cost[other] or (cost == state.cost[other] and nearest[node] < nearest[other]):
                nearest[other] = nearest[node]
                _push(state, other, cost)
