"""Smaller stand-ins for a large problem on points: demand merged into cells, and only some of the sites."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, largest
from gpuge.bounds.full_pass import total_savings
from gpuge.neighbours.cells import Cells
from gpuge.problem import Problem
from gpuge.problem.assignment import assign
from gpuge.problem.costs import PointCosts
from gpuge.problem.metrics import off_sphere
from gpuge.problem.rules import among
from gpuge.problem.spatial import SiteIndex

_LEAST_MERGED = 4  # Points in a cell, on average.
# Demand points that share one look-up in the index: a small part of a median's, or most pairs would be out of reach.
_TILES_PER_MEDIAN, _LEAST_TILE, _MOST_TILE = 8, 128, 1024
_SITES_IN_A_CELL = 16  # When sites are put in order of place; a few cache lines' worth.
_MEAN_ROUNDING = {"floor": -0.5, "ceil": 0.5}  # Merged demand has unrounded costs.


class Demand(NamedTuple):
    costs: PointCosts  # To all sites.
    weights: Floats
    starts: Ints | None  # [cells] into the points; None if it is the points themselves.


class Level(NamedTuple):
    problem: Problem
    demand: Demand
    sites: Ints  # As the whole problem numbers them.


class Levels:
    """Keeps the demand of positive weight in order of place, which makes every pass over it kind to the caches."""

    def __init__(self, problem: Problem, check: Callable[[], None]) -> None:
        assert isinstance(problem.costs, PointCosts)
        self._problem, self._check, counted = problem, check, np.flatnonzero(problem.weights)
        self._most_cells = len(counted) // _LEAST_MERGED
        self._cells = Cells(problem.costs.origins[counted], problem.weights[counted], self._most_cells + 1, check)
        costs = replace(problem.costs, demand=problem.costs.demand[counted[self._cells.order]])
        self.points = Demand(costs, self._cells.weights, None)
        self._index: SiteIndex | None = None

    def demand(self, cells: int) -> Demand:
        """In about that many cells; or the points themselves, if merging would save little."""
        if cells > self._most_cells:
            return self.points
        starts, costs = self._cells.starts(cells), self.points.costs
        centres, weights = self._cells.merged(starts)
        centres = off_sphere(centres) if costs.spherical else centres
        return Demand(replace(costs, demand=centres, rounding="none"), weights, starts)

    def level(self, demand: Demand, sites: Ints) -> Level:
        positions = self.points.costs.targets[sites]
        sites = sites[Cells(positions, np.ones(len(sites)), len(sites) // _SITES_IN_A_CELL + 1, self._check).order]
        costs = replace(demand.costs, sites=demand.costs.sites[sites])
        return Level(self._problem.stand_in(costs, demand.weights, among(self._problem.rules, sites)), demand, sites)

    def cost(self, medians: Ints) -> float:
        """On the whole problem."""
        return float((assign(self.points.costs, medians, check=self._check)[1] * self.points.weights).sum())

    def carry(self, prices: Floats, old: Demand, new: Demand) -> Floats:
        """From prices[old] to prices[new]. All points of a cell pay the same for each unit of weight."""
        if old is new:
            return prices
        points, rounding = self.points.weights, _MEAN_ROUNDING.get(self.points.costs.rounding, 0)
        unit = prices / old.weights
        if old.starts is not None:
            unit = np.repeat(unit, np.diff(old.starts, append=len(points)))
        if new.starts is None:
            return np.maximum(unit + rounding, 0) * points
        return np.add.reduceat(unit * points, new.starts)

    def savings(self, demand: Demand, prices: Floats, sites: Ints) -> Floats:
        """[all sites], at prices[demand]; 0 but for `sites`, which never gain a member from one call to the next."""
        if self._index is None or len(self._index.sites) > len(sites):
            self._index = SiteIndex(self.points.costs, sites)
        count = len(demand.weights)
        tiles = self._cells.starts(1 + min(count // _LEAST_TILE, max(_TILES_PER_MEDIAN * self._problem.p, count // _MOST_TILE)))
        tiles = tiles if demand.starts is None else np.searchsorted(demand.starts, tiles)
        return total_savings(demand.costs, demand.weights, prices, tiles, self._index, self._check)

    def thinned(self, sites: Ints, cells: int, savings: Floats | None) -> Ints:
        """Some of `sites`, with repeats: for each of that many cells of demand, the nearest.

        Given savings[all sites], also each cell's best, and the best overall.
        """
        centres = self.demand(cells).costs
        nearest = sites[assign(centres, sites, check=self._check)[0]]
        if savings is None:
            return nearest
        to_centres, own = replace(centres, demand=centres.sites, sites=centres.demand), savings[sites]
        cell = assign(to_centres, np.arange(len(nearest)), sites, self._check)[0]
        most = np.zeros(len(nearest))
        np.maximum.at(most, cell, own)
        best = np.flatnonzero(own == most[cell])
        best = best[np.unique(cell[best], return_index=True)[1]]
        return np.concatenate([nearest, sites[best], sites[largest(own, cells // 2)]])
