"""The allocation of demand points to the medians of a solution, and the columns of the tables that report it."""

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
    """A row for each demand point, or for each share of one that is split between sites. Every array is [trips]."""

    demand: Ints
    slot: Ints  # The position of the trip's site in the medians.
    distance: Floats
    share: Floats  # The share of the point that makes the trip.
    weight: Floats  # That share of the point's weight.


@dataclass(frozen=True)
class Allocation:
    """Which median serves each demand point, and from how far.

    Only a capacitated solution has `flows`. `nearest` and `distances` then describe each point's largest share.
    """

    problem: Problem
    medians: Ints  # [p]
    nearest: Ints  # [demand]: a position in `medians`.
    distances: Floats  # [demand]; inf for a point that has no route.
    flows: Flows | None = None

    @classmethod
    def of(cls, problem: Problem, medians: Ints, flows: Flows | None = None) -> "Allocation":
        """Return the allocation that the flows describe, or without flows that of each point to its nearest median."""
        if flows is None:
            return cls(problem, medians, *problem.assign(medians))
        largest = flows.rows(flows.largest())
        nearest = np.zeros(problem.n_demand, np.int64)
        distances = np.full(problem.n_demand, np.inf)
        nearest[largest.demand] = _slots(medians, largest.site)
        distances[largest.demand] = problem.costs.between(largest.demand, largest.site)
        return cls(problem, medians, nearest, distances, flows)

    @cached_property
    def trips(self) -> Trips:
        """The trips of all demand. A point that the flows leave out is given one to the first median."""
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
            flows.demand, _slots(self.medians, flows.site), distances, flows.share, flows.part_of(problem.weights)
        )

    @cached_property
    def is_diverted(self) -> Flags:
        """Whether each trip passes over a nearer median, as flags [trips]."""
        return np.asarray(self.trips.distance > self.problem.assign(self.medians)[1][self.trips.demand])

    @cached_property
    def served(self) -> tuple[Floats, Floats]:
        """The distances and the weights of the trips that have a route and a positive weight."""
        counted = (self.trips.weight > 0) & (self.trips.distance < np.inf)
        return self.trips.distance[counted], self.trips.weight[counted]

    def loads(self) -> Floats:
        """Return the load [p] on each median. The problem must have capacities."""
        assert self.problem.capacities
        loads = self.problem.capacities.load[self.trips.demand] * self.trips.share
        return totals(self.trips.slot, loads, len(self.medians))

    def sites(self) -> Columns:
        """Return the columns of a table with a row for each median.

        The mean and the longest distance are over the demand of positive weight, and None for a site that serves none.
        """
        trips = self.trips
        p = len(self.medians)
        counted = (trips.weight > 0) & (trips.distance < np.inf)
        slots = trips.slot[counted]
        weights = trips.weight[counted]
        distances = trips.distance[counted]
        served = np.bincount(slots, weights, p)
        longest = np.full(p, np.nan)
        np.fmax.at(longest, slots, distances)
        mean = np.bincount(slots, weights * distances, p) / np.where(served > 0, served, np.nan)
        existing = self.problem.rules.status[self.medians] == OPEN
        columns = label_columns("site", self.problem.sites, self.medians)
        if existing.any():
            columns["existing"] = _yes_or_no(existing)
        columns |= {
            "demand_served": served.tolist(),
            "points_served": np.bincount(trips.slot[trips.distance < np.inf], minlength=p).tolist(),
            "mean_distance": _finite_or_none(mean),
            "longest_distance": _finite_or_none(longest),
        }
        if self.problem.capacities:
            loads = self.loads()
            capacity = self.problem.capacities.capacity[self.medians]
            use = loads / np.where((capacity > 0) & (capacity < np.inf), capacity, np.nan)
            columns |= {"load": loads.tolist(), "capacity": _finite_or_none(capacity), "use": _finite_or_none(use)}
        return columns

    def assignments(self) -> Columns:
        """Return the columns of a table with a row for each trip. A trip with no route has no site and no distance."""
        problem = self.problem
        trips = self.trips
        ids = [problem.sites.id(site) for site in self.medians.tolist()]
        distances = _finite_or_none(trips.distance)
        served = zip(trips.slot.tolist(), distances, strict=True)
        columns = label_columns("demand", problem.demand, trips.demand) | {
            "site": [None if distance is None else ids[slot] for slot, distance in served],
            "distance": distances,
            "weight": trips.weight.tolist(),
        }
        if problem.capacities:
            columns["load"] = (problem.capacities.load[trips.demand] * trips.share).tolist()
            columns["nearest"] = _yes_or_no(~self.is_diverted)
            if problem.capacities.split:
                columns["share"] = trips.share.tolist()
        return columns


def _slots(medians: Ints, sites: Ints) -> Ints:
    """Return the position in `medians` of each of the sites, all of which must be medians."""
    order = np.argsort(medians)
    return np.asarray(order[np.searchsorted(medians, sites, sorter=order)])


def _yes_or_no(flags: Flags) -> list[str]:
    return list(np.where(flags, "yes", "no").tolist())


def _finite_or_none(values: Floats) -> list[float | None]:
    return [value if value < np.inf else None for value in values.tolist()]


def label_columns(title: str, places: Places, rows: Ints) -> Columns:
    """Return the IDs of these rows in a column called `title`, and their names in a column "name" if they have any.

    Places with no IDs are numbered from 1.
    """
    columns: Columns = {}
    if places.ids is None:
        columns[title] = [str(row + 1) for row in rows.tolist()]
    for name, texts in (title, places.ids), ("name", places.names):
        if texts is not None:
            columns[name] = np.array(list(texts), object)[rows].tolist()
    return columns
