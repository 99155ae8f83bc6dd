"""Kuehn and Hamburger's greedy method: open the site that saves most, again and again."""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.model import Model
from gpuge.search.construction.partial_solution import PartialSolution

_MOST_PAIRS = 1_000_000  # They take about a hundredth of a second.
_LEAST_CHOICE = 2  # Sites for each median. A random share with fewer leaves greed too little to choose from.
_JITTER = 0.3  # Of each weight, so that runs start apart. It hardly changes how good the answer is.


def add_greedily(model: Model, demand: Ints, weights: Floats, draft: PartialSolution, rng: np.random.Generator) -> None:
    """For `demand`, which stands for those `weights`. Does nothing if the medians are too many for that to be quick."""
    sites = draft.allowed()
    most = _MOST_PAIRS // len(demand)
    if len(sites) > most:
        if most < _LEAST_CHOICE * draft.missing or model.penalty:  # A share may lack someone's only route.
            return
        sites = np.sort(rng.choice(sites, most, replace=False))
    if not len(sites):
        return
    costs = model.weighted_costs(demand, sites)
    shares = weights / model.weights[demand]
    shares *= rng.uniform(1 - _JITTER, 1 + _JITTER, len(shares))
    paid = model.nearest_costs(draft.medians, demand) if len(draft.medians) else costs.max(axis=1)
    # What a point would pay with each site as well. The best site is that with the least total.
    totals = np.einsum("i,ij", shares, np.minimum(costs, paid[:, None], out=costs))
    while draft.missing and totals[best := totals.argmin()] < np.inf:
        totals[best] = np.inf
        if draft.admit(sites[[best]])[0]:
            nearer = np.flatnonzero(costs[:, best] < paid)
            paid[nearer] = costs[nearer, best]
            before = costs[nearer]
            costs[nearer] = after = np.minimum(before, paid[nearer, None])
            totals -= np.einsum("i,ij", shares[nearer], before - after)
