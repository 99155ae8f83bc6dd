"""Where a problem's float64 costs come from: a stored matrix, listed pairs, points and a metric, or roads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, Selection, rows_at
from gpuge.costs.metrics import EARTH_RADIUS, METRICS, ROUNDINGS, fill_distances, fill_listed_distances, on_sphere
from gpuge.costs.routed import RoadCosts
from gpuge.costs.sparse import SparseCosts

SLACK = 1e-12  # As a share: far more than two ways to compute one distance can differ by.


@dataclass(frozen=True, eq=False)
class MatrixCosts:
    matrix: NDArray[Any]  # [demand, sites]; inf means no route.

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    def block(self, demand: Selection, sites: Selection) -> Floats:
        """A new C-ordered array [demand, sites] of unweighted costs."""
        if isinstance(demand, slice) or isinstance(sites, slice):
            return np.array(self.matrix[demand, sites], dtype=np.float64, order="C")
        return np.array(self.matrix[np.ix_(demand, sites)], dtype=np.float64, order="C")

    def between(self, demand: Ints, sites: Ints) -> Floats:
        """The cost from each of `demand` to its own one of `sites`."""
        return self.matrix[demand, sites].astype(np.float64)


@dataclass(frozen=True, eq=False)
class PointCosts:
    """Distances computed on request, so that no float64 matrix is ever held."""

    demand: Floats
    sites: Floats
    metric: str
    rounding: str = "none"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.demand), len(self.sites)

    @property
    def spherical(self) -> bool:
        return self.metric == "great_circle"

    @cached_property
    def origins(self) -> Floats:
        """[demand, axes], in a space where a cost rises with the straight or the Manhattan distance."""
        return on_sphere(self.demand) if self.spherical else self.demand

    @cached_property
    def targets(self) -> Floats:
        """[sites, axes], as `origins`."""
        if self.sites is self.demand:
            return self.origins
        return on_sphere(self.sites) if self.spherical else self.sites

    @property
    def scale(self) -> float:
        """Before rounding, a cost is this many times the distance in that space; on a sphere, somewhat more."""
        return {"att": 10**-0.5, "great_circle": EARTH_RADIUS}.get(self.metric, 1.0)

    def between(self, demand: Ints, sites: Ints) -> Floats:
        """The cost from each of `demand` to its own one of `sites`."""
        return self.listed(demand, sites.astype(np.int64)[:, None])[:, 0]

    def longest(self) -> Floats:
        """[demand]: at least each point's largest cost, by the box around all places."""
        low = np.minimum(self.origins.min(0), self.targets.min(0))
        high = np.maximum(self.origins.max(0), self.targets.max(0))
        across = np.empty((1, 1))
        fill_distances(low[None].copy(), high[:, None].copy(), *self.codes, across)
        return np.full(len(self.demand), across[0, 0] * (1 + SLACK))

    def reach(self, costs: Floats) -> Floats:
        """At least the distance in that space to any site that costs less."""
        return (costs if self.rounding == "none" else np.ceil(costs)) * ((1 + SLACK) / self.scale)

    @property
    def codes(self) -> tuple[int, int]:
        """The metric and the rounding, as kernels take them."""
        return METRICS.index(self.metric), ROUNDINGS.index(self.rounding)

    def block(self, demand: Selection, sites: Selection) -> Floats:
        """A new C-ordered array [demand, sites] of unweighted costs."""
        origins, targets = rows_at(self.origins, demand), rows_at(self.targets, sites).T.copy()
        out = np.empty((len(origins), targets.shape[1]))
        fill_distances(origins, targets, *self.codes, out)
        return out

    def listed(self, demand: Selection, sites: Ints) -> Floats:
        """[demand, count]: from each of `demand` to its own sites[demand, count]."""
        places, out = self.targets.view(), np.empty(sites.shape)
        places.flags.writeable = False  # Or Numba would compile once for each kind of array.
        scratch = np.empty((places.shape[1], sites.shape[1]))
        fill_listed_distances(rows_at(self.origins, demand), places, sites, *self.codes, scratch, out)
        return out


Costs = MatrixCosts | SparseCosts | PointCosts | RoadCosts
