"""Tells the networks that people travel on from the stray fragments and one-way traps that every map has.

A *piece* is a set of nodes that can all be reached from each other. It is a network of its own if it is large, or if it
lies apart as an island does.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from gpuge.arrays import Flags, Floats, Ints, totals
from gpuge.roads.network import Network
from gpuge.roads.segment_index import SegmentIndex

_LARGE_KM = 20.0  # Of road. A town across a river is a network though the bridge is off the map.
_RIVAL_SHARE = 0.5  # Of the longest piece, for maps that are small altogether.
# An island has at least so many kilometres of road, at least so far from a larger network. A gated estate or a car park
# that was never joined up lies nearer than that.
_ISLANDS = ((5.0, 0.1), (0.5, 0.5), (0.0, 2.0))
_FURTHEST_GAP = max(gap for _, gap in _ISLANDS)


class Usable(NamedTuple):
    """Each array is [segments]."""

    to_leave: Flags  # A network can be reached from it.
    to_arrive: Flags  # It can be reached from a network.
    island: Flags  # It has no link at all with the largest network.

    def reversed(self) -> "Usable":
        return Usable(self.to_arrive, self.to_leave, self.island)


def find_usable(network: Network, by_place: bool = True) -> Usable:
    """Unless points join it `by_place`, they name their nodes, and every road counts."""
    tail, head, _ = network.arcs()
    links = csr_array((np.ones(len(tail), np.float32), (tail, head)), shape=(len(network.points),) * 2)
    piece, group = (connected_components(links, connection=kind)[1] for kind in ("strong", "weak"))
    is_inside = piece[network.tail] == piece[network.head]
    if not by_place or not is_inside.any():  # The second has only one-way streets, with no way round.
        return Usable(np.ones_like(is_inside), np.ones_like(is_inside), np.zeros_like(is_inside))
    counted = is_inside & network.has_frontage if (is_inside & network.has_frontage).any() else is_inside
    length = totals(piece[network.tail[counted]], network.km[counted] + 1e-12, piece.max() + 1)
    group_of = np.empty(len(length), np.int64)
    group_of[piece] = group
    is_linked = group_of == group_of[length.argmax()]
    kept = (length >= _LARGE_KM) | (~is_linked & (length >= _RIVAL_SHARE * length.max()))
    kept[length.argmax()] = True
    _keep_islands(network, piece, length, group_of, kept)
    nodes = np.unique(piece, return_index=True)[1][kept]
    leads_in = _reached(links.T, nodes)
    leads_out = _reached(links, nodes)
    forward = network.forward < np.inf
    backward = network.backward < np.inf
    return Usable(
        to_leave=(forward & leads_in[network.head]) | (backward & leads_in[network.tail]),
        to_arrive=(forward & leads_out[network.tail]) | (backward & leads_out[network.head]),
        island=~is_linked[piece[network.tail]],
    )


def _keep_islands(network: Network, piece: Ints, length: Floats, group_of: Ints, kept: Flags) -> None:
    """Adds to kept[pieces], the longest first, so that an island's own fragments are not taken for islands."""
    space = network.in_space(network.points)
    gap = np.full(len(length), np.inf)
    newly_kept = kept.copy()
    candidates = length > 0
    segments = np.flatnonzero(piece[network.tail] == piece[network.head])
    nodes = np.arange(len(piece))
    while True:
        candidates &= ~np.isin(group_of, group_of[kept])
        if not candidates.any():
            return
        nodes = nodes[candidates[piece[nodes]]]
        is_new = newly_kept[piece[network.tail[segments]]]
        index = SegmentIndex(space, network.tail, network.head, segments[is_new])
        np.minimum.at(gap, piece[nodes], index.nearest(space[nodes], _FURTHEST_GAP).away)
        candidates &= np.any([(length >= km) & (gap >= apart) for km, apart in _ISLANDS], axis=0)
        segments = segments[candidates[piece[network.tail[segments]]]]
        newly_kept = candidates & (np.arange(len(length)) == (length * candidates).argmax())
        kept |= newly_kept


def _reached(links: Any, nodes: Ints) -> Flags:
    return np.asarray(dijkstra(links, indices=nodes, unweighted=True, min_only=True) < np.inf)
