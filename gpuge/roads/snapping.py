"""Where places join a network, and the graph that has them as nodes."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.costs.metrics import EARTH_RADIUS
from gpuge.roads.contraction import without_chains
from gpuge.roads.graph import Graph, from_arcs, joined
from gpuge.roads.network import TICKS, Network
from gpuge.roads.pieces import Usable
from gpuge.roads.segment_index import Feet, SegmentIndex

_RIGHT_ON = 0.005  # Kilometres. A place this near to a motorway's line is meant to be on it.


class Attached(NamedTuple):
    """A place has one node to set out from and another to arrive at, so no path leads through it."""

    graph: Graph
    origins: Ints  # [demand + sites]
    ends: Ints  # [sites]


def snap(network: Network, usable: Usable, demand: Floats, sites: Floats) -> Feet:
    """[demand + 2 * sites]: where the demand and the sites set out, and where one arrives at the sites."""
    space, places = network.in_space(network.points), network.in_space(np.vstack([demand, sites, sites]))
    is_leaving = np.arange(len(places)) < len(demand) + len(sites)
    # Nearly all roads serve both ways, so the large index is made once.
    both = usable.to_leave & usable.to_arrive
    frontage = network.has_frontage | ~(network.has_frontage & both).any()
    feet = SegmentIndex(space, network.tail, network.head, np.flatnonzero(both & frontage)).nearest(places)

    def prefer(rows: Ints, segments: Flags, within: float) -> None:
        index = SegmentIndex(space, network.tail, network.head, np.flatnonzero(segments))
        found = index.nearest(places[rows], min(within, feet.away[rows].max()))
        nearer = np.flatnonzero((found.away < feet.away[rows]) & (found.away <= within))
        feet.put(rows[nearer], found.rows(nearer))

    for rows, own in (np.flatnonzero(is_leaving), usable.to_leave), (np.flatnonzero(~is_leaving), usable.to_arrive):
        prefer(rows, own & frontage & ~both, np.inf)
        prefer(rows, own & ~frontage, _RIGHT_ON)
    if network.geographic:
        return _over_the_surface(network, space, places, feet)
    return feet


def _over_the_surface(network: Network, space: Floats, places: Floats, feet: Feet) -> Feet:
    """A long segment runs below the ground, and so does the straight line to a far place."""
    tail = space[network.tail[feet.segment]]
    head = space[network.head[feet.segment]]
    foot = tail + feet.along[:, None] * (head - tail)
    chords = np.linalg.norm(foot / np.linalg.norm(foot, axis=1)[:, None] - places / EARTH_RADIUS, axis=1)
    return feet._replace(away=np.where(feet.away > 0, 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)), 0))


def attach(network: Network, nodes: Ints, approach: Floats, same: Ints, sites: int, by_length: bool) -> Attached:
    """Each array is as those of `snap`: the places' nodes, the costs to there, and numbers that equal places share."""
    tail, head, cost = network.arcs(by_length)
    own = len(network.points) + np.arange(len(nodes))
    leaving = len(nodes) - sites
    # Nobody goes to the road and back to reach a site at their own door.
    doors = own[-1] + 1 + same
    count = own[-1] + 2 + int(same.max())
    parts = [
        (tail, head, cost),
        (own[:leaving], nodes[:leaving], approach[:leaving]),
        (nodes[leaving:], own[leaving:], approach[leaving:]),
        (own[:leaving], doors[:leaving], np.zeros(leaving)),
        (doors[leaving:], own[leaving:], np.zeros(sites)),
    ]
    tail, head, cost = joined(parts)
    graph, own = without_chains(from_arcs(int(count), tail, head, np.rint(cost * TICKS)), own)
    return Attached(graph, own[:leaving], own[leaving:])
