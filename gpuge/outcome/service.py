"""How well sites serve the demand, by itself and beside today's sites."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpuge.arrays import Floats, totals
from gpuge.constraints.stated import site_list
from gpuge.errors import require_number
from gpuge.model.flows import Flows
from gpuge.model.rules import OPEN, site_indices
from gpuge.outcome import Baseline, Service
from gpuge.problem import Cover, Fewest, Problem

_USUAL_QUANTILES = 0.5, 0.9  # Of today's distances. Rounded, they are the distances to compare at if none is given.


class ServiceMetrics:
    """Made before the search, so that a wrong ID costs no wait."""

    def __init__(self, problem: Problem, baseline: Any, within: Any) -> None:
        """With no `baseline`, it is the sites that must stay open, if there are any."""
        self._problem = problem
        self.sites = site_indices("baseline", site_list("baseline", baseline), problem.sites, problem.n_sites)
        if not len(self.sites):
            self.sites = np.flatnonzero(problem.rules.status == OPEN)
        self._today = problem.assign(self.sites)[1] if len(self.sites) else None
        self.flows: Flows | None = None  # Under capacities, how the load fits into those sites, once that is found.
        self._within = sorted(set(_checked_distances(within) or self._usual_distances()))

    def _usual_distances(self) -> list[float]:
        problem = self._problem
        radius = problem.goal.radius if isinstance(problem.goal, Cover | Fewest) else None
        named = [float(distance) for distance in (radius, problem.constraints.max_distance) if distance is not None]
        if named or self._today is None:
            return named
        quantiles = np.quantile(self._today, _USUAL_QUANTILES, weights=problem.weights, method="inverted_cdf")
        return [float(f"{distance:.1g}") for distance in quantiles if distance < np.inf]

    def service(self, distances: Floats, flows: Flows | None = None) -> Service:
        """Of sites at distances[demand], or at distances[flows]."""
        problem, weights = self._problem, self._weights(flows)
        beyond = {limit: float(weights[distances > problem.threshold(limit)].sum()) for limit in self._within}
        return Service(
            mean_distance=problem.stand_in(weights=weights).mean_distance_at(distances),
            longest_distance=float(distances[weights > 0].max()),
            within={limit: max(0.0, 1 - weight / problem.total_weight) for limit, weight in beyond.items()},
        )

    def baseline(self, distances: Floats, flows: Flows | None = None) -> Baseline | None:
        """Beside sites at distances[demand], or at distances[flows]. A split point is judged by its mean distance."""
        if self._today is None:
            return None
        problem, today = self._problem, self._today
        if self.flows is not None:
            today = problem.by_flow(self.flows)[1]
        before, after = self._by_point(today, self.flows), self._by_point(distances, flows)
        return Baseline(
            sites=[problem.sites.id(site) for site in self.sites.tolist()],
            service=self.service(today, self.flows),
            gaining=float(problem.weights[after < before].sum()),
            losing=float(problem.weights[after > before].sum()),
            fits=self.flows is not None if problem.capacities else None,
            flows=self.flows,
        )

    def _weights(self, flows: Flows | None) -> Floats:
        return self._problem.weights if flows is None else self._problem.weights[flows.demand] * flows.share

    def _by_point(self, distances: Floats, flows: Flows | None) -> Floats:
        if flows is None:
            return distances
        return totals(flows.demand, distances * flows.share, self._problem.n_demand)


def _checked_distances(within: Any) -> Sequence[float]:
    if within is None:
        return []
    distances = list(within) if isinstance(within, Iterable) and not isinstance(within, str) else [within]
    for distance in distances:
        require_number("a distance in within", distance, 0)
    return list(map(float, distances))
