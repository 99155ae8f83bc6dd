"""Colours that colour-blind readers can tell apart."""

import numpy as np

from gpuge.arrays import Floats, Ints

# These are Paul Tol's muted scheme, in an order that alternates dark and light.
SITE_COLOURS = ("#332288", "#cc6677", "#44aa99", "#882255", "#ddcc77", "#117733", "#88ccee", "#aa4499", "#999933")
# These are from viridis. Further is darker, so they survive a grey print too.
DISTANCE_COLOURS = ("#cde11d", "#7ad151", "#35b779", "#1f958b", "#2c728e", "#3e4a89", "#440154")
INK = "#1c2430"
ROAD_STYLES = (("#a9b0ba", 2.6), ("#b4bbc4", 1.9), ("#c2c8d0", 1.4), ("#d9dde3", 0.8))  # Colour and width, by rank.

_NEARBY = 24  # A median avoids the colours of this many of its nearest neighbours.
_WORTH_AN_INDEX = 1000  # Fewer medians than this are all compared sooner than SciPy is imported.


def site_colours(medians: Floats) -> Ints:
    """Return indices [p] into SITE_COLOURS for the points medians[p, 2], by greedy colouring.

    Each median in turn takes the colour whose nearest use so far is furthest from it.
    """
    chosen = [-1] * len(medians)
    for median, neighbours in enumerate(_nearby(medians).tolist()):
        # A colour's rank is that of the nearest neighbour that has it. One that no neighbour has ranks last.
        near = [chosen[other] for other in neighbours]
        ranks = [near.index(colour) if colour in near else len(near) for colour in range(len(SITE_COLOURS))]
        chosen[median] = ranks.index(max(ranks))
    return np.array(chosen, np.uint8)


def _nearby(medians: Floats) -> Ints:
    """Return each median's nearest medians [p, up to _NEARBY], nearest first and including itself."""
    if len(medians) < _WORTH_AN_INDEX:
        return np.asarray(np.linalg.norm(medians[:, None] - medians, axis=2).argsort(axis=1)[:, :_NEARBY])
    from scipy.spatial import KDTree

    return np.asarray(KDTree(medians).query(medians, _NEARBY)[1])
