"""Colours that colour-blind readers can tell apart."""

import numpy as np

from gpuge.arrays import Floats, Ints

# Paul Tol's muted scheme, in an order that alternates dark and light.
SITE_COLOURS = ("#332288", "#cc6677", "#44aa99", "#882255", "#ddcc77", "#117733", "#88ccee", "#aa4499", "#999933")
# From viridis. Further is darker, so they survive a grey print too.
DISTANCE_COLOURS = ("#cde11d", "#7ad151", "#35b779", "#1f958b", "#2c728e", "#3e4a89", "#440154")
INK = "#1c2430"
ROAD_STYLES = (("#a9b0ba", 2.6), ("#b4bbc4", 1.9), ("#c2c8d0", 1.4), ("#d9dde3", 0.8))  # Colour and width, by rank.

_NEARBY = 24  # The medians whose colours one avoids.
_WORTH_AN_INDEX = 1000  # Medians. Fewer are all compared sooner than SciPy is imported.


def site_colours(medians: Floats) -> Ints:
    """[p] places in SITE_COLOURS. Each of medians[p, 2] takes the colour that is farthest from it so far."""
    chosen = [-1] * len(medians)
    for median, neighbours in enumerate(_nearby(medians).tolist()):
        near = [chosen[other] for other in neighbours]
        chosen[median] = max(range(len(SITE_COLOURS)), key=lambda own: near.index(own) if own in near else len(near))
    return np.array(chosen, np.uint8)


def _nearby(medians: Floats) -> Ints:
    """[p, up to _NEARBY], nearest first."""
    if len(medians) < _WORTH_AN_INDEX:
        return np.asarray(np.linalg.norm(medians[:, None] - medians, axis=2).argsort(axis=1)[:, :_NEARBY])
    from scipy.spatial import KDTree

    return np.asarray(KDTree(medians).query(medians, _NEARBY)[1])
