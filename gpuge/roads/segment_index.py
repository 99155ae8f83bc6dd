"""A spatial index that finds the nearest point on any of some line segments."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gpuge.arrays import Floats, Ints
from gpuge.threads import blocks, in_parallel

_FIRST_NEIGHBOURS = 8  # So many of the nearest pieces are tried first.
_GROWTH = 4  # Where another could be nearer, this many times as many are tried next.
_PAIRS_AT_ONCE = 1 << 16  # A thread takes about this many pairs of a place and a piece at a time.
_SAME_PLACE_KM = 1e-6  # Coordinates are less exact than this.


class NearestPoints(NamedTuple):
    """For each of some places, the nearest point of a segment. Each array is [places]."""

    segment: Ints
    along: Floats  # The share of the way from the segment's tail to its head.
    away: Floats  # The kilometres from the place; inf if there is no segment.

    def rows(self, rows: Ints) -> "NearestPoints":
        """Return those of only some places."""
        return NearestPoints(self.segment[rows], self.along[rows], self.away[rows])

    def put(self, rows: Ints, other: "NearestPoints") -> None:
        """Overwrite those of some places."""
        self.segment[rows] = other.segment
        self.along[rows] = other.along
        self.away[rows] = other.away


class SegmentIndex:
    """A k-d tree of the midpoints of the segments, the long ones cut into *pieces*.

    A piece can be nearer than its midpoint by at most half its length, which tells when a query has seen enough.
    """

    def __init__(self, space: Floats, tail: Ints, head: Ints, segments: Ints) -> None:
        """Index only `segments`, which are indices into `tail` and `head`. The nodes are at space[nodes, axes]."""
        self._segments = segments
        self._starts = space[tail[segments]]
        self._steps = space[head[segments]] - self._starts
        self._lengths = np.linalg.norm(self._steps, axis=1)
        longest_piece = 1.0
        if self._lengths.any():
            # There are then at most one and a half pieces for each segment.
            longest_piece = 2 * float(self._lengths.mean())
        counts = np.maximum(np.ceil(self._lengths / longest_piece), 1).astype(np.int64)
        parent = np.repeat(np.arange(len(segments)), counts)
        first_piece = counts.cumsum() - counts
        along = (np.arange(len(parent)) - first_piece[parent] + 0.5) / counts[parent]
        midpoints = self._starts[parent] + along[:, None] * self._steps[parent]
        self._parent = parent  # Each piece's segment, as an index into `segments`.
        self._tree = KDTree(midpoints, balanced_tree=False, compact_nodes=False)
        self._half_piece = float((self._lengths / counts).max(initial=0)) / 2

    def nearest(self, places: Floats, within: float = np.inf) -> NearestPoints:
        """Return the nearest point on any segment to each of places[places, axes].

        A place with no segment `within` that distance may get an `away` of inf, in place of its true nearest point.
        """
        nearest = NearestPoints(np.zeros(len(places), np.int64), np.zeros(len(places)), np.full(len(places), np.inf))
        pending = np.arange(len(places))
        neighbours = _FIRST_NEIGHBOURS

        def query(block: slice) -> Ints:
            """Record the best of the nearest pieces for some places, and return those that could have a better."""
            rows = pending[block]
            ranks = list(range(1, neighbours + 1))
            to_midpoints, pieces = self._tree.query(places[rows], ranks, distance_upper_bound=within + self._half_piece)
            found = self._project(np.repeat(places[rows], neighbours, axis=0), pieces.ravel())
            best = found.away.reshape(-1, neighbours).argmin(axis=1) + neighbours * np.arange(len(rows))
            nearest.put(rows, found.rows(best))
            return np.asarray(rows[to_midpoints[:, -1] - self._half_piece < nearest.away[rows]])

        while len(pending) and len(self._segments):
            pending = np.concatenate(in_parallel(query, blocks(len(pending), 1 + _PAIRS_AT_ONCE // neighbours)))
            neighbours *= _GROWTH
        return nearest

    def around(self, places: Floats, within: float) -> tuple[Ints, NearestPoints]:
        """Return each pair of a place and a segment `within` a distance: the place's row, and the nearest point.

        A long segment may be listed more than once for a place.
        """
        near_pieces = self._tree.query_ball_point(places, within + self._half_piece)
        rows = np.repeat(np.arange(len(places)), [len(pieces) for pieces in near_pieces])
        found = self._project(places[rows], np.array([piece for pieces in near_pieces for piece in pieces], np.int64))
        close = np.flatnonzero(found.away <= within)
        return rows[close], found.rows(close)

    def _project(self, places: Floats, pieces: Ints) -> NearestPoints:
        """Return the nearest point to each place on the whole segment that pieces[place] belongs to.

        The tree numbers a piece that it did not find beyond the last, and such a piece is infinitely far away.
        """
        parent = self._parent[np.minimum(pieces, len(self._parent) - 1)]
        offsets = places - self._starts.take(parent, axis=0)
        steps = self._steps.take(parent, axis=0)
        lengths = self._lengths[parent]
        ahead = np.einsum("ij,ij->i", offsets, steps) / np.maximum(lengths, _SAME_PLACE_KM)
        along = np.where(ahead < _SAME_PLACE_KM, 0, ahead / np.maximum(lengths, _SAME_PLACE_KM))
        along[ahead > lengths - _SAME_PLACE_KM] = 1
        away = np.linalg.norm(offsets - along[:, None] * steps, axis=1)
        away[away < _SAME_PLACE_KM] = 0
        away[pieces == len(self._parent)] = np.inf
        return NearestPoints(self._segments[parent], along, away)
