"""The levels of the multilevel scheme: smaller problems on points, by demand aggregation and candidate sampling."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, largest, rows_at
from gpuge.bounds.full_pass import DemandWithMultipliers, site_negated_reduced_costs
from gpuge.bounds.site_boxes import box_negated_reduced_costs
from gpuge.costs.assignment import assign
from gpuge.costs.between_points import PointCosts
from gpuge.costs.metrics import off_sphere
from gpuge.costs.spatial import SiteIndex, in_order_of_place
from gpuge.model import Model
from gpuge.model.rules import among
from gpuge.neighbours.demand_aggregation import Cells

# Aggregated demand has unrounded costs. These are what rounding adds to a cost on average.
_MEAN_ROUNDING = {"floor": -0.5, "ceil": 0.5}


@dataclass(frozen=True)
class LevelsTuning:
    least_points_per_aggregate: int = 4
    """With fewer points in an average aggregate, aggregation would save little."""
    tiles_per_median: int = 8
    """A tile of demand shares one look-up in the index. Most pairs of a larger tile would be out of reach."""
    least_pairs_per_tile: int = 10_000
    """With fewer pairs, a tile's time goes to Python."""
    smallest_tile: int = 128
    """Whatever those two ask for, an average tile has at least this many demand points."""
    largest_tile: int = 2048
    """It has at most this many."""
    centring_aggregates_per_cell: int = 4
    """The catchments' centres are found on this many aggregates of demand for each sampling cell."""
    weiszfeld_steps: int = 4
    """Weiszfeld's method gains little after this many steps."""
    least_weiszfeld_distance: float = 0.3
    """No point counts as nearer than this share of the mean distance, or one at the centre would pin it there."""


TUNING = LevelsTuning()


class Demand(NamedTuple):
    """The demand of a level: either aggregates of the points, or the points themselves."""

    costs: PointCosts
    """These lead to all sites of the whole problem."""
    weights: Floats
    starts: Ints | None
    """Where each aggregate begins among the points. It is None for the points themselves."""


class Level(NamedTuple):
    """A model to search, and how its demand and its sites stand to those of the whole problem."""

    model: Model
    demand: Demand
    sites: Ints
    """The number that each of the level's sites has in the whole problem."""


class Levels:
    """Makes the levels of one model, and carries solutions and Lagrange multipliers between them.

    `points` holds the demand of positive weight in order of place, which makes every pass over it kind to the caches.
    """

    def __init__(self, model: Model, check: Callable[[], None]) -> None:
        assert isinstance(model.costs, PointCosts)
        self._model = model
        self._check = check
        counted = np.flatnonzero(model.weights)
        self.most_aggregates = len(counted) // TUNING.least_points_per_aggregate
        self._cells = Cells(
            rows_at(model.costs.origins, counted), model.weights[counted], self.most_aggregates + 1, check
        )
        check()
        costs = replace(model.costs, demand=rows_at(model.costs.demand, counted[self._cells.order]))
        self.points = Demand(costs, self._cells.weights, None)
        self._index: SiteIndex | None = None

    def aggregate_demand(self, n_aggregates: int) -> Demand:
        """Return the demand in about this many aggregates, or the points themselves if that would save little."""
        self._check()
        if n_aggregates > self.most_aggregates:
            return self.points
        starts = self._cells.starts(n_aggregates)
        costs = self.points.costs
        centres, weights = self._cells.merged(starts)
        if costs.spherical:
            centres = off_sphere(centres)
        return Demand(replace(costs, demand=centres, rounding="none"), weights, starts)

    def level(self, demand: Demand, sites: Ints) -> Level:
        """Return the level that has this demand and these sites, which it puts in order of place."""
        self._check()
        sites = sites[in_order_of_place(rows_at(self.points.costs.targets, sites))]
        costs = replace(demand.costs, sites=rows_at(demand.costs.sites, sites))
        rules = among(self._model.rules, sites)
        return Level(self._model.on_other_places(costs, demand.weights, rules=rules), demand, sites)

    def true_cost(self, medians: Ints) -> float:
        """Return what medians[p] cost on the whole problem."""
        distances = assign(self.points.costs, medians, check=self._check)[1]
        return float((self._model.transform.apply(distances) * self.points.weights).sum())

    def carry_multipliers(self, multipliers: Floats, old: Demand, new: Demand) -> Floats:
        """Return the Lagrange multipliers[new demand] that correspond to multipliers[old demand].

        All points of an aggregate have the same multiplier for each unit of weight. Any multipliers give a valid bound,
        so the corrections for rounding affect only how high it is.
        """
        if old is new:
            return multipliers
        point_weights = self.points.weights
        transform = self._model.transform
        per_weight = multipliers / old.weights
        if old.starts is not None:
            per_weight = np.repeat(per_weight, np.diff(old.starts, append=len(point_weights)))
        if new.starts is not None:
            carried = np.add.reduceat(per_weight * point_weights, new.starts)
            # Float error could lift a multiplier above the cost of being uncovered, which every site would undercut.
            if transform.is_flat and transform.limit == np.inf:
                return np.minimum(carried, new.weights)
            return carried
        mean_rounding = 0.0
        if transform.radius == np.inf:
            mean_rounding = _MEAN_ROUNDING.get(self.points.costs.rounding, 0.0)
        return np.maximum(per_weight + mean_rounding, 0) * point_weights

    def negated_reduced_costs(self, demand: Demand, multipliers: Floats, sites: Ints, n_boxes: int | None) -> Floats:
        """Return the negated reduced costs[all sites] at multipliers[demand]. They are 0 except for `sites`.

        Given `n_boxes`, the sites are taken in that many boxes, which is quicker and overstates the values.
        """
        with_multipliers = DemandWithMultipliers(
            demand.costs, demand.weights, multipliers, self._tiles(demand, len(sites)), self._model.transform
        )
        if n_boxes:
            return box_negated_reduced_costs(with_multipliers, sites, n_boxes, self._check)
        return site_negated_reduced_costs(with_multipliers, self._index_of(sites), self._check)

    def _tiles(self, demand: Demand, n_sites: int) -> Ints:
        """Return starts[tiles]: where in the demand each stretch begins that shares a look-up in the index."""
        n_demand = len(demand.weights)
        p = self._model.p
        wanted_size = max(n_demand // (TUNING.tiles_per_median * p), TUNING.least_pairs_per_tile * p // n_sites)
        size = int(np.clip(wanted_size, TUNING.smallest_tile, TUNING.largest_tile))
        starts = self._cells.starts(1 + n_demand // size)
        if demand.starts is None:
            return starts
        return np.searchsorted(demand.starts, starts)

    def _index_of(self, sites: Ints) -> SiteIndex:
        """Return a spatial index of the sites. They only ever lose members, so their number shows any change."""
        self._check()
        if self._index is None or len(self._index.sites) != len(sites):
            self._index = SiteIndex(self.points.costs, sites)
        self._check()
        return self._index

    def sample_candidates(self, sites: Ints, n_cells: int, medians: Ints, negated_reduced_costs: Floats | None) -> Ints:
        """Return a sample of `sites`, with repeats, that is spread as the demand is.

        It has the site nearest to the centre of each of `n_cells` cells of demand, and of each median's catchment.
        Given negated_reduced_costs[all sites], it also has the best site of each cell, and the best overall.
        """
        index = self._index_of(sites)
        cell_costs = self.aggregate_demand(n_cells).costs
        finer_demand = self.aggregate_demand(TUNING.centring_aggregates_per_cell * n_cells)
        centres = np.vstack([cell_costs.origins, self._catchment_centres(medians, finer_demand)])
        nearest_places = index.around(centres, 1)[1]
        nearest = sites[nearest_places[:, 0]]
        if negated_reduced_costs is None:
            return nearest
        merits = negated_reduced_costs[sites]
        best_of_cells = self._best_of_each_cell(cell_costs, sites, merits)
        best_overall = sites[largest(merits, n_cells // 2)]
        return np.concatenate([nearest, best_of_cells, best_overall])

    def _best_of_each_cell(self, cell_costs: PointCosts, sites: Ints, merits: Floats) -> Ints:
        """Return the site of highest merit in each cell that has any. A site is in the cell of the nearest centre."""
        n_cells = len(cell_costs.demand)
        from_sites_to_cells = replace(cell_costs, demand=cell_costs.sites, sites=cell_costs.demand)
        cell = assign(from_sites_to_cells, np.arange(n_cells), sites, self._check)[0]
        highest_merit = np.zeros(n_cells)
        np.maximum.at(highest_merit, cell, merits)
        winners = np.flatnonzero(merits == highest_merit[cell])
        last_winner = np.full(n_cells, -1)
        np.maximum.at(last_winner, cell[winners], winners)
        return sites[last_winner[last_winner >= 0]]

    def _catchment_centres(self, medians: Ints, demand: Demand) -> Floats:
        """Return centres[p, axes]: about where each median would serve its demand best, by straight lines.

        These are the geometric medians of the catchments, approached by Weiszfeld's method.
        """
        p = len(medians)
        origins = demand.costs.origins
        centres = demand.costs.targets[medians]
        catchment = assign(demand.costs, medians, check=self._check)[0]
        n_served = np.maximum(np.bincount(catchment, minlength=p), 1)
        for _ in range(TUNING.weiszfeld_steps):
            distances = np.linalg.norm(origins - centres[catchment], axis=1)
            floors = TUNING.least_weiszfeld_distance * np.bincount(catchment, distances, p) / n_served
            floor = floors[catchment]
            pulls = demand.weights / np.where(floor > 0, np.maximum(distances, floor), 1)
            total_pull = np.bincount(catchment, pulls, p)
            moments = np.column_stack([np.bincount(catchment, pulls * coordinates, p) for coordinates in origins.T])
            is_pulled = total_pull > 0
            centres[is_pulled] = moments[is_pulled] / total_pull[is_pulled, None]
        return centres
