"""For each chosen site, the best other site to take its place while the rest stay, and what that swap costs."""

from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.assignment import assign, demand_by_median
from gpuge.costs.between_points import PointCosts
from gpuge.costs.nearness import Nearness
from gpuge.costs.routed import RoadCosts
from gpuge.costs.spatial import is_large
from gpuge.model import MinMax, MinSum, SetCover
from gpuge.model.rules import possible_replacements
from gpuge.problem import Problem
from gpuge.threads import blocks, in_parallel

# In costs looked at: a fifth of a second that any job may spend, and a few minutes for one that asks for alternatives.
_USUAL_WORK = 3e7
_THOROUGH_WORK = 3e10
_WORK_PER_MEDIAN = 30_000
_PASSES = 4
_SHARES_NEARBY = 8
_COSTS_AT_ONCE = 1 << 18
_TIE = 1e-12  # As a share: sums that differ by less are equal but for their order.


class _Catchment(NamedTuple):
    """What one median's demand would cost. Each array is [measures, near + 1]; the last is for any other site."""

    near: Ints
    beside: Floats  # With that site open as well as the median,
    instead: Floats  # and in its place.


def find_replacements(
    problem: Problem, medians: Ints, nearest: Ints, distances: Floats, thorough: bool
) -> dict[str, list[Any]]:
    """Columns for sites.csv, or none if they would take too long. The arrays are those of `Problem.assign`."""
    if _work(problem, len(medians)) > (_THOROUGH_WORK if thorough else _USUAL_WORK):
        return {}
    swaps = _Swaps(problem, medians, nearest, distances)
    objective = problem.model.objective_at(distances, len(medians))
    columns: dict[str, list[Any]] = {"stand_in": [], "stand_in_cost": [], "stand_in_mean_distance": []}
    for slot in range(len(medians)):
        row: tuple[Any, ...] = None, None, None
        if (site := swaps.best(slot)) is not None:
            after = swaps.distances_after(slot, site)
            mean = float(np.average(after[swaps.counted], weights=problem.weights[swaps.counted]))
            row = (
                problem.sites.id(site),
                problem.model.objective_at(after, len(medians)) - objective,
                mean if mean < np.inf else None,
            )
        for column, value in zip(columns.values(), row, strict=True):
            column.append(value)
    return columns


def _work(problem: Problem, p: int) -> float:
    if isinstance(problem.costs, RoadCosts):  # Each median would have its demand routed again.
        return np.inf
    pairs = float(problem.n_demand * problem.n_sites)
    if isinstance(problem.costs, PointCosts) and is_large(*problem.costs.shape):
        pairs *= min(1, _SHARES_NEARBY / p)
    return pairs + p * (_WORK_PER_MEDIAN + _PASSES * (problem.n_demand + problem.n_sites))


class _Swaps:
    """Judges swaps by two *measures*: the goal's charges, and to break ties the distances."""

    def __init__(self, problem: Problem, medians: Ints, nearest: Ints, distances: Floats) -> None:
        self._problem = problem
        self._medians = medians
        self._nearness = Nearness(problem.costs)
        self.counted = problem.weights > 0
        self._first = distances
        self._second = np.full(len(distances), np.inf)
        self._is_longest = isinstance(problem.model.form, MinMax)
        self._is_sum_of_distances = problem.model.form == MinSum() and not problem.penalty
        self._no_route = 2 * float(problem.costs.longest().max())  # Stands for one, in breaking ties.
        self._demand = demand_by_median(nearest, self.counted, len(medians))
        self._catchments = in_parallel(self._catchment, range(len(medians)))
        self._with_one_more = np.zeros((2, problem.n_sites))
        for near, beside, _ in self._catchments:
            self._with_one_more = self._joined(self._with_one_more, self._spread(near, beside))

    def _catchment(self, slot: int) -> _Catchment:
        demand = self._demand[slot]
        costs = self._problem.costs
        if len(demand) and len(self._medians) > 1:
            self._second[demand] = assign(costs, np.delete(self._medians, slot), demand)[1]
        near = self._nearness.around(demand, self._second[demand]) if len(demand) else demand
        beside, instead = np.zeros((2, 2, len(near) + 1))
        for some in blocks(len(demand), max(1, _COSTS_AT_ONCE // (len(near) + 1))):
            rows = demand[some]
            block = np.column_stack([costs.block(rows, near), np.full(len(rows), np.inf)])
            beside = self._joined(beside, self._measures(rows, np.minimum(block, self._first[rows, None])))
            instead = self._joined(instead, self._measures(rows, np.minimum(block, self._second[rows, None])))
        return _Catchment(near, beside, instead)

    def _measures(self, demand: Ints, block: Floats) -> Floats:
        """[measures, columns], of distances block[demand, columns]."""
        weights = self._problem.weights[demand]
        if self._is_sum_of_distances:
            return np.tile(np.einsum("i,ij", weights, block), (2, 1))
        total = np.einsum("i,ij", weights, np.minimum(block, self._no_route))
        charges = self._problem.model.transform.apply(block)
        return np.array([charges.max(axis=0) if self._is_longest else np.einsum("i,ij", weights, charges), total])

    def _joined(self, one: Floats, other: Floats) -> Floats:
        """The measures of two parts of the demand together."""
        return np.array([np.maximum(one[0], other[0]) if self._is_longest else one[0] + other[0], one[1] + other[1]])

    def _spread(self, near: Ints, measures: Floats) -> Floats:
        """[measures, sites]"""
        spread = measures[:, -1:].repeat(self._problem.n_sites, axis=1)
        spread[:, near] = measures[:, :-1]
        return spread

    def best(self, slot: int) -> int | None:
        """None if no site can take that median's place within the rules."""
        near, beside, instead = self._catchments[slot]
        change = instead - beside
        if self._is_longest:
            change[0] = instead[0]
        charge, total = self._joined(self._with_one_more, self._spread(near, change))
        sites = np.flatnonzero(possible_replacements(self._problem.rules, self._medians, slot) & (charge < np.inf))
        if len(sites) and not isinstance(self._problem.model.form, SetCover):
            sites = sites[charge[sites] <= charge[sites].min() * (1 + _TIE)]
        if len(sites):
            return int(sites[total[sites].argmin()])
        return None

    def distances_after(self, slot: int, site: int) -> Floats:
        others = self._first.copy()
        others[self._demand[slot]] = self._second[self._demand[slot]]
        return np.minimum(others, self._problem.costs.block(slice(None), slice(site, site + 1))[:, 0])
