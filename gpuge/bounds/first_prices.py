"""The prices that the ascent starts from: between each point's two lowest costs in a fair answer."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints

_USUAL_SHARE = 0.3  # Of the way to the second cost.
_MARGINAL = 0.01  # This share of the medians, those that would be missed least, set what all of them save.


class Served(NamedTuple):
    """Each is [demand]."""

    median: Ints
    nearest: Floats
    second: Floats


def likely_most(served: Served, p: int) -> Floats:
    """[demand]: a price is seldom more than a whole median's cost above the nearest. A second cost may be a penalty."""
    _, nearest, second = served
    return np.minimum(second, nearest + nearest.sum() / p) if nearest.any() else second


def first_prices(served: Served, sites: int, p: int) -> Floats:
    """At the best prices all medians save about the same. Where most sites open, the ascent cannot even out so many."""
    median, nearest, second = served
    if 2 * p <= sites or not (losses := np.bincount(median, second - nearest)).any():
        return nearest + _USUAL_SHARE * (likely_most(served, p) - nearest)
    saving = min(np.quantile(losses[losses > 0], _MARGINAL, method="lower"), nearest.sum() or np.inf)
    return np.asarray(nearest + (saving / np.maximum(losses, saving))[median] * (second - nearest))
