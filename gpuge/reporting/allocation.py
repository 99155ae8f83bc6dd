"""Who is served by which site, as columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, totals
from gpuge.model.flows import Flows, joined
from gpuge.model.places import Places
from gpuge.model.rules import OPEN
from gpuge.problem import Problem

Columns = dict[str, list[Any]]


class Trips(NamedTuple):
    demand: Ints
    place: Ints  # In the medians.
    distance: Floats
    share: Floats  # Of the point,
    weight: Floats  # and that share of its weight.


@dataclass(frozen=True)
class Allocation:
    problem: Problem
    medians: Ints  # [p]
    nearest: Ints  # [demand]: a place in `medians`.
    distances: Floats  # [demand]; inf for a point that has no route.
    flows: Flows | None = None  # Under capacities. The two arrays are then those of each point's largest share.

    @classmethod
    def of(cls, problem: Problem, medians: Ints, flows: Flows | None = None) -> "Allocation":
        if flows is None:
            return cls(problem, medians, *problem.assign(medians))
        main = flows.rows(flows.largest())
        nearest = np.zeros(problem.n_demand, np.int64)
        distances = np.full(problem.n_demand, np.inf)
        nearest[main.demand], distances[main.demand] = (
            _places(medians, main.site),
            problem.costs.between(main.demand, main.site),
        )
        return cls(problem, medians, nearest, distances, flows)

    @cached_property
    def trips(self) -> Trips:
        """One for each demand point, or for each share of one."""
        problem = self.problem
        flows = self.flows
        if flows is None:
            return Trips(
                np.arange(problem.n_demand), self.nearest, self.distances, np.ones(problem.n_demand), problem.weights
            )
        unplaced = np.setdiff1d(np.arange(problem.n_demand), flows.demand)
        flows = joined(flows, Flows(unplaced, np.full(len(unplaced), self.medians[0]), np.ones(len(unplaced))))
        distances = problem.costs.between(flows.demand, flows.site)
        return Trips(
            flows.demand, _places(self.medians, flows.site), distances, flows.share, flows.part_of(problem.weights)
        )

    @cached_property
    def is_diverted(self) -> Flags:
        """[trips]: whether another chosen site is nearer."""
        return np.asarray(self.trips.distance > self.problem.assign(self.medians)[1][self.trips.demand])

    @cached_property
    def served(self) -> tuple[Floats, Floats]:
        """The distances and the weights of the trips that have both."""
        counted = (self.trips.weight > 0) & (self.trips.distance < np.inf)
        return self.trips.distance[counted], self.trips.weight[counted]

    def loads(self) -> Floats:
        """[p], under capacities."""
        assert self.problem.capacities
        loads = self.problem.capacities.load[self.trips.demand] * self.trips.share
        return totals(self.trips.place, loads, len(self.medians))

    def sites(self) -> Columns:
        """Mean and longest distance are over the demand of positive weight; None for a site that serves none."""
        trips = self.trips
        p = len(self.medians)
        counted = (trips.weight > 0) & (trips.distance < np.inf)
        nearest = trips.place[counted]
        weights = trips.weight[counted]
        distances = trips.distance[counted]
        served = np.bincount(nearest, weights, p)
        longest = np.full(p, np.nan)
        np.fmax.at(longest, nearest, distances)
        mean = np.bincount(nearest, weights * distances, p) / np.where(served > 0, served, np.nan)
        existing = self.problem.rules.status[self.medians] == OPEN
        columns = identity("site", self.problem.sites, self.medians)
        if existing.any():
            columns["existing"] = _yes_or_no(existing)
        columns |= {
            "demand_served": served.tolist(),
            "points_served": np.bincount(trips.place[trips.distance < np.inf], minlength=p).tolist(),
            "mean_distance": _finite(mean),
            "longest_distance": _finite(longest),
        }
        if self.problem.capacities:
            loads = self.loads()
            capacity = self.problem.capacities.capacity[self.medians]
            use = loads / np.where((capacity > 0) & (capacity < np.inf), capacity, np.nan)
            columns |= {"load": loads.tolist(), "capacity": _finite(capacity), "use": _finite(use)}
        return columns

    def assignments(self) -> Columns:
        problem = self.problem
        trips = self.trips
        ids = [problem.sites.id(site) for site in self.medians.tolist()]
        distances = _finite(trips.distance)
        served = zip(trips.place.tolist(), distances, strict=True)
        columns = identity("demand", problem.demand, trips.demand) | {
            "site": [None if distance is None else ids[place] for place, distance in served],
            "distance": distances,
            "weight": trips.weight.tolist(),
        }
        if problem.capacities:
            columns["load"] = (problem.capacities.load[trips.demand] * trips.share).tolist()
            columns["nearest"] = _yes_or_no(~self.is_diverted)
            if problem.capacities.split:
                columns["share"] = trips.share.tolist()
        return columns


def _places(medians: Ints, sites: Ints) -> Ints:
    order = np.argsort(medians)
    return np.asarray(order[np.searchsorted(medians, sites, sorter=order)])


def _yes_or_no(flags: Flags) -> list[str]:
    return list(np.where(flags, "yes", "no").tolist())


def _finite(values: Floats) -> list[float | None]:
    return [value if value < np.inf else None for value in values.tolist()]


def identity(title: str, places: Places, rows: Ints) -> Columns:
    columns = {title: [str(row + 1) for row in rows.tolist()]} if places.ids is None else {}
    for name, texts in (title, places.ids), ("name", places.names):
        if texts is not None:
            columns[name] = np.array(list(texts), object)[rows].tolist()
    return columns
