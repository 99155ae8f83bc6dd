"""Distances between points."""

import numpy as np

from gpuge.arrays import Floats
from gpuge.compiled import leaf

# "att" is TSPLIB's pseudo-Euclidean distance.
METRICS = ("euclidean", "manhattan", "att")
ROUNDINGS = ("none", "floor", "nearest", "ceil")
_EUCLIDEAN, _MANHATTAN, _ATT = range(3)
_FLOOR, _NEAREST, _CEIL = range(1, 4)


@leaf
def fill_distances(origins: Floats, targets: Floats, metric: int, rounding: int, out: Floats) -> None:
    """origins[demand, 2] and targets[2, sites] to out[demand, sites]."""
    xs, ys = targets[0], targets[1]
    for i in range(len(origins)):
        x, y, row = origins[i, 0], origins[i, 1], out[i]
        # One plain loop for each case, so that each is vectorised.
        if metric == _EUCLIDEAN:
            for j in range(len(row)):
                row[j] = np.sqrt((x - xs[j]) ** 2 + (y - ys[j]) ** 2)
        elif metric == _MANHATTAN:
            for j in range(len(row)):
                row[j] = abs(x - xs[j]) + abs(y - ys[j])
        elif metric == _ATT:
            for j in range(len(row)):
                row[j] = np.sqrt(((x - xs[j]) ** 2 + (y - ys[j]) ** 2) / 10.0)
        if rounding == _CEIL:
            for j in range(len(row)):
                row[j] = np.ceil(row[j])
        elif rounding in (_FLOOR, _NEAREST):
            half = 0.5 if rounding == _NEAREST else 0.0
            for j in range(len(row)):
                row[j] = np.floor(row[j] + half)
