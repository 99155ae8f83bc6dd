"""The Lagrange multipliers from which the volume algorithm starts.

A good multiplier usually lies between a demand point's costs to its nearest and its second nearest median in a good
solution. Any multipliers give a valid bound, so the choices here affect only how soon it rises.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, totals
from gpuge.neighbours.lists import Lists

_USUAL_SHARE = 0.3  # A multiplier starts this share of the way from the nearest cost to the second.
_MARGINAL = 0.01  # Where most sites open, the medians' negated reduced costs start at this quantile of their losses.
# So that every multiplier can move, its scale is raised by the first of these shares of the median scale. If that is
# 0, it is raised by the second share of the mean cost.
_EXTRA_SCALE = 1e-3
_LEAST_EXTRA_SCALE = 1e-9


class Served(NamedTuple):
    """How a solution serves the demand. Each array is [demand]."""

    median: Ints  # The nearest median.
    nearest: Floats  # The weighted cost to it.
    second: Floats  # The weighted cost to the second nearest.


class InitialMultipliers(NamedTuple):
    """A starting point for the volume algorithm. Both arrays have an entry for each relaxed constraint."""

    multipliers: Floats
    scale: Floats  # How large a step suits each multiplier.


def multipliers_from(lists: Lists, served: Served, p: int) -> InitialMultipliers:
    """Return multipliers[demand] that lie between each point's two lowest costs in a solution of p medians."""
    median, nearest, second = served
    highest = second
    if nearest.any():
        # A multiplier is seldom more than a whole median's cost above the nearest. A second cost may be a penalty.
        highest = np.minimum(second, nearest + nearest.sum() / p)
    span = highest - lists.cost[lists.start[:-1]]
    extra_scale = _EXTRA_SCALE * float(np.median(span))
    if not extra_scale:
        extra_scale = _LEAST_EXTRA_SCALE * float(highest.mean())
    scale = span + extra_scale

    most_sites_open = 2 * p >= len(lists.column_start)
    if most_sites_open:
        closing_losses = totals(median, second - nearest)
        if closing_losses.any():
            return InitialMultipliers(_with_even_reduced_costs(served, closing_losses), scale)
    return InitialMultipliers(nearest + _USUAL_SHARE * (highest - nearest), scale)


def _with_even_reduced_costs(served: Served, closing_losses: Floats) -> Floats:
    """Return multipliers[demand] at which the medians have about the same reduced cost.

    The optimal multipliers have that property, and where most sites open, the volume algorithm cannot even out so
    many. closing_losses[site] is the rise in cost if that median alone were closed. If its points' multipliers lie a
    share s of the way from their nearest cost to their second, its negated reduced cost is s times that loss.
    """
    median, nearest, second = served
    marginal_loss = np.quantile(closing_losses[closing_losses > 0], _MARGINAL, method="lower")
    negated_reduced_cost = min(marginal_loss, nearest.sum() or np.inf)
    shares = negated_reduced_cost / np.maximum(closing_losses, negated_reduced_cost)
    return np.asarray(nearest + shares[median] * (second - nearest))


def multipliers_by_weight(lists: Lists, weights: Floats) -> InitialMultipliers:
    """Return multipliers[demand] for maximal covering, each a share of its point's weight above its lowest cost.

    There a point's two lowest costs are often both 0, and its best multiplier is still a part of its weight.
    """
    return InitialMultipliers(lists.cost[lists.start[:-1]] + _USUAL_SHARE * weights, weights.astype(np.float64))
