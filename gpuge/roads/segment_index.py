"""Finds the nearest point on any of some segments."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gpuge.arrays import Floats, Ints
from gpuge.threads import blocks, in_parallel

_FIRST_LOOK = 8  # Pieces. Where another could be nearer, four times as many are looked at.
_PAIRS_AT_ONCE = 1 << 16
_SAME_PLACE = 1e-6  # Kilometres. Coordinates are less exact than this.


class Feet(NamedTuple):
    """For each of some places, the nearest point of a segment."""

    segment: Ints
    along: Floats  # The share of the way from its tail to its head.
    away: Floats  # Kilometres; inf if there is no segment.

    def rows(self, rows: Ints) -> "Feet":
        return Feet(self.segment[rows], self.along[rows], self.away[rows])

    def put(self, rows: Ints, other: "Feet") -> None:
        self.segment[rows], self.along[rows], self.away[rows] = other


class SegmentIndex:
    """A k-d tree of the middles of the segments, the long ones cut into pieces."""

    def __init__(self, space: Floats, tail: Ints, head: Ints, segments: Ints) -> None:
        """Of some `segments` of tail[segments] and head[segments], whose nodes are at space[nodes, axes]."""
        self._segments = segments
        self._starts = space[tail[segments]]
        self._steps = space[head[segments]] - self._starts
        self._lengths = np.linalg.norm(self._steps, axis=1)
        # There are then at most one and a half pieces for each segment.
        longest = 2 * float(self._lengths.mean()) if self._lengths.any() else 1.0
        counts = np.maximum(np.ceil(self._lengths / longest), 1).astype(np.int64)
        self._whole = np.repeat(np.arange(len(segments)), counts)
        along = (np.arange(len(self._whole)) - (counts.cumsum() - counts)[self._whole] + 0.5) / counts[self._whole]
        middles = self._starts[self._whole] + along[:, None] * self._steps[self._whole]
        self._tree = KDTree(middles, balanced_tree=False, compact_nodes=False)
        self._half = float((self._lengths / counts).max(initial=0)) / 2

    def nearest(self, places: Floats, within: float = np.inf) -> Feet:
        """For places[places, axes]. One with no segment `within` that distance may be given none."""
        feet = Feet(np.zeros(len(places), np.int64), np.zeros(len(places)), np.full(len(places), np.inf))
        rows = np.arange(len(places))
        count = _FIRST_LOOK

        def look(some: slice) -> Ints:
            own = rows[some]
            middles, pieces = self._tree.query(places[own], [*range(1, count + 1)], 0, 2, within + self._half)
            found = self._feet(np.repeat(places[own], count, axis=0), pieces.ravel())
            feet.put(own, found.rows(found.away.reshape(-1, count).argmin(axis=1) + count * np.arange(len(own))))
            return np.asarray(own[middles[:, -1] - self._half < feet.away[own]])

        while len(rows) and len(self._segments):
            rows = np.concatenate(in_parallel(look, blocks(len(rows), 1 + _PAIRS_AT_ONCE // count)))
            count *= 4
        return feet

    def around(self, places: Floats, within: float) -> tuple[Ints, Feet]:
        """Every segment within a distance of a place, with that place's row."""
        lists = self._tree.query_ball_point(places, within + self._half)
        rows = np.repeat(np.arange(len(places)), [len(own) for own in lists])
        feet = self._feet(places[rows], np.array([piece for own in lists for piece in own], np.int64))
        close = np.flatnonzero(feet.away <= within)
        return rows[close], feet.rows(close)

    def _feet(self, places: Floats, pieces: Ints) -> Feet:
        """On the segment of each place's own piece. The tree numbers a piece that it did not find beyond the last."""
        own = self._whole[np.minimum(pieces, len(self._whole) - 1)]
        offsets = places - self._starts.take(own, axis=0)
        steps = self._steps.take(own, axis=0)
        lengths = self._lengths[own]
        ahead = np.einsum("ij,ij->i", offsets, steps) / np.maximum(lengths, _SAME_PLACE)
        along = np.where(ahead < _SAME_PLACE, 0, ahead / np.maximum(lengths, _SAME_PLACE))
        along[ahead > lengths - _SAME_PLACE] = 1
        away = np.linalg.norm(offsets - along[:, None] * steps, axis=1)
        away[away < _SAME_PLACE] = 0
        away[pieces == len(self._whole)] = np.inf
        return Feet(self._segments[own], along, away)
