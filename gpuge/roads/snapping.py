"""Snaps places to the nearest usable road, and builds the graph that has them as nodes."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.costs.metrics import EARTH_RADIUS
from gpuge.roads.components import Usable
from gpuge.roads.contraction import without_chains
from gpuge.roads.graph import Graph, from_arcs, joined
from gpuge.roads.network import TICKS, Network
from gpuge.roads.segment_index import NearestPoints, SegmentIndex

_RIGHT_ON_KM = 0.005  # A place joins a segment without frontage, such as a motorway, only from this near.


class Attached(NamedTuple):
    """A graph of the roads with the places attached.

    A place has one node to set out from, and a site has another to arrive at, so no path leads through either.
    """

    graph: Graph
    origins: Ints  # [demand + sites]: the nodes to set out from.
    ends: Ints  # [sites]: the nodes to arrive at.


def snap(network: Network, usable: Usable, demand: Floats, sites: Floats) -> NearestPoints:
    """Return where the points demand[demand, 2] and sites[sites, 2] join the roads.

    The result is [demand + 2 * sites]: where the demand sets out, where the sites do, and where one arrives at them.
    """
    space = network.in_space(network.points)
    places = network.in_space(np.vstack([demand, sites, sites]))
    leaving = np.arange(len(demand) + len(sites))
    arriving = np.arange(len(leaving), len(places))
    # Nearly all roads serve both purposes, so the large index is made once.
    both = usable.to_leave & usable.to_arrive
    frontage = network.has_frontage
    if not (frontage & both).any():
        frontage = np.ones_like(frontage)
    snapped = SegmentIndex(space, network.tail, network.head, np.flatnonzero(both & frontage)).nearest(places)

    def move_if_nearer(rows: Ints, segments: Flags, within: float) -> None:
        index = SegmentIndex(space, network.tail, network.head, np.flatnonzero(segments))
        found = index.nearest(places[rows], min(within, snapped.away[rows].max()))
        nearer = np.flatnonzero((found.away < snapped.away[rows]) & (found.away <= within))
        snapped.put(rows[nearer], found.rows(nearer))

    for rows, allowed in (leaving, usable.to_leave), (arriving, usable.to_arrive):
        move_if_nearer(rows, allowed & frontage & ~both, np.inf)
        move_if_nearer(rows, allowed & ~frontage, _RIGHT_ON_KM)
    if network.geographic:
        return _with_great_circle_distances(network, space, places, snapped)
    return snapped


def _with_great_circle_distances(
    network: Network, space: Floats, places: Floats, snapped: NearestPoints
) -> NearestPoints:
    """Return the points with their distances from the places measured over the Earth's surface.

    A long segment runs below the ground, and so does the straight line to a far place.
    """
    tail = space[network.tail[snapped.segment]]
    head = space[network.head[snapped.segment]]
    on_segment = tail + snapped.along[:, None] * (head - tail)
    on_unit_sphere = on_segment / np.linalg.norm(on_segment, axis=1)[:, None]
    chords = np.linalg.norm(on_unit_sphere - places / EARTH_RADIUS, axis=1)
    km = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1))
    return snapped._replace(away=np.where(snapped.away > 0, km, 0))


def attach(network: Network, nodes: Ints, approach: Floats, same: Ints, sites: int, by_length: bool) -> Attached:
    """Return the graph of the network with connector arcs for the places, and with its chains contracted.

    Each array is [demand + 2 * sites], as those of `snap` are. `nodes` is where each place joins the network,
    `approach` is the cost between the place and there, and `same` is a number that equal places share.
    """
    road_arcs = network.arcs(by_length)
    place_nodes = len(network.points) + np.arange(len(nodes))
    n_origins = len(nodes) - sites
    origins = place_nodes[:n_origins]
    ends = place_nodes[n_origins:]
    # Equal places are linked through one more node, as nobody goes to the road and back to reach a site at their door.
    shared_nodes = place_nodes[-1] + 1 + same
    n_nodes = int(shared_nodes.max()) + 1
    parts = [
        road_arcs,
        (origins, nodes[:n_origins], approach[:n_origins]),
        (nodes[n_origins:], ends, approach[n_origins:]),
        (origins, shared_nodes[:n_origins], np.zeros(n_origins)),
        (shared_nodes[n_origins:], ends, np.zeros(sites)),
    ]
    tail, head, cost = joined(parts)
    graph, place_nodes = without_chains(from_arcs(n_nodes, tail, head, np.rint(cost * TICKS)), place_nodes)
    return Attached(graph, place_nodes[:n_origins], place_nodes[n_origins:])
