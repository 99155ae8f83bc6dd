"""Smaller stand-ins for a large problem on points: demand merged into cells, and only some of the sites."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, largest, rows_at
from gpuge.bounds.full_pass import Priced, site_negated_reduced_costs
from gpuge.bounds.site_boxes import box_negated_reduced_costs
from gpuge.costs.assignment import assign
from gpuge.costs.between_points import PointCosts
from gpuge.costs.metrics import off_sphere
from gpuge.costs.spatial import SiteIndex, in_order_of_place
from gpuge.model import Model
from gpuge.model.rules import among
from gpuge.neighbours.demand_aggregation import Cells

_LEAST_MERGED = 4  # Points in a cell, on average.
# A tile of demand shares one look-up in the index. It should be a small part of a median's demand, or most of its
# pairs are out of reach; but with too few pairs, its time goes to Python.
_TILES_PER_MEDIAN = 8
_LEAST_PAIRS = 10_000
_TILE_SIZES = (128, 2048)
_CENTRING_STEPS = 4  # Of Weiszfeld's method, which gains little after that.
_NEAREST_PULL = 0.3  # Of the mean distance. No point counts as nearer, or one under a median would hold it fast.
_MEAN_ROUNDING = {"floor": -0.5, "ceil": 0.5}  # Merged demand has unrounded costs.


class Demand(NamedTuple):
    costs: PointCosts  # To all sites.
    weights: Floats
    starts: Ints | None  # [cells] into the points; None if it is the points themselves.


class Level(NamedTuple):
    model: Model
    demand: Demand
    sites: Ints  # As the whole problem numbers them.


class Levels:
    """Keeps the demand of positive weight in order of place, which makes every pass over it kind to the caches."""

    def __init__(self, model: Model, check: Callable[[], None]) -> None:
        assert isinstance(model.costs, PointCosts)
        self._model = model
        self._check = check
        counted = np.flatnonzero(model.weights)
        self.most_cells = len(counted) // _LEAST_MERGED
        self._cells = Cells(rows_at(model.costs.origins, counted), model.weights[counted], self.most_cells + 1, check)
        check()
        costs = replace(model.costs, demand=rows_at(model.costs.demand, counted[self._cells.order]))
        self.points = Demand(costs, self._cells.weights, None)
        self._index: SiteIndex | None = None

    def demand(self, cells: int) -> Demand:
        """In about that many cells; or the points themselves, if merging would save little."""
        self._check()
        if cells > self.most_cells:
            return self.points
        starts = self._cells.starts(cells)
        costs = self.points.costs
        centres, weights = self._cells.merged(starts)
        centres = off_sphere(centres) if costs.spherical else centres
        return Demand(replace(costs, demand=centres, rounding="none"), weights, starts)

    def level(self, demand: Demand, sites: Ints) -> Level:
        self._check()
        sites = sites[in_order_of_place(rows_at(self.points.costs.targets, sites))]
        costs = replace(demand.costs, sites=rows_at(demand.costs.sites, sites))
        rules = among(self._model.rules, sites)
        return Level(self._model.on_other_places(costs, demand.weights, rules=rules), demand, sites)

    def cost(self, medians: Ints) -> float:
        """On the whole problem."""
        distances = assign(self.points.costs, medians, check=self._check)[1]
        return float((self._model.transform.apply(distances) * self.points.weights).sum())

    def carry(self, multipliers: Floats, old: Demand, new: Demand) -> Floats:
        """From prices[old] to prices[new]. All points of a cell pay the same for each unit of weight."""
        if old is new:
            return multipliers
        points = self.points.weights
        transform = self._model.transform
        unit = multipliers / old.weights
        if old.starts is not None:
            unit = np.repeat(unit, np.diff(old.starts, append=len(points)))
        if new.starts is not None:
            carried = np.add.reduceat(unit * points, new.starts)
            # Rounding could lift a price above that of being uncovered, where every site on the map would undercut it.
            if transform.is_flat and transform.limit == np.inf:
                return np.minimum(carried, new.weights)
            return carried
        rounding = _MEAN_ROUNDING.get(self.points.costs.rounding, 0) if transform.radius == np.inf else 0
        return np.maximum(unit + rounding, 0) * points

    def negated_reduced_costs(self, demand: Demand, multipliers: Floats, sites: Ints, boxes: int | None) -> Floats:
        """[all sites], at prices[demand]; 0 but for `sites`. With that many `boxes` of sites, they are overstated."""
        count = len(demand.weights)
        p = self._model.p
        size = np.clip(max(count // (_TILES_PER_MEDIAN * p), _LEAST_PAIRS * p // len(sites)), *_TILE_SIZES)
        tiles = self._cells.starts(1 + count // int(size))
        tiles = tiles if demand.starts is None else np.searchsorted(demand.starts, tiles)
        priced = Priced(demand.costs, demand.weights, multipliers, tiles, self._model.transform)
        if boxes:
            return box_negated_reduced_costs(priced, sites, boxes, self._check)
        return site_negated_reduced_costs(priced, self._index_of(sites), self._check)

    def _index_of(self, sites: Ints) -> SiteIndex:
        """They only ever lose members, so their number tells whether they have changed."""
        self._check()
        if self._index is None or len(self._index.sites) != len(sites):
            self._index = SiteIndex(self.points.costs, sites)
        self._check()
        return self._index

    def thinned(self, sites: Ints, cells: int, medians: Ints, negated_reduced_costs: Floats | None) -> Ints:
        """Some of `sites`, with repeats: the nearest to each of that many cells, and to the middle of each catchment.

        Given savings[all sites], also each cell's best, and the best overall.
        """
        index = self._index_of(sites)
        centres = self.demand(cells).costs
        wanted = np.vstack([centres.origins, self._middles(medians, self.demand(_LEAST_MERGED * cells))])
        nearest = sites[index.around(wanted, 1)[1][:, 0]]
        if negated_reduced_costs is None:
            return nearest
        to_centres = replace(centres, demand=centres.sites, sites=centres.demand)
        own = negated_reduced_costs[sites]
        cell = assign(to_centres, np.arange(len(centres.demand)), sites, self._check)[0]
        most = np.zeros(len(centres.demand))
        best = np.full(len(centres.demand), -1)
        np.maximum.at(most, cell, own)
        tops = np.flatnonzero(own == most[cell])
        np.maximum.at(best, cell[tops], tops)
        return np.concatenate([nearest, sites[best[best >= 0]], sites[largest(own, cells // 2)]])

    def _middles(self, medians: Ints, demand: Demand) -> Floats:
        """[p, axes]: about where each median would serve its own demand best, by straight lines."""
        origins = demand.costs.origins
        middles = demand.costs.targets[medians]
        own = assign(demand.costs, medians, check=self._check)[0]
        served = np.maximum(np.bincount(own, minlength=len(medians)), 1)
        for _ in range(_CENTRING_STEPS):
            distances = np.linalg.norm(origins - middles[own], axis=1)
            least = _NEAREST_PULL * np.bincount(own, distances, len(medians)) / served
            pulls = demand.weights / np.where(least[own] > 0, np.maximum(distances, least[own]), 1)
            total = np.bincount(own, pulls, len(medians))
            sums = np.column_stack([np.bincount(own, pulls * axis, len(medians)) for axis in origins.T])
            middles[total > 0] = sums[total > 0] / total[total > 0, None]
        return middles
