"""The multilevel scheme, which searches a large problem on points from coarse to fine.

A coarse level is made by demand aggregation and candidate sampling, and is searched for a few generations. Its
Lagrange multipliers then give a reduced cost for every site of the whole problem. Those give a bound, rule sites out by
reduced-cost fixing, and pick the sites of the next level. The last level has all demand and every site that is left.
The objective and the bound that the scheme reports are always those of the whole problem.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.bound import TRIVIAL_BOUND, Bound
from gpuge.bounds.full_pass import dual_value
from gpuge.costs.spatial import is_large
from gpuge.model import Model
from gpuge.model.rules import CLOSED
from gpuge.neighbours.candidate_lists import CandidateLists, first_entries
from gpuge.neighbours.shortlists import share_that_matters
from gpuge.search.core.context import Context
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.interchange.guided_run import BoundStart, GuidedRun
from gpuge.search.interchange.list_incumbent import ListIncumbent
from gpuge.search.multilevel.level_size import LevelSize
from gpuge.search.multilevel.levels import Demand, Level, Levels

# This begins the search of one level, as `InterchangeEngine.start` does.
Start = Callable[[Context, ListIncumbent, np.random.Generator, BoundStart], GuidedRun]

# A problem within both of these is searched as it stands: its lists are quickly made, and stay near the caches.
_MOST_DIRECT_ENTRIES = 8_000_000
_MOST_DIRECT_POINTS = 20_000
_LEAST_KEPT_ESTIMATE = 0.02  # A site whose primal estimate is above this goes on to the next level.
_PAIRS_PER_ENTRY = 4  # A pass costs this many pairs in the time that a search reads one list entry.


def needs_levels(model: Model) -> bool:
    """Return whether a model on points is too large to be searched as it stands."""
    if not is_large(*model.costs.shape):
        return False
    if model.n_demand > _MOST_DIRECT_POINTS:
        return True
    return first_entries(*model.costs.shape, model.p, share_that_matters(model)) > _MOST_DIRECT_ENTRIES


class MultilevelScheme:
    """One run of the scheme. Each step is a generation on the present level, or a refinement to the next."""

    def __init__(self, start: Start, context: Context, best: Incumbent, rng: np.random.Generator) -> None:
        model = context.model
        self._start = start
        self._context = context
        self._best = best
        self._rng = rng
        self._p = model.p
        self._rules = model.rules  # The sites that are ruled out get closed in these too.
        self._levels = Levels(model, context.deadline.check)
        most_aggregates = 0
        if context.may_aggregate:
            most_aggregates = self._levels.most_aggregates
        self._size = LevelSize(
            n_points=len(self._levels.points.weights),
            most_aggregates=most_aggregates,
            n_sites=len(self._allowed_sites()),
            p=self._p,
            # The clique multipliers of a separation hold only among the sites of their level.
            keep_all_sites=len(self._rules.conflict) > 0,
            share=share_that_matters(model),
        )
        self._may_use_boxes = model.transform.radius == math.inf  # Boxes need costs that are convex.
        self._earlier_work = 0.0
        self._bound = TRIVIAL_BOUND
        self._run: GuidedRun | None = None
        self._level: Level
        self._enter_level(best.medians, None, None)

    @property
    def bound(self) -> Bound | None:
        """The best lower bound on the whole problem, or None while it says nothing."""
        if self._bound.value > 0 or self._best.cost == 0:
            return self._bound
        return None

    @property
    def work(self) -> float:
        """The work on all levels so far, counted in list entries."""
        if self._run is None:
            return self._earlier_work
        return self._earlier_work + self._run.work

    def step(self) -> None:
        assert self._run is not None
        if not self._is_last and self._level_best.generation + 1 >= self._size.generations:
            self._refine()
            return
        try:
            self._run.step()
            self._level_best.end_generation()
        finally:
            self._collect_from_level()

    def _allowed_sites(self) -> Ints:
        return np.flatnonzero(self._rules.status != CLOSED)

    def _enter_level(self, kept: Ints, negated_reduced_costs: Floats | None, multipliers: Floats | None) -> None:
        """Make the next level, which has the `kept` sites among others, and begin to search it from the incumbent.

        negated_reduced_costs[sites] and multipliers[demand] come from the level before. The first level has neither.
        """
        levels = self._levels
        deadline = self._context.deadline
        self._is_last = self._size.is_last
        if self._is_last:
            demand = levels.points
        else:
            demand = levels.aggregate_demand(self._size.n_aggregates)
        sites = self._allowed_sites()
        if self._size.is_sampled and not self._is_last:
            n_cells = self._size.n_sampling_cells
            sites = np.append(levels.sample_candidates(sites, n_cells, self._best.medians, negated_reduced_costs), kept)
        if multipliers is not None:
            multipliers = levels.carry_multipliers(multipliers, self._level.demand, demand)

        is_median, is_taken = np.zeros((2, len(self._rules.status)), np.bool_)
        is_median[self._best.medians] = True
        is_taken[sites] = True
        is_taken &= self._rules.status != CLOSED
        level = levels.level(demand, np.flatnonzero(is_median | is_taken))
        self._level = level

        medians = np.flatnonzero(is_median[level.sites]).astype(np.int32)
        self._level_best = ListIncumbent(CandidateLists(level.model, deadline.check), medians, deadline, None)
        self._collected_cost = self._level_best.cost
        self._level_best.evaluations = 0
        context = replace(self._context, model=level.model)
        bound_start = BoundStart(multipliers, only_multipliers=not self._is_last)
        try:
            self._run = self._start(context, self._level_best, self._rng, bound_start)
        finally:
            self._collect_from_level()

    def _collect_from_level(self) -> None:
        """Take over the level's evaluations and any better solution, and on the last level its bound."""
        level_best = self._level_best
        self._best.evaluations += level_best.evaluations
        level_best.evaluations = 0
        if self._is_last and self._run:
            self._bound = max(self._run.bound, self._bound)
        if level_best.cost < self._collected_cost:
            self._collected_cost = level_best.cost
            medians = self._level.sites[level_best.medians].astype(np.int32)
            if self._level.demand is self._levels.points:
                cost = level_best.cost
            else:
                cost = self._levels.true_cost(medians)
            self._best.keep_if_better(medians, cost)

    def _refine(self) -> None:
        """Bound the whole problem by the level's multipliers, close the sites that this rules out, and go finer.

        Of the three dual values here, only `on_whole_problem` is a bound on the problem. The other two serve to measure
        the errors that `level_size` defines.
        """
        assert self._run is not None
        points = self._levels.points
        demand = self._level.demand
        multipliers = self._run.branch_and_bound.multipliers
        kept = self._level.sites[self._run.primal_estimate > _LEAST_KEPT_ESTIMATE]
        level_cost = self._level_best.cost
        level_bound = self._run.branch_and_bound.root.bound
        clique_by_site, clique_total = self._clique_multipliers()
        self._earlier_work = self.work
        # The level's lists make room for those of the next.
        self._run = None
        del self._level_best

        # The bound on the level's demand and all sites shows what candidate sampling hid.
        negated_reduced_costs = self._negated_reduced_costs(demand, multipliers) - clique_by_site
        on_all_sites = dual_value(self._rules, self._p, multipliers, negated_reduced_costs, math.inf, clique_total)

        # The bound on all points and all sites holds for the whole problem.
        point_multipliers = self._levels.carry_multipliers(multipliers, demand, points)
        if demand is not points:
            negated_reduced_costs = self._negated_reduced_costs(points, point_multipliers) - clique_by_site
        on_whole_problem = dual_value(
            self._rules, self._p, point_multipliers, negated_reduced_costs, self._best.cost, clique_total
        )
        self._rules = self._rules._replace(status=self._rules.status | (on_whole_problem.status & CLOSED))
        self._bound = max(Bound(on_whole_problem.bound, whole=False), self._bound)

        gap = self._best.cost - on_whole_problem.bound
        level_gap = level_cost - on_all_sites.bound
        scale = self._best.cost
        if scale == 0:
            scale = 1
        self._size.n_sites = len(self._allowed_sites())
        self._size.grow(
            sampling_error=(level_bound - on_all_sites.bound) / scale,
            aggregation_error=(gap - level_gap) / scale,
            gap=gap / scale,
        )
        self._enter_level(kept, negated_reduced_costs, multipliers)

    def _clique_multipliers(self) -> tuple[Floats, float]:
        """Return what a separation's cliques take from the negated reduced costs[all sites], and from the bound.

        They hold only among the sites of their level, so those of a sampled level take nothing.
        """
        assert self._run is not None
        by_site = np.zeros(len(self._rules.status))
        if self._size.is_sampled:
            return by_site, 0.0
        by_site[self._level.sites], total = self._run.branch_and_bound.clique_multipliers()
        return by_site, total

    def _negated_reduced_costs(self, demand: Demand, multipliers: Floats) -> Floats:
        """Return the negated reduced costs[all sites] at multipliers[demand], and count the work of that pass."""
        self._earlier_work += self._size.pairs(len(multipliers)) / _PAIRS_PER_ENTRY
        n_boxes = None
        if self._may_use_boxes:
            n_boxes = self._size.n_boxes
        return self._levels.negated_reduced_costs(demand, multipliers, self._allowed_sites(), n_boxes)
