"""The prices that the ascent starts from: between each point's two lowest costs in a fair answer."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.neighbours.lists import Lists

_USUAL_SHARE = 0.3  # Of the way to the second cost.
_MARGINAL = 0.01  # This share of the medians, those that would be missed least, set what all of them save.


class Served(NamedTuple):
    """Each is [demand]."""

    median: Ints
    nearest: Floats
    second: Floats


class InitialMultipliers(NamedTuple):
    """Each is [demand]."""

    multipliers: Floats
    scale: Floats  # How large a step suits each price.


def multipliers_from(lists: Lists, served: Served, p: int) -> InitialMultipliers:
    median, nearest, second = served
    # A price is seldom more than a whole median's cost above the nearest. A second cost may be a penalty.
    most = np.minimum(second, nearest + nearest.sum() / p) if nearest.any() else second
    span = most - lists.cost[lists.start[:-1]]
    scale = span + (1e-3 * float(np.median(span)) or 1e-9 * float(most.mean()))
    if 2 * p < len(lists.column_start) or not (losses := np.bincount(median, second - nearest)).any():
        return InitialMultipliers(nearest + _USUAL_SHARE * (most - nearest), scale)
    # At the best prices all medians save about the same. Where most sites open, the ascent cannot even out so many.
    saving = min(np.quantile(losses[losses > 0], _MARGINAL, method="lower"), nearest.sum() or np.inf)
    return InitialMultipliers(nearest + (saving / np.maximum(losses, saving))[median] * (second - nearest), scale)


def multipliers_by_weight(lists: Lists, weights: Floats) -> InitialMultipliers:
    """For covering. There a point's two lowest costs are often both 0, and its price is still a part of its weight."""
    return InitialMultipliers(lists.cost[lists.start[:-1]] + _USUAL_SHARE * weights, weights.astype(np.float64))
