"""Roads as straight segments between nodes, for one way of travelling."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.costs.metrics import EARTH_RADIUS, on_sphere

# Costs are kept to this many decimals and added as whole numbers. A path then costs the same to the bit in whatever
# order it is summed, and 7.3 and 7.7 minutes are within a radius of 15.
DECIMALS = 9
TICKS = 10.0**DECIMALS
MINOR = 3  # The rank of a road that is not a main one.
_OF_SEGMENTS = ("tail", "head", "km", "forward", "backward", "has_frontage", "rank")


@dataclass(frozen=True, eq=False)
class Network:
    """Every array but `points` is [segments]."""

    points: Floats  # [nodes, 2]: longitude and latitude, or x and y. NaN if the network has no coordinates.
    km_per_unit: float  # Of x and y; 0 for degrees.
    tail: Ints
    head: Ints
    km: Floats
    forward: Floats  # Minutes from tail to head; inf where that is not allowed.
    backward: Floats
    has_frontage: Flags  # Whether one can join it from the side, unlike a motorway, a tunnel or a ferry.
    rank: Ints  # For drawing: from 0 for the largest roads to MINOR.

    @property
    def geographic(self) -> bool:
        return not self.km_per_unit

    def in_space(self, points: Floats) -> Floats:
        """[points, axes] in kilometres, where a short straight line is a short way."""
        if self.geographic:
            return on_sphere(points) * EARTH_RADIUS
        return points * self.km_per_unit

    def reversed(self) -> "Network":
        return replace(self, forward=self.backward, backward=self.forward)

    def only(self, segments: Flags | Ints) -> "Network":
        """The nodes stay as they are numbered."""
        return replace(self, **{name: getattr(self, name)[segments] for name in _OF_SEGMENTS})

    def joined(self, other: "Network") -> "Network":
        """With another's segments too, which are between the same nodes."""
        both: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _OF_SEGMENTS
        }
        return replace(self, **both)

    def arcs(self, by_length: bool = False) -> tuple[Ints, Ints, Floats]:
        """Tails, heads and costs of the allowed directions."""
        minutes = np.concatenate([self.forward, self.backward])
        allowed = minutes < np.inf
        tail = np.concatenate([self.tail, self.head])
        head = np.concatenate([self.head, self.tail])
        return tail[allowed], head[allowed], (np.tile(self.km, 2) if by_length else minutes)[allowed]

    def with_nodes_at(self, segment: Ints, along: Floats) -> tuple["Network", Ints]:
        """With a node at each share along[places] of its segment[places], and those nodes. They get no coordinates."""
        nodes = np.where(along < 1, self.tail[segment], self.head[segment]).astype(np.int64)
        inside = np.flatnonzero((along > 0) & (along < 1))
        places, which = np.unique(segment[inside] + 1j * along[inside], return_inverse=True)
        nodes[inside] = len(self.points) + which
        # Each segment becomes the pieces that end at its new nodes, and one that ends at its head.
        whole = np.concatenate([places.real.astype(np.int64), np.arange(len(self.tail))])
        order = np.argsort(whole, kind="stable")
        end = np.concatenate([places.imag, np.ones(len(self.tail))])[order]
        head = np.concatenate([len(self.points) + np.arange(len(places)), self.head])[order]
        pieces = self.only(whole[order])
        is_first = np.append(True, end[:-1] == 1)
        start = np.where(is_first, 0, np.roll(end, 1))
        km, forward, backward = (part(whole, start, end) for whole in (pieces.km, pieces.forward, pieces.backward))
        points = np.vstack([self.points, np.full((len(places), 2), np.nan)])
        tail = np.where(is_first, pieces.tail, np.roll(head, 1))
        return replace(pieces, points=points, tail=tail, head=head, km=km, forward=forward, backward=backward), nodes


def part(whole: Floats, start: Floats, end: Floats) -> Floats:
    """What lies between two shares of each cost. The parts of one add up to it exactly; those of inf are inf."""
    finite = np.where(whole < np.inf, whole, 0)
    return np.where(whole < np.inf, np.round(finite * end, DECIMALS) - np.round(finite * start, DECIMALS), np.inf)


def lengths(points: Floats, tail: Ints, head: Ints, km_per_unit: float = 0) -> Floats:
    """[segments] in kilometres."""
    if km_per_unit:
        return np.asarray(np.hypot(*(points[tail] - points[head]).T) * km_per_unit)
    space = on_sphere(points)
    chords = np.linalg.norm(space[tail] - space[head], axis=1)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)))


def segments_of_lines(start: Ints) -> tuple[Ints, Ints]:
    """From start[lines + 1] into vertices: each segment's first vertex, and its line."""
    line = np.repeat(np.arange(len(start) - 1), np.diff(start))
    first = np.flatnonzero(line[1:] == line[:-1])
    return first, line[first]
