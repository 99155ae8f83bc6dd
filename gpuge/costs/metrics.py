"""Distances between points."""

import math

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import inner, leaf

# "att" is TSPLIB's pseudo-Euclidean distance.
METRICS = ("euclidean", "manhattan", "att", "great_circle")
ROUNDINGS = ("none", "floor", "nearest", "ceil")
EARTH_RADIUS = 6371.0088  # The mean radius, in kilometres.
# Kernels take a metric and a rounding as their places in those tuples.
_EUCLIDEAN, _MANHATTAN, _ATT, _GREAT_CIRCLE = range(4)
_FLOOR, _NEAREST, _CEIL = range(1, 4)


def on_sphere(points: Floats) -> Floats:
    """Return the unit vectors[points, 3] of longitudes and latitudes [points, 2]."""
    lon, lat = np.radians(points.T)
    across = np.cos(lat)
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])


def off_sphere(vectors: Floats) -> Floats:
    """Return the longitudes and latitudes [points, 2] of vectors[points, 3] of any length."""
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def may_be_degrees(points: Floats) -> bool:
    """Return whether planar points[points, 2] could be longitudes and latitudes, in either order."""
    narrow, wide = sorted(max(-axis.min(), axis.max()) for axis in points.T)
    return bool(narrow <= 90 and wide <= 180 and (points != np.rint(points)).any())


def look_like_a_place(points: Floats) -> bool:
    """Return whether the points look like the longitudes and latitudes of a town or a region.

    They do if they may be degrees and lie together far from the origin, as made-up planar points seldom do.
    """
    if not may_be_degrees(points):
        return False
    offset = np.abs(points).min(axis=0).max()
    spread = np.ptp(points, axis=0).max()
    return bool(offset > 5 * spread or offset > max(10, spread / 2))


@inner
def _square(value: float) -> float:
    return value * value  # The interpreter's `** 2` calls pow, which can round another way.


@leaf
def fill_distances(origins: Floats, targets: Floats, metric: int, rounding: int, out: Floats) -> None:
    """Fill out[demand, sites] with the distances from origins[demand, axes] to targets[axes, sites]."""
    for i in range(len(origins)):
        fill_row(origins[i], targets, metric, rounding, out[i])


@leaf
def fill_listed_distances(
    origins: Floats, places: Floats, listed: Ints, metric: int, rounding: int, targets: Floats, out: Floats
) -> None:
    """Fill out[demand, count] with the distances from origins[demand, axes] to the sites listed[demand, count].

    The sites are at places[sites, axes], and targets[axes, count] is scratch.
    """
    for i in range(len(origins)):
        for axis in range(len(targets)):
            for k in range(listed.shape[1]):
                targets[axis, k] = places[listed[i, k], axis]
        fill_row(origins[i], targets, metric, rounding, out[i])


@inner
def fill_row(origin: Floats, targets: Floats, metric: int, rounding: int, row: Floats) -> None:
    """Fill row[sites] with the distances from origin[axes] to targets[axes, sites]. This defines every metric."""
    x = origin[0]
    y = origin[1]
    z = origin[-1]  # Only a sphere has a third axis. On a plane this repeats y, and is not used.
    xs = targets[0]
    ys = targets[1]
    zs = targets[-1]
    # Each case has a plain loop of its own, so that each is vectorised.
    if metric == _EUCLIDEAN:
        for j in range(len(row)):
            row[j] = np.sqrt(_square(x - xs[j]) + _square(y - ys[j]))
    elif metric == _MANHATTAN:
        for j in range(len(row)):
            row[j] = abs(x - xs[j]) + abs(y - ys[j])
    elif metric == _ATT:
        for j in range(len(row)):
            row[j] = np.sqrt((_square(x - xs[j]) + _square(y - ys[j])) / 10.0)
    elif metric == _GREAT_CIRCLE:  # Half the chord between two unit vectors is the sine of half their angle.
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


@inner
def one_distance(origins: Floats, i: int, targets: Floats, j: int, metric: int, rounding: int) -> float:
    """Return what `fill_row` gives for one pair, for a search that jumps about. Both arrays are [places, axes]."""
    x = origins[i, 0] - targets[j, 0]
    y = origins[i, 1] - targets[j, 1]
    if metric == _EUCLIDEAN:
        distance = math.sqrt(_square(x) + _square(y))
    elif metric == _MANHATTAN:
        distance = abs(x) + abs(y)
    elif metric == _ATT:
        distance = math.sqrt((_square(x) + _square(y)) / 10.0)
    else:
        chord = math.sqrt(_square(x) + _square(y) + _square(origins[i, 2] - targets[j, 2]))
        distance = 2 * EARTH_RADIUS * math.asin(min(chord / 2, 1.0))
    if rounding == _CEIL:
        return float(np.ceil(distance))
    if rounding:
        return float(np.floor(distance + 0.5 * (rounding == _NEAREST)))
    return distance
