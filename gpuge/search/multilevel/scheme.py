"""Searches a large problem on points from coarse to fine. Its objective and its bound are always the full input's.

Each level is searched for a few generations. Its prices then show what every site would save: that gives a bound,
rules sites out, and picks those of the next level. The last level has all demand and every site that is left.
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

Start = Callable[[Context, ListIncumbent, np.random.Generator, BoundStart], GuidedRun]

# A problem within both of these is searched as it stands: its lists are quickly made, and stay near the caches.
_DIRECT_ENTRIES = 8_000_000
_DIRECT_POINTS = 20_000
_USED = 0.02  # A site that the relaxed problem opens this much goes on to the next level.
_PAIRS_PER_ENTRY = 4  # A pass costs this many in the time that a search reads one list entry.


def needs_levels(model: Model) -> bool:
    """Return whether a model on points is too large to be searched as it stands."""
    if not is_large(*model.costs.shape):
        return False
    if model.n_demand > _DIRECT_POINTS:
        return True
    return first_entries(*model.costs.shape, model.p, share_that_matters(model)) > _DIRECT_ENTRIES


class MultilevelScheme:
    def __init__(self, start: Start, context: Context, best: Incumbent, rng: np.random.Generator) -> None:
        self._start = start
        self._context = context
        self._best = best
        self._rng = rng
        # These close the sites that are ruled out, too.
        self._p = context.model.p
        self._rules = context.model.rules
        self._levels = levels = Levels(context.model, context.deadline.check)
        # The tolls of a separation hold only among the sites of their level.
        points = len(levels.points.weights)
        has_clique_multipliers = len(self._rules.conflict) > 0
        most_cells = levels.most_cells if context.may_aggregate else 0
        self._size = LevelSize(
            points, most_cells, len(self._allowed()), self._p, has_clique_multipliers, share_that_matters(context.model)
        )
        self._has_boxes = context.model.transform.radius == math.inf  # They need costs that are convex.
        self._earlier_work = 0.0
        self._bound = TRIVIAL_BOUND
        self._run: GuidedRun | None = None
        self._level: Level
        self._enter(best.medians, None, None)

    @property
    def bound(self) -> Bound | None:
        if self._bound.value > 0 or self._best.cost == 0:
            return self._bound
        return None

    @property
    def work(self) -> float:
        return self._earlier_work + (self._run.work if self._run else 0)

    def step(self) -> None:
        assert self._run is not None
        if not self._is_last and self._inner.generation + 1 >= self._size.generations:
            return self._climb()
        try:
            self._run.step()
            self._inner.end_generation()
        finally:
            self._take_over()

    def _allowed(self) -> Ints:
        return np.flatnonzero(self._rules.status != CLOSED)

    def _enter(self, kept: Ints, negated_reduced_costs: Floats | None, multipliers: Floats | None) -> None:
        """Start on the next level. It has the `kept` sites. savings[sites] and prices[demand] are the last one's."""
        levels = self._levels
        deadline = self._context.deadline
        sites = self._allowed()
        self._is_last = self._size.is_last
        demand = levels.points if self._is_last else levels.demand(self._size.cells)
        if self._size.is_thinned and not self._is_last:
            sites = np.append(levels.thinned(sites, self._size.spread, self._best.medians, negated_reduced_costs), kept)
        if multipliers is not None:
            multipliers = levels.carry(multipliers, self._level.demand, demand)
        is_median, is_taken = np.zeros((2, len(self._rules.status)), np.bool_)
        is_median[self._best.medians] = is_taken[sites] = True
        is_taken &= self._rules.status != CLOSED
        self._level = level = levels.level(demand, np.flatnonzero(is_median | is_taken))
        medians = np.flatnonzero(is_median[level.sites]).astype(np.int32)
        self._inner = ListIncumbent(CandidateLists(level.model, deadline.check), medians, deadline, None)
        self._seen = self._inner.cost
        self._inner.evaluations = 0
        context = replace(self._context, model=level.model)
        bound_start = BoundStart(multipliers, only_multipliers=not self._is_last)
        try:
            self._run = self._start(context, self._inner, self._rng, bound_start)
        finally:
            self._take_over()

    def _take_over(self) -> None:
        """What the level's search has found."""
        inner = self._inner
        level = self._level
        self._best.evaluations = self._best.evaluations + inner.evaluations
        inner.evaluations = 0
        if self._is_last and self._run:
            self._bound = max(self._run.bound, self._bound)
        if inner.cost < self._seen:
            self._seen = inner.cost
            medians = level.sites[inner.medians].astype(np.int32)
            cost = inner.cost if level.demand is self._levels.points else self._levels.cost(medians)
            self._best.keep_if_better(medians, cost)

    def _climb(self) -> None:
        assert self._run is not None
        levels = self._levels
        demand = self._level.demand
        branch_and_bound = self._run.branch_and_bound
        multipliers = branch_and_bound.multipliers
        kept = self._level.sites[self._run.primal_estimate > _USED]
        level_cost = self._inner.cost
        level_bound = branch_and_bound.root.bound
        transformed_costs = np.zeros(len(self._rules.status))
        clique_multipliers = 0.0
        if not self._size.is_thinned:
            transformed_costs[self._level.sites], clique_multipliers = branch_and_bound.clique_multipliers()
        self._earlier_work = self.work
        self._run = None
        del self._inner, branch_and_bound  # Their lists make room for the next.

        negated_reduced_costs = self._negated_reduced_costs(demand, multipliers) - transformed_costs
        bound_on_all_sites = dual_value(
            self._rules, self._p, multipliers, negated_reduced_costs, math.inf, clique_multipliers
        ).bound
        own = levels.carry(multipliers, demand, levels.points)
        if demand is not levels.points:
            negated_reduced_costs = self._negated_reduced_costs(levels.points, own) - transformed_costs
        verdict = dual_value(self._rules, self._p, own, negated_reduced_costs, self._best.cost, clique_multipliers)
        self._rules = self._rules._replace(status=self._rules.status | (verdict.status & CLOSED))
        self._bound = max(Bound(verdict.bound, whole=False), self._bound)

        gap = self._best.cost - verdict.bound
        level_gap = level_cost - bound_on_all_sites
        scale = self._best.cost or 1
        self._size.sites = len(self._allowed())
        thinning = (level_bound - bound_on_all_sites) / scale
        merging = (gap - level_gap) / scale
        self._size.grow(thinning, merging, gap / scale)
        self._enter(kept, negated_reduced_costs, multipliers)

    def _negated_reduced_costs(self, demand: Demand, multipliers: Floats) -> Floats:
        """[sites]"""
        self._earlier_work += self._size.pairs(len(multipliers)) / _PAIRS_PER_ENTRY
        return self._levels.negated_reduced_costs(
            demand, multipliers, self._allowed(), self._size.boxes if self._has_boxes else None
        )
