"""`constraints.capacity`, with `constraints.load` and `constraints.split`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuge.arrays import LARGEST, Flags, Floats
from gpuge.errors import InputError, listing
from gpuge.model import Model, Solution
from gpuge.model.flows import TOLERANCE, Capacities
from gpuge.model.places import Places

if TYPE_CHECKING:
    from gpuge.problem import Problem


@dataclass(frozen=True)
class Capacity:
    """With y[j] = 1 if site j is chosen, and x[i, j] the share of demand point i that goes to it, for each site j:

        sum over i of load[i] * x[i, j] <= capacity[j] * y[j].

    Unless points may be `split`, each x[i, j] is 0 or 1. The fields are those of `Constraints`.
    """

    is_about_trips: ClassVar[bool] = True

    capacity: Any
    load: Any
    split: bool

    def formulate(self, problem: "Problem", model: Model) -> Model:
        capacity = _as_array("capacity", self.capacity, problem.sites, problem.n_sites, "sites")
        capacity[np.isnan(capacity)] = np.inf
        if self.load is None:
            load = problem.weights.copy()
        else:
            load = _as_array("load", self.load, problem.demand, problem.n_demand, "demand points")
        _require_amounts("capacity", capacity, problem.sites, capacity >= 0)
        _require_amounts("load", load, problem.demand, (load >= 0) & (load <= LARGEST))
        capacity[capacity > LARGEST] = np.inf
        capacities = Capacities(capacity=capacity, limit=capacity * (1 + TOLERANCE), load=load, split=self.split)
        return model.restricted(_words(capacities), capacities=capacities)

    def violations(self, problem: "Problem", solution: Solution) -> Iterator[str]:
        capacities = problem.capacities
        flows = solution.flows
        assert capacities is not None and flows is not None
        names = problem.model.labels.of_sites
        needs_site = (problem.weights > 0) | (capacities.load > 0)
        placed = np.bincount(flows.demand, flows.share, problem.n_demand)
        if (flows.share <= 0).any() or (np.abs(placed[needs_site] - 1) > TOLERANCE).any():
            yield "the shares of some demand point do not add up to 1"
        if not self.split and (flows.share != 1).any():
            yield "some demand point is split between sites"
        if len(unchosen := np.setdiff1d(flows.site, solution.medians)):
            yield f"site {names(unchosen)} is given demand and is not chosen"
        used = np.bincount(flows.site, flows.part_of(capacities.load), problem.n_sites)
        if len(overfull := np.flatnonzero(used > capacities.limit)):
            yield f"site {names(overfull)} is given more than its capacity"
        longest = solution.trip_distances[needs_site[flows.demand]].max()
        limit = problem.constraints.max_distance
        if longest == np.inf or (limit is not None and longest > problem.threshold(limit)):
            yield "some load has no route to its site, or too long a one"


def _as_array(name: str, given: Any, places: Places, count: int, what: str) -> Floats:
    """Return a value for each of `count` places, from a number, a tuple or a dict by ID. A missing one is NaN."""
    if isinstance(given, dict):
        ids = places.all_ids(count)
        if unknown := sorted(given.keys() - ids):
            raise InputError(f"constraints.{name} names {listing(unknown)}, but the {what} are {listing(ids)}")
        given = tuple(map(given.get, ids))
    if not isinstance(given, tuple):
        return np.full(count, float(given))
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"constraints.{name} must be numbers: {error}") from None
    if values.shape != (count,):
        raise InputError(f"constraints.{name} has shape {values.shape} for {count} {what}; give one number for each")
    return values


def _require_amounts(name: str, values: Floats, places: Places, is_valid: Flags) -> None:
    """Raise `InputError`, naming the first such place, if any capacity or load is not valid."""
    if is_valid.all():
        return
    first = int(np.argmin(is_valid))
    value = f"{values[first]:g}"
    if np.isnan(values[first]):
        value = "missing"
    raise InputError(f"the {name} of {places.id(first)!r} is {value}; give a finite number of 0 or more")


def _words(capacities: Capacities) -> str:
    """Return the constraint in a planner's words, for `Labels.rule_words`."""
    limited = capacities.capacity[capacities.capacity < np.inf]
    if not len(limited):
        sizes = "any size"
    else:
        sizes = f"{limited.min():,.10g}"
        if limited.max() > limited.min():
            sizes += f" to {limited.max():,.10g}"
        if unlimited := len(capacities.capacity) - len(limited):
            sizes += f", with no limit at {unlimited:,} of the sites"
    amounts = f"capacities of {sizes}, for a total load of {capacities.load.sum():,.10g}"
    if capacities.split:
        return f"{amounts}; a point may be shared between sites"
    return f"{amounts}; each point goes whole to one site"
