"""How well sites serve the demand, by itself and beside today's sites."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gpuge.arrays import Floats, totals
from gpuge.constraints.site_lists import site_indices, site_list
from gpuge.errors import require_number
from gpuge.model.flows import Flows
from gpuge.model.rules import OPEN
from gpuge.model.solution import mean_distance
from gpuge.outcome.outcome import Baseline, Service
from gpuge.problem import Problem

# These quantiles of today's distances, rounded, are the distances to compare at if no other is given.
_USUAL_QUANTILES = 0.5, 0.9


class ServiceMetrics:
    """Measures a solution, and today's sites beside it. It is made before the search, so a wrong ID costs no wait.

    Its methods take the distances of a solution's trips: one for each demand point, or with flows, one for each flow.
    """

    def __init__(self, problem: Problem, baseline: Any, within: Any) -> None:
        """`baseline` and `within` are those of `solve`. Without a baseline, it is the sites that must stay open."""
        self._problem = problem
        self.baseline_sites = site_indices("baseline", site_list("baseline", baseline), problem.sites, problem.n_sites)
        if not len(self.baseline_sites):
            self.baseline_sites = np.flatnonzero(problem.rules.status == OPEN)
        self._nearest_today: Floats | None = None
        if len(self.baseline_sites):
            self._nearest_today = problem.assign(self.baseline_sites)[1]
        self._within = sorted(set(_checked_distances(within) or self._usual_distances()))

    def _usual_distances(self) -> list[float]:
        """Return the distances that the goal and the constraints name, or else round ones that suit today's trips."""
        problem = self._problem
        named = problem.goal.coverage_radius(), problem.constraints.max_distance
        distances = [float(distance) for distance in named if distance is not None]
        if distances or self._nearest_today is None:
            return distances
        quantiles = np.quantile(self._nearest_today, _USUAL_QUANTILES, weights=problem.weights, method="inverted_cdf")
        return [float(f"{distance:.1g}") for distance in quantiles if distance < np.inf]

    def service(self, distances: Floats, flows: Flows | None = None) -> Service:
        """Return the mean and the longest distance of the trips, and the share of weight within each set distance."""
        problem = self._problem
        weights = problem.weights
        if flows is not None:
            weights = flows.part_of(weights)
        beyond = {limit: float(weights[distances > problem.threshold(limit)].sum()) for limit in self._within}
        return Service(
            mean_distance=mean_distance(distances, weights),
            longest_distance=float(distances[weights > 0].max()),
            within={limit: max(0.0, 1 - weight / problem.total_weight) for limit, weight in beyond.items()},
        )

    def baseline(self, distances: Floats, flows: Flows | None, baseline_flows: Flows | None) -> Baseline | None:
        """Return the comparison with today's sites, if there are any. A split point is judged by its mean distance."""
        if self._nearest_today is None:
            return None
        problem = self._problem
        today = self._nearest_today
        if baseline_flows is not None:
            today = problem.costs.between(baseline_flows.demand, baseline_flows.site)
        before = self._by_point(today, baseline_flows)
        after = self._by_point(distances, flows)
        fits = None
        if problem.capacities:
            fits = baseline_flows is not None
        return Baseline(
            sites=[problem.sites.id(site) for site in self.baseline_sites.tolist()],
            service=self.service(today, baseline_flows),
            gaining=float(problem.weights[after < before].sum()),
            losing=float(problem.weights[after > before].sum()),
            fits=fits,
            flows=baseline_flows,
        )

    def _by_point(self, distances: Floats, flows: Flows | None) -> Floats:
        """Return each demand point's distance, which for a split one is the mean over its shares."""
        if flows is None:
            return distances
        return totals(flows.demand, distances * flows.share, self._problem.n_demand)


def _checked_distances(within: Any) -> list[float]:
    """Return the distances that `within` gives, which may be a list of them, a single one or None."""
    if within is None:
        return []
    if isinstance(within, str) or not isinstance(within, Iterable):
        within = [within]
    distances = list(within)
    for distance in distances:
        require_number("a distance in within", distance, 0)
    return list(map(float, distances))
