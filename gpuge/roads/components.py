"""Tells the networks that people travel on from the stray fragments and one-way traps that every map has.

A *component* here is a strongly connected one: a set of nodes that can all be reached from each other. It counts as a
network if it is large, or if it lies apart as an island does. One `Network`, which is the whole map, may thus hold
several networks in this sense.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from gpuge.arrays import Flags, Floats, Ints, totals
from gpuge.roads.network import Network
from gpuge.roads.segment_index import SegmentIndex

# This much road makes a network. A town across a river is one, though the bridge is off the map.
_LARGE_KM = 20.0
# So does this share of the longest component's length, if no road links the two. That is for maps that are small
# altogether.
_RIVAL_SHARE = 0.5
# Each pair is a least length of road and a least gap to a larger network, in kilometres. A component that meets any
# pair is an island. A gated estate or a car park that was never joined up lies nearer than that.
_ISLANDS = ((5.0, 0.1), (0.5, 0.5), (0.0, 2.0))
_FURTHEST_GAP = max(gap for _, gap in _ISLANDS)
_LEAST_KM = 1e-12  # This is added to each segment, so that a component with any has a positive length.


class Usable(NamedTuple):
    """Which segments a trip may start and end on. Each array is [segments]."""

    to_leave: Flags  # A network can be reached from it.
    to_arrive: Flags  # It can be reached from a network.
    island: Flags  # It has no link at all with the largest network.

    def reversed(self) -> "Usable":
        return Usable(self.to_arrive, self.to_leave, self.island)


def find_usable(network: Network, by_place: bool = True) -> Usable:
    """Return which segments points may be snapped to.

    `by_place` says that points join the network by their coordinates. Otherwise they name their nodes, and every
    segment is usable.
    """
    tail, head, _ = network.arcs()
    n_nodes = len(network.points)
    adjacency = csr_array((np.ones(len(tail), np.float32), (tail, head)), shape=(n_nodes, n_nodes))
    _, component = connected_components(adjacency, connection="strong")
    _, weak_component = connected_components(adjacency, connection="weak")
    is_inside = component[network.tail] == component[network.head]
    # With no segment inside a component, there are only one-way streets, with no way round.
    if not by_place or not is_inside.any():
        return Usable(np.ones_like(is_inside), np.ones_like(is_inside), np.zeros_like(is_inside))

    counted = is_inside & network.has_frontage
    if not counted.any():
        counted = is_inside
    length = totals(component[network.tail[counted]], network.km[counted] + _LEAST_KM, component.max() + 1)
    weak_component_of = np.empty(len(length), np.int64)
    weak_component_of[component] = weak_component
    longest = length.argmax()
    is_linked = weak_component_of == weak_component_of[longest]
    is_network = (length >= _LARGE_KM) | (~is_linked & (length >= _RIVAL_SHARE * length.max()))
    is_network[longest] = True
    _add_islands(network, component, length, weak_component_of, is_network)

    _, first_nodes = np.unique(component, return_index=True)
    roots = first_nodes[is_network]
    reaches_network = _reached(adjacency.T, roots)
    reached_from_network = _reached(adjacency, roots)
    forward = network.forward < np.inf
    backward = network.backward < np.inf
    return Usable(
        to_leave=(forward & reaches_network[network.head]) | (backward & reaches_network[network.tail]),
        to_arrive=(forward & reached_from_network[network.tail]) | (backward & reached_from_network[network.head]),
        island=~is_linked[component[network.tail]],
    )


def _add_islands(network: Network, component: Ints, length: Floats, weak_component_of: Ints, is_network: Flags) -> None:
    """Add the islands to is_network[components], the longest first, so that their fragments are not taken for more.

    `component` is [nodes]. `length` and `weak_component_of` are [components].
    """
    space = network.in_space(network.points)
    gap = np.full(len(length), np.inf)  # From each component to the nearest network.
    newly_added = is_network.copy()
    candidates = length > 0
    segments = np.flatnonzero(component[network.tail] == component[network.head])
    nodes = np.arange(len(component))
    while True:
        candidates &= ~np.isin(weak_component_of, weak_component_of[is_network])
        if not candidates.any():
            return
        nodes = nodes[candidates[component[nodes]]]
        is_new = newly_added[component[network.tail[segments]]]
        index = SegmentIndex(space, network.tail, network.head, segments[is_new])
        np.minimum.at(gap, component[nodes], index.nearest(space[nodes], _FURTHEST_GAP).away)
        candidates &= np.any([(length >= km) & (gap >= apart) for km, apart in _ISLANDS], axis=0)
        segments = segments[candidates[component[network.tail[segments]]]]
        longest = (length * candidates).argmax()
        newly_added = candidates & (np.arange(len(length)) == longest)
        is_network |= newly_added


def _reached(adjacency: Any, roots: Ints) -> Flags:
    """Return, as [nodes], whether a path leads to each node from any of the roots."""
    return np.asarray(dijkstra(adjacency, indices=roots, unweighted=True, min_only=True) < np.inf)
