"""Kuehn and Hamburger's greedy method: open the site that saves most, again and again."""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.model import Model
from gpuge.search.construction.partial_solution import PartialSolution

_MOST_PAIRS = 1_000_000  # So many take about a hundredth of a second. With more, only a sample of the sites is used.
_LEAST_CHOICE = 2  # A sample with fewer sites than this for each median leaves greed too little to choose from.
_JITTER = 0.3  # Each weight is varied by up to this share, so that runs start apart. It hardly changes the quality.


def add_greedily(
    model: Model, demand: Ints, weights: Floats, solution: PartialSolution, rng: np.random.Generator
) -> None:
    """Complete the solution for a sample of the demand, whose points stand for those weights.

    It does nothing if the medians are too many for that to be quick.
    """
    sites = solution.allowed()
    most_sites = _MOST_PAIRS // len(demand)
    if len(sites) > most_sites:
        if most_sites < _LEAST_CHOICE * solution.missing or model.penalty:  # A sample may lack someone's only route.
            return
        sites = np.sort(rng.choice(sites, most_sites, replace=False))
    if not len(sites):
        return
    costs = model.weighted_costs(demand, sites)
    factors = weights / model.weights[demand]  # These turn the weights that are in `costs` into the sample's.
    factors *= rng.uniform(1 - _JITTER, 1 + _JITTER, len(factors))
    if len(solution.medians):
        current = model.nearest_costs(solution.medians, demand)
    else:
        current = costs.max(axis=1)
    # From here, `costs` holds what each point would cost with each site added. The best site has the least total.
    np.minimum(costs, current[:, None], out=costs)
    totals = np.einsum("i,ij", factors, costs)
    while solution.missing and totals[best := totals.argmin()] < np.inf:
        totals[best] = np.inf  # Each site is tried once, whether or not the rules admit it.
        if solution.admit(sites[[best]])[0]:
            nearer = np.flatnonzero(costs[:, best] < current)
            current[nearer] = costs[nearer, best]
            before = costs[nearer]
            after = np.minimum(before, current[nearer, None])
            costs[nearer] = after
            totals -= np.einsum("i,ij", factors[nearer], before - after)
