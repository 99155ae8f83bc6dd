"""Capacities and loads as arrays."""

from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Floats
from gpuge.constraints.stated import Constraints
from gpuge.errors import InputError, listing
from gpuge.model.places import Places
from gpuge.problem.checks import LARGEST

TOLERANCE = 1e-9  # As a share of a capacity, so that loads of 0.1 and 0.2 fit into 0.3.


class Capacities(NamedTuple):
    capacity: Floats  # [sites]; inf means no limit.
    limit: Floats  # [sites]: with the tolerance. Loads are compared with this.
    load: Floats  # [demand]
    split: bool


def make_capacities(given: Constraints, weights: Floats, demand: Places, sites: Places, count: int) -> Capacities:
    """For `count` sites."""
    capacity = _array("capacity", given.capacity, sites, count)
    capacity[np.isnan(capacity)] = np.inf
    load = weights.copy() if given.load is None else _array("load", given.load, demand, len(weights))
    for name, values, places, is_wrong in (
        ("capacity", capacity, sites, capacity < 0),
        ("load", load, demand, ~((load >= 0) & (load <= LARGEST))),
    ):
        if len(wrong := np.flatnonzero(is_wrong)):
            value = "missing" if np.isnan(values[wrong[0]]) else f"{values[wrong[0]]:g}"
            raise InputError(f"the {name} of {places.id(wrong[0])!r} is {value}; give a finite number of 0 or more")
    capacity[capacity > LARGEST] = np.inf
    return Capacities(capacity, capacity * (1 + TOLERANCE), load, given.split)


def _array(name: str, given: Any, places: Places, count: int) -> Floats:
    what = "sites" if name == "capacity" else "demand points"
    if isinstance(given, dict):
        ids = places.all_ids(count)
        if unknown := sorted(given.keys() - ids):
            raise InputError(f"constraints.{name} names {listing(unknown)}, but the {what} are {listing(ids)}")
        given = tuple(given.get(own) for own in ids)
    if not isinstance(given, tuple):
        return np.full(count, float(given))
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"constraints.{name} must be numbers: {error}") from None
    if values.shape != (count,):
        raise InputError(f"constraints.{name} has shape {values.shape} for {count} {what}; give one number for each")
    return values


def in_words(capacities: Capacities) -> str:
    limited = capacities.capacity[capacities.capacity < np.inf]
    if not len(limited):
        sizes = "any size"
    else:
        sizes = f"{limited.min():,.10g}"
        if limited.max() > limited.min():
            sizes += f" to {limited.max():,.10g}"
        if unlimited := len(capacities.capacity) - len(limited):
            sizes += f", with no limit at {unlimited:,} of the sites"
    how = "a point may be shared between sites" if capacities.split else "each point goes whole to one site"
    return f"capacities of {sizes}, for a total load of {capacities.load.sum():,.10g}; {how}"
