"""The best replacement for each median while the others stay, and what that swap (vertex substitution) costs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.assignment import assign, demand_by_median
from gpuge.costs.between_points import PointCosts
from gpuge.costs.nearness import Nearness
from gpuge.costs.routed import RoadCosts
from gpuge.costs.spatial import is_large
from gpuge.model import MinMax, MinSum, SetCover
from gpuge.model.black_box import BlackBox
from gpuge.model.rules import possible_replacements
from gpuge.problem import Problem
from gpuge.threads import blocks, in_parallel


@dataclass(frozen=True)
class ReplacementTuning:
    """The limits on finding replacements. Work is counted in the number of costs that are looked at."""

    usual_work: float = 3e7
    """Any job may spend this much, which takes a fifth of a second."""
    thorough_work: float = 3e10
    """A job that asks for alternatives may spend this much, which takes a few minutes."""
    work_per_median: int = 30_000
    """Each median is taken to need this much work whatever the size of the problem."""
    passes: int = 4
    """Each median is also taken to need this many passes over the demand and the sites."""
    shares_nearby: int = 8
    """With a spatial index, each point is taken to look at this many medians' share of the sites."""
    costs_at_once: int = 1 << 18
    """A block of costs has at most this many, which limits the memory that a thread needs."""
    tie_tolerance: float = 1e-12
    """Sums that differ by less than this share are equal but for the order of their terms."""


TUNING = ReplacementTuning()


class _Catchment(NamedTuple):
    """What the demand of one median would cost if another site were opened.

    Both arrays are [measures, near + 1], for the measures that `_Swaps` defines. Their last column is for any site
    that is not near.
    """

    near: Ints  # The sites that may be nearer to some of this demand than its second nearest median is.
    beside: Floats  # The measures with each site open as well as the median.
    instead: Floats  # The measures with each site open in place of the median.


def find_replacements(
    problem: Problem, medians: Ints, nearest: Ints, distances: Floats, thorough: bool
) -> dict[str, list[Any]]:
    """Return the columns of sites.csv that describe each median's replacement, or none if that would take too long.

    `nearest` and `distances` are the arrays [demand] of `Problem.assign`. `thorough` allows much more work.
    """
    most_work = TUNING.usual_work
    if thorough:
        most_work = TUNING.thorough_work
    if _estimated_work(problem, len(medians)) > most_work:
        return {}
    swaps = _Swaps(problem, medians, nearest, distances)
    objective = problem.model.objective_at(distances, medians)
    ids: list[str | None] = [None] * len(medians)
    extra_costs: list[float | None] = [None] * len(medians)
    mean_distances: list[float | None] = [None] * len(medians)
    for slot in range(len(medians)):
        site = swaps.best_replacement(slot)
        if site is None:
            continue
        after = swaps.distances_after(slot, site)
        ids[slot] = problem.sites.id(site)
        swapped = np.append(np.delete(medians, slot), site)
        extra_costs[slot] = problem.model.objective_at(after, swapped) - objective
        mean = float(np.average(after[swaps.has_weight], weights=problem.weights[swaps.has_weight]))
        if mean < np.inf:
            mean_distances[slot] = mean
    return {"stand_in": ids, "stand_in_cost": extra_costs, "stand_in_mean_distance": mean_distances}


def _estimated_work(problem: Problem, p: int) -> float:
    """Return about how many costs must be looked at to find a replacement for every median."""
    if isinstance(problem.costs, RoadCosts):  # Each median would have its demand routed again.
        return np.inf
    if isinstance(problem.model.form, BlackBox):  # Each swap would be a call of the user's function on all demand.
        return np.inf
    pairs = float(problem.n_demand * problem.n_sites)
    if isinstance(problem.costs, PointCosts) and is_large(*problem.costs.shape):
        pairs *= min(1, TUNING.shares_nearby / p)
    return pairs + p * (TUNING.work_per_median + TUNING.passes * (problem.n_demand + problem.n_sites))


class _Swaps:
    """Evaluates swaps by two *measures*: the goal's transformed cost and, to break ties, the weighted distance."""

    def __init__(self, problem: Problem, medians: Ints, nearest: Ints, distances: Floats) -> None:
        self._problem = problem
        self._medians = medians
        self._nearness = Nearness(problem.costs)
        self.has_weight = problem.weights > 0
        self._first = distances
        self._second = np.full(len(distances), np.inf)
        self._is_min_max = isinstance(problem.model.form, MinMax)
        self._is_sum_of_distances = problem.model.form == MinSum() and not problem.penalty
        # In breaking ties, a missing route counts as this distance.
        self._no_route = 2 * float(problem.costs.longest().max())
        self._demand = demand_by_median(nearest, self.has_weight, len(medians))
        self._catchments = in_parallel(self._catchment, range(len(medians)))
        # These are the measures [measures, sites] of all demand, with each site open as well as the medians.
        self._with_one_more = np.zeros((2, problem.n_sites))
        for near, beside, _ in self._catchments:
            self._with_one_more = self._combined(self._with_one_more, self._for_all_sites(near, beside))

    def _catchment(self, slot: int) -> _Catchment:
        """Return the catchment of the median in this slot, and store its demand's distances to their second nearest."""
        demand = self._demand[slot]
        costs = self._problem.costs
        if len(demand) and len(self._medians) > 1:
            self._second[demand] = assign(costs, np.delete(self._medians, slot), demand)[1]
        if len(demand):
            near = self._nearness.around(demand, self._second[demand])
        else:
            near = np.empty_like(demand)
        beside, instead = np.zeros((2, 2, len(near) + 1))
        for some in blocks(len(demand), max(1, TUNING.costs_at_once // (len(near) + 1))):
            rows = demand[some]
            block = np.column_stack([costs.block(rows, near), np.full(len(rows), np.inf)])
            beside = self._combined(beside, self._measures(rows, np.minimum(block, self._first[rows, None])))
            instead = self._combined(instead, self._measures(rows, np.minimum(block, self._second[rows, None])))
        return _Catchment(near, beside, instead)

    def _measures(self, demand: Ints, block: Floats) -> Floats:
        """Return the measures [measures, columns] of this demand at the distances block[demand, columns]."""
        weights = self._problem.weights[demand]
        if self._is_sum_of_distances:
            return np.tile(np.einsum("i,ij", weights, block), (2, 1))
        total = np.einsum("i,ij", weights, np.minimum(block, self._no_route))
        transformed = self._problem.model.transform.apply(block)
        if self._is_min_max:
            return np.array([transformed.max(axis=0), total])
        return np.array([np.einsum("i,ij", weights, transformed), total])

    def _combined(self, one: Floats, other: Floats) -> Floats:
        """Return the measures of two parts of the demand together."""
        total = one[1] + other[1]
        if self._is_min_max:
            return np.array([np.maximum(one[0], other[0]), total])
        return np.array([one[0] + other[0], total])

    def _for_all_sites(self, near: Ints, measures: Floats) -> Floats:
        """Return a catchment's measures[measures, near + 1] as [measures, sites]."""
        expanded = measures[:, -1:].repeat(self._problem.n_sites, axis=1)
        expanded[:, near] = measures[:, :-1]
        return expanded

    def best_replacement(self, slot: int) -> int | None:
        """Return the best site to replace the median in this slot, or None if no swap is feasible."""
        near, beside, instead = self._catchments[slot]
        change = instead - beside
        if self._is_min_max:
            change[0] = instead[0]
        cost, total = self._combined(self._with_one_more, self._for_all_sites(near, change))
        sites = np.flatnonzero(possible_replacements(self._problem.rules, self._medians, slot) & (cost < np.inf))
        if len(sites) and not isinstance(self._problem.model.form, SetCover):
            sites = sites[cost[sites] <= cost[sites].min() * (1 + TUNING.tie_tolerance)]
        if len(sites):
            return int(sites[total[sites].argmin()])
        return None

    def distances_after(self, slot: int, site: int) -> Floats:
        """Return the distances [demand] to the nearest median, once `site` has replaced the one in this slot."""
        others = self._first.copy()
        others[self._demand[slot]] = self._second[self._demand[slot]]
        return np.minimum(others, self._problem.costs.block(slice(None), slice(site, site + 1))[:, 0])
