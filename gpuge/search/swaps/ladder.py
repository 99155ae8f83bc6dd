"""Searches a large problem on points from coarse to fine. Its objective and its bound are always the full input's.

Each level is searched for a few generations. Its prices then show what every site would save: that gives a bound,
rules sites out, and picks those of the next level. The last level has all demand and every site that is left.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.full_pass import judge
from gpuge.bounds.prover import Bound
from gpuge.neighbours.landscape import Landscape, first_entries
from gpuge.neighbours.shortlists import share_that_matters
from gpuge.problem import Problem
from gpuge.problem.costs import PointCosts
from gpuge.problem.rules import CLOSED
from gpuge.problem.spatial import is_large
from gpuge.search.swaps.guided_run import BoundStart, GuidedRun
from gpuge.search.swaps.incumbent import Incumbent, Record
from gpuge.search.swaps.level_size import LevelSize
from gpuge.search.swaps.levels import Demand, Level, Levels
from gpuge.search.task import Task

Start = Callable[[Task, Incumbent, np.random.Generator, BoundStart], GuidedRun]

# A problem within both of these is searched as it stands: its lists are quickly made, and stay near the caches.
_DIRECT_ENTRIES, _DIRECT_POINTS = 8_000_000, 20_000
_USED = 0.02  # A site that the relaxed problem opens this much goes on to the next level.
_PAIRS_PER_ENTRY = 4  # A pass costs this many in the time that a search reads one list entry.


def needs_ladder(problem: Problem) -> bool:
    if not isinstance(problem.costs, PointCosts) or not is_large(*problem.costs.shape):
        return False
    if problem.n_demand > _DIRECT_POINTS:
        return True
    return first_entries(*problem.costs.shape, problem.p, share_that_matters(problem)) > _DIRECT_ENTRIES


class Ladder:
    def __init__(self, start: Start, task: Task, best: Record, rng: np.random.Generator) -> None:
        self._start, self._task, self._best, self._rng = start, task, best, rng
        self._p, self._rules = task.problem.p, task.problem.rules  # These close the sites that are ruled out, too.
        self._levels = levels = Levels(task.problem, task.deadline.check)
        # The tolls of a separation hold only among the sites of their level.
        points, has_tolls = len(levels.points.weights), len(self._rules.conflict) > 0
        most_cells = levels.most_cells if task.may_merge else 0
        self._size = LevelSize(
            points, most_cells, len(self._allowed()), self._p, has_tolls, share_that_matters(task.problem)
        )
        self._has_boxes = task.problem.tariff.radius == math.inf  # They need costs that are convex.
        self._earlier_work = 0.0
        self._bound = Bound(0.0, whole=False)
        self._run: GuidedRun | None = None
        self._level: Level
        self._enter(best.medians, None, None)

    @property
    def bound(self) -> Bound | None:
        return self._bound if self._bound.value > 0 or self._best.cost == 0 else None

    @property
    def work(self) -> float:
        return self._earlier_work + (self._run.work if self._run else 0)

    def step(self) -> None:
        assert self._run is not None
        if not self._is_last and self._inner.generation + 1 >= self._size.generations:
            return self._climb()
        try:
            self._run.step()
            self._inner.record()
        finally:
            self._take_over()

    def _allowed(self) -> Ints:
        return np.flatnonzero(self._rules.status != CLOSED)

    def _enter(self, kept: Ints, savings: Floats | None, prices: Floats | None) -> None:
        """Start on the next level. It has the `kept` sites. savings[sites] and prices[demand] are the last one's."""
        levels, deadline, sites = self._levels, self._task.deadline, self._allowed()
        self._is_last = self._size.is_last
        demand = levels.points if self._is_last else levels.demand(self._size.cells)
        if self._size.is_thinned and not self._is_last:
            sites = np.append(levels.thinned(sites, self._size.spread, self._best.medians, savings), kept)
        if prices is not None:
            prices = levels.carry(prices, self._level.demand, demand)
        is_median, is_taken = np.zeros((2, len(self._rules.status)), np.bool_)
        is_median[self._best.medians] = is_taken[sites] = True
        is_taken &= self._rules.status != CLOSED
        self._level = level = levels.level(demand, np.flatnonzero(is_median | is_taken))
        medians = np.flatnonzero(is_median[level.sites]).astype(np.int32)
        self._inner = Incumbent(Landscape(level.problem, deadline.check), medians, deadline, None)
        self._seen, self._inner.evaluations = self._inner.cost, 0
        task, bound_start = (
            replace(self._task, problem=level.problem),
            BoundStart(prices, only_prices=not self._is_last),
        )
        try:
            self._run = self._start(task, self._inner, self._rng, bound_start)
        finally:
            self._take_over()

    def _take_over(self) -> None:
        """What the level's search has found."""
        inner, level = self._inner, self._level
        self._best.evaluations, inner.evaluations = self._best.evaluations + inner.evaluations, 0
        if self._is_last and self._run:
            self._bound = max(self._run.bound, self._bound)
        if inner.cost < self._seen:
            self._seen, medians = inner.cost, level.sites[inner.medians].astype(np.int32)
            cost = inner.cost if level.demand is self._levels.points else self._levels.cost(medians)
            self._best.keep_if_better(medians, cost)

    def _climb(self) -> None:
        assert self._run is not None
        levels, demand, prover = self._levels, self._level.demand, self._run.prover
        prices, kept = prover.prices, self._level.sites[self._run.usage > _USED]
        level_cost, level_bound = self._inner.cost, prover.root.bound
        charges, tolls = np.zeros(len(self._rules.status)), 0.0
        if not self._size.is_thinned:
            charges[self._level.sites], tolls = prover.tolls()
        self._earlier_work, self._run = self.work, None
        del self._inner, prover  # Their lists make room for the next.

        savings = self._savings(demand, prices) - charges
        bound_on_all_sites = judge(self._rules, self._p, prices, savings, math.inf, tolls).bound
        own = levels.carry(prices, demand, levels.points)
        if demand is not levels.points:
            savings = self._savings(levels.points, own) - charges
        verdict = judge(self._rules, self._p, own, savings, self._best.cost, tolls)
        self._rules = self._rules._replace(status=self._rules.status | (verdict.status & CLOSED))
        self._bound = max(Bound(verdict.bound, whole=False), self._bound)

        gap, level_gap, scale = self._best.cost - verdict.bound, level_cost - bound_on_all_sites, self._best.cost or 1
        self._size.sites = len(self._allowed())
        thinning, merging = (level_bound - bound_on_all_sites) / scale, (gap - level_gap) / scale
        self._size.grow(thinning, merging, gap / scale)
        self._enter(kept, savings, prices)

    def _savings(self, demand: Demand, prices: Floats) -> Floats:
        """[sites]"""
        self._earlier_work += self._size.pairs(len(prices)) / _PAIRS_PER_ENTRY
        return self._levels.savings(demand, prices, self._allowed(), self._size.boxes if self._has_boxes else None)
