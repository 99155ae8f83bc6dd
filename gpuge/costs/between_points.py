"""Costs that are distances between points under a metric."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, Selection, rows_at
from gpuge.costs.interface import Costs
from gpuge.costs.metrics import EARTH_RADIUS, METRICS, ROUNDINGS, fill_distances, fill_listed_distances, on_sphere

SLACK = 1e-12  # Two ways to compute one distance differ by far less than this share.


@dataclass(frozen=True, eq=False)
class PointCosts(Costs):
    """Distances are computed on request, so that no float64 matrix is ever held."""

    demand: Floats  # [demand, 2]: x and y, or longitude and latitude.
    sites: Floats  # [sites, 2]
    metric: str
    rounding: str = "none"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.demand), len(self.sites)

    @property
    def has_every_route(self) -> bool:
        return True

    @property
    def unit(self) -> str:
        if self.spherical:
            return "km"
        return ""

    def identity(self) -> tuple[list[str], list[NDArray[Any]]]:
        return [self.metric, self.rounding], [self.demand, self.sites]

    @property
    def spherical(self) -> bool:
        return self.metric == "great_circle"

    @cached_property
    def origins(self) -> Floats:
        """The demand points [demand, axes], in a space where a cost rises with the straight or Manhattan distance."""
        if self.spherical:
            return on_sphere(self.demand)
        return self.demand

    @cached_property
    def targets(self) -> Floats:
        """The sites [sites, axes], in the space of `origins`."""
        if self.sites is self.demand:
            return self.origins
        if self.spherical:
            return on_sphere(self.sites)
        return self.sites

    @property
    def scale(self) -> float:
        """The unrounded cost of a unit of distance in the space of `origins`. On a sphere, arcs cost somewhat more."""
        return {"att": 10**-0.5, "great_circle": EARTH_RADIUS}.get(self.metric, 1.0)

    def between(self, demand: Ints, sites: Ints) -> Floats:
        return self.listed(demand, sites.astype(np.int64)[:, None])[:, 0]

    def longest(self) -> Floats:
        """Return, for every point, the cost across the box around all places."""
        low = np.minimum(self.origins.min(0), self.targets.min(0))
        high = np.maximum(self.origins.max(0), self.targets.max(0))
        across = np.empty((1, 1))
        fill_distances(low[None].copy(), high[:, None].copy(), *self.codes, across)
        return np.full(len(self.demand), across[0, 0] * (1 + SLACK))

    def reach(self, costs: Floats) -> Floats:
        """Return, for each cost, a distance in the space of `origins` within which is every site that costs less."""
        if self.rounding != "none":
            costs = np.ceil(costs)
        return costs * ((1 + SLACK) / self.scale)

    @property
    def codes(self) -> tuple[int, int]:
        """The metric and the rounding, as kernels take them."""
        return METRICS.index(self.metric), ROUNDINGS.index(self.rounding)

    def block(self, demand: Selection, sites: Selection) -> Floats:
        origins = rows_at(self.origins, demand)
        targets = rows_at(self.targets, sites).T.copy()
        out = np.empty((len(origins), targets.shape[1]))
        fill_distances(origins, targets, *self.codes, out)
        return out

    def listed(self, demand: Selection, sites: Ints) -> Floats:
        """Return the costs[demand, count] from each of those points to the sites in its row of sites[demand, count]."""
        places = self.targets.view()
        out = np.empty(sites.shape)
        places.flags.writeable = False  # Or Numba would compile once for each kind of array.
        scratch = np.empty((places.shape[1], sites.shape[1]))
        fill_listed_distances(rows_at(self.origins, demand), places, sites, *self.codes, scratch, out)
        return out
