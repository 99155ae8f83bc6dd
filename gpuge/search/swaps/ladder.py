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
from gpuge.problem import Problem
from gpuge.problem.costs import PointCosts
from gpuge.problem.rules import CLOSED
from gpuge.problem.spatial import is_large
from gpuge.search.swaps.guided_run import GuidedRun, Pricing
from gpuge.search.swaps.incumbent import Incumbent, Record
from gpuge.search.swaps.levels import Demand, Level, Levels
from gpuge.search.swaps.list_search import Keeper
from gpuge.search.task import Task, Trace

Start = Callable[[Task, Incumbent, np.random.Generator, Pricing], GuidedRun]

# A problem within both of these is searched as it stands: its lists are quickly made, and stay near the caches.
_DIRECT_ENTRIES, _DIRECT_POINTS = 8_000_000, 20_000
# The first level: this many cells of demand, and sites from this many cells. Each is a least, and a number per median.
_FIRST_CELLS, _FIRST_SPREAD = (3000, 16), (200, 4)
_SITES_PER_SPREAD = 2.5  # The most that `Levels.thinned` gives.
# Cells are cheaper than sites, and either error falls in proportion to their number.
_MORE_CELLS, _MORE_SITES = 4, 2
_FAR_TOO_THIN = 0.04  # A share of the objective. If thinning takes more from the bound, the sites grow twice.
_CLEARLY = 2  # Times the other, for one error to be the only one worth mending.
_LAST_LEAP = 4  # The last level is taken once it has at most this many times the entries of the next.
# No level has more list entries than the larger of these. With their copies, 24 million take about 1.5 GB.
_MOST_ENTRIES, _MOST_ENTRIES_PER_POINT = 24_000_000, 40
_GENERATIONS = 3  # On a level; fewer leave its prices too rough. One that cannot grow gets more each time.
_USED = 0.02  # A site that the relaxed problem opens this much goes on to the next level.
_CHEAP_PASS = 1e9  # Pairs: about a second's worth. Beyond it, sites are priced in boxes, if that saves enough.
_BOXES_PER_SPREAD, _BOXES_PER_MEDIAN = 4, 48  # With the latter, boxes take under 2% from the bound.
_BOX_COST = 6  # In sites.
_PAIRS_PER_ENTRY = 4  # A pass costs this many in the time that a search reads one list entry.


def needs_ladder(problem: Problem) -> bool:
    if not isinstance(problem.costs, PointCosts) or not is_large(*problem.costs.shape):
        return False
    return first_entries(*problem.costs.shape, problem.p) > _DIRECT_ENTRIES or problem.n_demand > _DIRECT_POINTS


def records(task: Task) -> Keeper[Record]:
    def record(medians: Ints, earlier: Trace | None) -> Record:
        task.deadline.check()
        with task.deadline.reserving():  # The result's objective will take as long.
            return Record(medians, task.problem.objective(medians), task.deadline, earlier)

    return record


class Ladder:
    def __init__(self, start: Start, task: Task, best: Record, rng: np.random.Generator) -> None:
        self._start, self._task, self._best, self._rng = start, task, best, rng
        self._p, self._rules = task.problem.p, task.problem.rules  # These close the sites that are ruled out, too.
        self._levels = Levels(task.problem, task.deadline.check)
        self._cells, self._spread = (max(least, each * self._p) for least, each in (_FIRST_CELLS, _FIRST_SPREAD))
        if len(self._rules.conflict) and self._fits(self._entries(self._cells, math.inf)):
            self._spread = task.problem.n_sites  # The tolls of a separation hold only among the sites of their level.
        self._generations = _GENERATIONS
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
        if not self._is_last and self._inner.generation + 1 >= self._generations:
            return self._climb()
        try:
            self._run.step()
            self._inner.record()
        finally:
            self._take_over()

    def _allowed(self) -> Ints:
        return np.flatnonzero(self._rules.status != CLOSED)

    def _entries(self, cells: int, spread: float) -> int:
        """Of a level, at most."""
        sites = int(min(len(self._allowed()), _SITES_PER_SPREAD * spread))
        return first_entries(min(cells, len(self._levels.points.weights)), sites, self._p)

    def _is_thinned(self) -> bool:
        return len(self._allowed()) > _SITES_PER_SPREAD * self._spread

    def _fits(self, entries: int) -> bool:
        return entries <= max(_MOST_ENTRIES, _MOST_ENTRIES_PER_POINT * len(self._levels.points.weights))

    def _enter(self, kept: Ints, savings: Floats | None, prices: Floats | None) -> None:
        """Start on the next level. It has the `kept` sites. savings[sites] and prices[demand] are the last one's."""
        levels, deadline, sites = self._levels, self._task.deadline, self._allowed()
        demand, all_entries = levels.demand(self._cells), self._entries(len(levels.points.weights), math.inf)
        next_entries = self._entries(len(demand.weights), self._spread)
        self._is_last = self._fits(all_entries) and all_entries <= _LAST_LEAP * next_entries
        if self._is_last:
            demand = levels.points
        elif self._is_thinned():
            sites = np.append(levels.thinned(sites, self._spread, self._best.medians, savings), kept)
        if prices is not None:
            prices = levels.carry(prices, self._level.demand, demand)
        is_median, is_taken = np.zeros((2, len(self._rules.status)), np.bool_)
        is_median[self._best.medians] = is_taken[sites] = True
        self._level = level = levels.level(
            demand, np.flatnonzero(is_median | is_taken & (self._rules.status != CLOSED))
        )
        medians = np.flatnonzero(is_median[level.sites]).astype(np.int32)
        self._inner = Incumbent(Landscape(level.problem, deadline.check), medians, deadline, None)
        self._seen, self._inner.evaluations = self._inner.cost, 0
        task, pricing = replace(self._task, problem=level.problem), Pricing(prices, only_prices=not self._is_last)
        try:
            self._run = self._start(task, self._inner, self._rng, pricing)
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
            self._best.keep_if_better(
                medians, inner.cost if level.demand.starts is None else self._levels.cost(medians)
            )

    def _climb(self) -> None:
        assert self._run is not None
        levels, demand, prover = self._levels, self._level.demand, self._run.prover
        prices, kept = prover.prices, self._level.sites[self._run.usage > _USED]
        level_cost, level_bound = self._inner.cost, prover.root.bound
        charges, tolls = np.zeros(len(self._rules.status)), 0.0
        if not self._is_thinned():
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

        gap, level_gap = self._best.cost - verdict.bound, level_cost - bound_on_all_sites
        self._grow(thinning=level_bound - bound_on_all_sites, merging=gap - level_gap)
        self._enter(kept, savings, prices)

    def _savings(self, demand: Demand, prices: Floats) -> Floats:
        """[sites]"""
        sites, boxes = self._allowed(), max(_BOXES_PER_SPREAD * self._spread, _BOXES_PER_MEDIAN * self._p)
        reach = 2 / self._p  # The share of the sites that undercut a price, with those that must be looked at too.
        in_boxes = (
            len(self._levels.points.weights) * len(sites) * reach > _CHEAP_PASS and len(sites) > _BOX_COST * boxes
        )
        self._earlier_work += len(prices) * (_BOX_COST * boxes if in_boxes else len(sites)) * reach / _PAIRS_PER_ENTRY
        return self._levels.savings(demand, prices, sites, boxes if in_boxes else None)

    def _grow(self, thinning: float, merging: float) -> None:
        """Mend whichever of the two took more from the bound, as far as memory allows."""
        before, cells = (self._cells, self._spread), len(self._level.demand.weights)
        is_thinned, is_merged = self._is_thinned(), self._level.demand.starts is not None
        if is_merged and (not is_thinned or _CLEARLY * merging >= thinning):
            finer = self._levels.size(_MORE_CELLS * self._cells)
            if self._fits(self._entries(finer, self._spread)):
                self._cells, cells = _MORE_CELLS * self._cells, finer
        wanted = _CLEARLY * thinning >= merging or (self._cells, self._spread) == before
        for _ in range(2 if thinning > _FAR_TOO_THIN * self._best.cost else 1):
            if is_thinned and wanted and self._fits(self._entries(cells, _MORE_SITES * self._spread)):
                self._spread *= _MORE_SITES
        self._generations += (self._cells, self._spread) == before
