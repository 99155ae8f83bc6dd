"""How well sites serve the demand, by itself and beside today's sites."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import require_number
from gpuge.problem import Cover, Fewest, Problem
from gpuge.problem.constraints import site_list
from gpuge.problem.rules import OPEN, site_indices
from gpuge.result import Baseline, Service

_USUAL_QUANTILES = 0.5, 0.9  # Of today's distances. Rounded, they are the distances to compare at if none is given.


class Yardstick:
    """Made before the search, so that a wrong ID costs no wait."""

    def __init__(self, problem: Problem, baseline: Any, within: Any) -> None:
        """With no `baseline`, it is the sites that must stay open, if there are any."""
        self._problem = problem
        self._sites = site_indices("baseline", site_list("baseline", baseline), problem.sites, problem.n_sites)
        if not len(self._sites):
            self._sites = np.flatnonzero(problem.rules.status == OPEN)
        self._today = problem.assign(self._sites)[1] if len(self._sites) else None
        self._within = sorted(set(_checked_distances(within) or self._usual_distances()))

    def _usual_distances(self) -> list[float]:
        problem = self._problem
        radius = problem.goal.radius if isinstance(problem.goal, Cover | Fewest) else None
        named = [float(distance) for distance in (radius, problem.constraints.max_distance) if distance is not None]
        if named or self._today is None:
            return named
        quantiles = np.quantile(self._today, _USUAL_QUANTILES, weights=problem.weights, method="inverted_cdf")
        return [float(f"{distance:.1g}") for distance in quantiles if distance < np.inf]

    def service(self, distances: Floats) -> Service:
        """Of sites at distances[demand]."""
        problem, weights = self._problem, self._problem.weights
        beyond = {limit: float(weights[distances > problem.threshold(limit)].sum()) for limit in self._within}
        return Service(
            mean_distance=problem.mean_distance_at(distances),
            longest_distance=float(distances[weights > 0].max()),
            within={limit: max(0.0, 1 - weight / problem.total_weight) for limit, weight in beyond.items()},
        )

    def baseline(self, distances: Floats) -> Baseline | None:
        """Beside sites at distances[demand]."""
        if self._today is None:
            return None
        weights = self._problem.weights
        return Baseline(
            sites=[self._problem.sites.id(site) for site in self._sites.tolist()],
            service=self.service(self._today),
            gaining=float(weights[distances < self._today].sum()),
            losing=float(weights[distances > self._today].sum()),
        )


def _checked_distances(within: Any) -> Sequence[float]:
    if within is None:
        return []
    distances = list(within) if isinstance(within, Iterable) and not isinstance(within, str) else [within]
    for distance in distances:
        require_number("a distance in within", distance, 0)
    return list(map(float, distances))
