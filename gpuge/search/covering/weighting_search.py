"""Weighting local search over a series of ever harder set cover problems.

Each problem, a `CoverTarget`, has a radius and a number of sites. The swaps of `weighting_swaps` seek a cover of the
active demand. That cover is then evaluated on all demand, which gives a better solution or more active points.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.costs.assignment import assign
from gpuge.model import Model
from gpuge.model.rules import CLOSED, satisfies, ties_sites
from gpuge.neighbours.lists import Lists, restrict
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.coverage import FIRST_OWNER, NOBODY, Coverage, make_coverage
from gpuge.search.core.streams import make_streams
from gpuge.search.covering.active_demand import REBUILD_WORK, ActiveDemand
from gpuge.search.covering.dominance import dominated_sites
from gpuge.search.covering.greedy_cover import complete_cover
from gpuge.search.covering.weighting_swaps import seek_cover


@dataclass(frozen=True)
class WeightingSearchTuning:
    most_improvement: float = 0.1
    """The share by which a target beats the best solution at first, and at most."""
    after_gain: float = 2
    """The factor on that share after a generation that found a better solution."""
    after_partial_covers: float = 0.9
    """The factor after a generation whose covers of the active demand gave no better solution."""
    after_failure: float = 0.5
    """The factor after a generation that did not even cover the active demand."""
    least_attempt: float = 0.25
    """An attempt at a cover may take this share of a generation's work, however little of that is left."""
    medians_per_hole: int = 2
    """An uncovered area lies between medians, so one more site covers the uncovered points of about this many."""
    evaluation_work: int = 100
    """What evaluating a solution costs for each demand point, in list entries."""
    call_work: int = 100_000
    """What the Python around an attempt or a greedy completion costs, in list entries."""
    evaluations_per_cover: int = 2
    """An active set that is covered in less work than this many evaluations is too small."""
    sample_growth: float = 0.5
    """It then grows by this share, at random."""
    heaviest: int = 2**30
    """The weights are halved once one is above this, before they could overflow."""


TUNING = WeightingSearchTuning()


class CoverTarget(NamedTuple):
    """A set cover problem: put all demand within `radius`, with that many `sites`."""

    radius: float
    sites: int


class CostedCover(NamedTuple):
    """Some sites with their objective on all demand, which is inf if they are not feasible."""

    cost: float
    medians: Ints


# From the best cost and the share by which to improve on it, to a target. It gives None if nothing can be better.
NextTarget = Callable[[float, float], CoverTarget | None]


class WeightingSearch:
    """One trajectory of the search. It keeps its sites, its weights and its active demand from target to target."""

    def __init__(
        self, model: Model, active: ActiveDemand, medians: Ints, least_improvement: float, seed: int, stop: Flags
    ) -> None:
        """Start from these medians. The share by which it tries to improve never falls below `least_improvement`."""
        self._model = model
        self.active = active
        self._medians = medians
        self._stop = stop
        self._improvement = TUNING.most_improvement
        self._least_improvement = least_improvement
        self._stream = make_streams([seed])[0]
        self._weights = np.ones(0, np.int32)  # [active demand]: those of the search, not of the problem.
        self._lists: Lists | None = None
        self._radius = np.inf  # Of those lists.
        self._rng = np.random.default_rng(seed)
        self._work_at_evaluation = 0.0
        self.work = 0.0  # In list entries.
        self.evaluations = 0  # On all demand.

    def improve(self, best: CostedCover, next_target: NextTarget, work: float) -> CostedCover:
        """Search for about `work` more list entries, and return the best solution, which may still be `best`."""
        end = self.work + work
        cost_before = best.cost
        evaluations_before = self.evaluations
        while self.work < end and not self._stop[0]:
            target = next_target(best.cost, self._improvement)
            if target is None:
                break
            if not self.active.demand.size:  # An evaluation finds the first active points.
                best = self._evaluate(best, target)
                continue
            lists = self._lists_at(target.radius)
            coverage = self._starting_coverage(lists, target.sites)
            attempt_work = max(end - self.work, TUNING.least_attempt * work)
            self.work += seek_cover(lists, coverage, attempt_work, self._stream, self._stop)
            self._medians = coverage.medians
            if not coverage.held[NOBODY]:
                best = self._evaluate(best, target)

        if best.cost < cost_before:
            factor = TUNING.after_gain
        elif self.evaluations > evaluations_before:
            factor = TUNING.after_partial_covers
        else:
            factor = TUNING.after_failure
        self._improvement = min(max(factor * self._improvement, self._least_improvement), TUNING.most_improvement)
        return best

    def _evaluate(self, best: CostedCover, target: CoverTarget) -> CostedCover:
        """Cost the current sites on all demand, activate points that they leave out, and return the better solution."""
        nearest, distances = self._model.assign(self._medians)
        evaluation_work = TUNING.evaluation_work * len(distances)
        cover_work = self.work - self._work_at_evaluation
        self.work += evaluation_work
        self._work_at_evaluation = self.work
        self.evaluations += 1

        active_before = len(self.active.demand)
        if active_before:
            self.active.add_worst(nearest, distances, target.radius)
        else:  # Begin with the furthest point of every median, however near it is.
            self.active.add_worst(nearest, distances, -1)
        if len(self.active.demand) > active_before:
            self._lists = None
            rebuild_work = REBUILD_WORK * len(self.active.distances)
            if max(cover_work, rebuild_work) < TUNING.evaluations_per_cover * evaluation_work:
                self.active.add_sample(TUNING.sample_growth, self._rng)

        cost = self._model.objective_at(distances, self._medians)
        if cost == np.inf and not self._model.p:
            return self._complete_greedily(best, nearest, distances)
        if cost < best.cost:
            return CostedCover(cost, self._medians)
        return best

    def _complete_greedily(self, best: CostedCover, nearest: Ints, distances: Floats) -> CostedCover:
        """Return the current sites with more that cover the rest of the demand, if that beats `best`, or else `best`.

        This is for a free number of sites. nearest[demand] and distances[demand] are from `Model.assign`.
        """
        model = self._model
        radius = model.transform.limit
        uncovered = np.flatnonzero((distances > radius) & (model.weights > 0))
        likely_additions = len(np.unique(nearest[uncovered])) / TUNING.medians_per_hole
        if len(self._medians) + likely_additions >= best.cost:
            return best
        medians = complete_cover(model, self.active.nearness, self._medians, uncovered)
        self.work += TUNING.call_work + TUNING.evaluation_work * len(uncovered)
        if len(medians) >= best.cost:
            return best
        _, new_distances = assign(model.costs, medians, uncovered)
        if new_distances.max() <= radius and satisfies(model.rules, medians):
            return CostedCover(float(len(medians)), medians)
        return best

    def _lists_at(self, radius: float) -> Lists:
        """Return the covering lists of the active demand at this radius, which are kept until either changes.

        Unless the rules tie sites together, they leave out the dominated sites that are not open.
        """
        if self._lists is None or radius != self._radius:
            lists = self.active.lists(radius)
            self.work += REBUILD_WORK * len(lists.site)
            if not ties_sites(self._model.rules):
                is_dropped = dominated_sites(lists)
                is_dropped[self._medians] = False
                lists = restrict(lists, is_dropped * np.int8(CLOSED), np.inf)
            self._lists = lists
            self._radius = radius
        return self._lists

    def _starting_coverage(self, lists: Lists, sites: int) -> Coverage:
        """Return the coverage of the current sites, after adding or dropping some to make that many if the rules allow.

        The sites that alone cover the least weight are dropped first. A newly active point gets a weight of 1.
        """
        rules = self._model.rules
        self._weights = np.pad(self._weights, (0, len(self.active.demand) - len(self._weights)), constant_values=1)
        if self._weights.max() > TUNING.heaviest:
            self._weights = 1 + self._weights // 2
        self.work += TUNING.call_work + len(lists.site)
        coverage = make_coverage(lists, self._weights, self._medians, rules)
        if len(self._medians) == sites:
            return coverage
        most_needed_first = self._medians[np.argsort(-coverage.held[FIRST_OWNER:], kind="stable")]
        medians = resized(rules, most_needed_first, sites)
        if satisfies(rules, medians):
            return make_coverage(lists, self._weights, medians, rules)
        return coverage
