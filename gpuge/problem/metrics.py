"""Distances between points."""

import math

import numpy as np

from gpuge.arrays import Floats
from gpuge.compiled import inner, leaf

# "att" is TSPLIB's pseudo-Euclidean distance.
METRICS = ("euclidean", "manhattan", "att", "great_circle")
ROUNDINGS = ("none", "floor", "nearest", "ceil")
EARTH_RADIUS = 6371.0088  # The mean, in kilometres.
_EUCLIDEAN, _MANHATTAN, _ATT, _GREAT_CIRCLE = range(4)
_FLOOR, _NEAREST, _CEIL = range(1, 4)


def on_sphere(points: Floats) -> Floats:
    """Longitudes and latitudes [points, 2] to unit vectors [points, 3]."""
    lon, lat = np.radians(points.T)
    across = np.cos(lat)
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])


def may_be_degrees(points: Floats) -> bool:
    """Whether planar points[points, 2] could be longitudes and latitudes, in either order."""
    narrow, wide = sorted(max(-axis.min(), axis.max()) for axis in points.T)
    return bool(narrow <= 90 and wide <= 180 and (points != np.rint(points)).any())


def look_like_a_place(points: Floats) -> bool:
    """As `may_be_degrees`, and huddled far from the origin, as made-up planar points seldom are."""
    if not may_be_degrees(points):
        return False
    offset, spread = np.abs(points).min(axis=0).max(), np.ptp(points, axis=0).max()
    return bool(offset > 5 * spread or offset > max(10, spread / 2))


@inner
def _square(value: float) -> float:
    return value * value  # The interpreter's `** 2` calls pow, which can round another way.


@leaf
def fill_distances(origins: Floats, targets: Floats, metric: int, rounding: int, out: Floats) -> None:
    """origins[demand, axes] and targets[axes, sites] to out[demand, sites]."""
    xs, ys, zs = targets[0], targets[1], targets[-1]
    for i in range(len(origins)):
        x, y, z, row = origins[i, 0], origins[i, 1], origins[i, -1], out[i]
        # One plain loop for each case, so that each is vectorised.
        if metric == _EUCLIDEAN:
            for j in range(len(row)):
                row[j] = np.sqrt(_square(x - xs[j]) + _square(y - ys[j]))
        elif metric == _MANHATTAN:
            for j in range(len(row)):
                row[j] = abs(x - xs[j]) + abs(y - ys[j])
        elif metric == _ATT:
            for j in range(len(row)):
                row[j] = np.sqrt((_square(x - xs[j]) + _square(y - ys[j])) / 10.0)
        elif metric == _GREAT_CIRCLE:
            for j in range(len(row)):
                row[j] = min(np.sqrt(_square(x - xs[j]) + _square(y - ys[j]) + _square(z - zs[j])) / 2, 1.0)
            for j in range(len(row)):
                row[j] = 2 * EARTH_RADIUS * math.asin(row[j])
        if rounding == _CEIL:
            for j in range(len(row)):
                row[j] = np.ceil(row[j])
        elif rounding in (_FLOOR, _NEAREST):
            half = 0.5 if rounding == _NEAREST else 0.0
            for j in range(len(row)):
                row[j] = np.floor(row[j] + half)
