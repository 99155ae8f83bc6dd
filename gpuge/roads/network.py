"""A road network as straight segments between nodes, for one mode of travel."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.costs.metrics import EARTH_RADIUS, on_sphere

# Costs are kept to this many decimals and added as whole numbers of *ticks*, in fixed point. A path then costs the same
# to the bit in whatever order it is summed, and 7.3 and 7.7 minutes are within a radius of 15.
DECIMALS = 9
TICKS = 10.0**DECIMALS  # So many make a minute or a kilometre.
MINOR = 3  # The rank of a road that is not a main one.
_SEGMENT_FIELDS = ("tail", "head", "km", "forward", "backward", "has_frontage", "rank")


@dataclass(frozen=True, eq=False)
class Network:
    """The nodes and the segments of a road network. Every array but `points` is [segments]."""

    points: Floats  # [nodes, 2]: longitude and latitude, or x and y. NaN if the network has no coordinates.
    km_per_unit: float  # The length of a unit of x and y; 0 for degrees.
    tail: Ints
    head: Ints
    km: Floats
    forward: Floats  # The minutes from tail to head; inf where that is not allowed.
    backward: Floats  # The same from head to tail.
    has_frontage: Flags  # Whether one can join it from the side, unlike a motorway, a tunnel or a ferry.
    rank: Ints  # For drawing: from 0 for the largest roads to MINOR.

    @property
    def geographic(self) -> bool:
        return not self.km_per_unit

    def in_space(self, points: Floats) -> Floats:
        """Return points[points, 2] as Cartesian coordinates in kilometres, with three axes if they are degrees.

        A short straight line between two of them is then as long as the way over the ground.
        """
        if self.geographic:
            return on_sphere(points) * EARTH_RADIUS
        return points * self.km_per_unit

    def reversed(self) -> "Network":
        return replace(self, forward=self.backward, backward=self.forward)

    def only(self, segments: Flags | Ints) -> "Network":
        """Return the network of only these segments. The nodes keep their numbers."""
        return replace(self, **{name: getattr(self, name)[segments] for name in _SEGMENT_FIELDS})

    def joined(self, other: "Network") -> "Network":
        """Return the network with the segments of another too, which has the same nodes."""
        both: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _SEGMENT_FIELDS
        }
        return replace(self, **both)

    def arcs(self, by_length: bool = False) -> tuple[Ints, Ints, Floats]:
        """Return the tails, heads and costs of the allowed directions, in minutes or else in kilometres."""
        minutes = np.concatenate([self.forward, self.backward])
        allowed = minutes < np.inf
        tail = np.concatenate([self.tail, self.head])
        head = np.concatenate([self.head, self.tail])
        cost = minutes
        if by_length:
            cost = np.tile(self.km, 2)
        return tail[allowed], head[allowed], cost[allowed]

    def with_nodes_at(self, segment: Ints, along: Floats) -> tuple["Network", Ints]:
        """Return the network split at some places, and the node at each place. New nodes get no coordinates.

        A place is on segment[places], at the share along[places] of the way from its tail to its head.
        """
        nodes = np.where(along < 1, self.tail[segment], self.head[segment]).astype(np.int64)
        inside = np.flatnonzero((along > 0) & (along < 1))
        # As complex numbers, the cuts are sorted by segment, and then along it.
        cuts, cut_of_place = np.unique(segment[inside] + 1j * along[inside], return_inverse=True)
        nodes[inside] = len(self.points) + cut_of_place
        # Each segment becomes the pieces that end at its new nodes, and one that ends at its head.
        segment_of_piece = np.concatenate([cuts.real.astype(np.int64), np.arange(len(self.tail))])
        order = np.argsort(segment_of_piece, kind="stable")
        end = np.concatenate([cuts.imag, np.ones(len(self.tail))])[order]
        head = np.concatenate([len(self.points) + np.arange(len(cuts)), self.head])[order]
        uncut = self.only(segment_of_piece[order])
        is_first = np.append(True, end[:-1] == 1)
        start = np.where(is_first, 0, np.roll(end, 1))
        split = replace(
            uncut,
            points=np.vstack([self.points, np.full((len(cuts), 2), np.nan)]),
            tail=np.where(is_first, uncut.tail, np.roll(head, 1)),
            head=head,
            km=part(uncut.km, start, end),
            forward=part(uncut.forward, start, end),
            backward=part(uncut.backward, start, end),
        )
        return split, nodes


def part(whole: Floats, start: Floats, end: Floats) -> Floats:
    """Return the part of each cost that lies between the shares `start` and `end` of it.

    The parts of one cost add up to it exactly, and those of inf are inf.
    """
    finite = np.where(whole < np.inf, whole, 0)
    return np.where(whole < np.inf, np.round(finite * end, DECIMALS) - np.round(finite * start, DECIMALS), np.inf)


def lengths(points: Floats, tail: Ints, head: Ints, km_per_unit: float = 0) -> Floats:
    """Return the segments' lengths in kilometres: along great circles, or straight if there is a `km_per_unit`."""
    if km_per_unit:
        return np.asarray(np.hypot(*(points[tail] - points[head]).T) * km_per_unit)
    space = on_sphere(points)
    chords = np.linalg.norm(space[tail] - space[head], axis=1)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)))


def segments_of_lines(start: Ints) -> tuple[Ints, Ints]:
    """Return each segment's first vertex and its line, for polylines whose vertices begin at start[lines + 1]."""
    line = np.repeat(np.arange(len(start) - 1), np.diff(start))
    first = np.flatnonzero(line[1:] == line[:-1])
    return first, line[first]
