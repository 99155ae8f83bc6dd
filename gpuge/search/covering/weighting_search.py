"""One line of search for ever better covers. It keeps its sites, its weights and its watch from aim to aim."""

from collections.abc import Callable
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
from gpuge.search.covering.dominance import needless_sites
from gpuge.search.covering.greedy_cover import mended
from gpuge.search.covering.weighting_swaps import seek_cover

_FIRST_STRIDE = 0.1  # The share by which an aim beats the best answer.
# The stride's factor after a generation with a better answer; with only covers of the watch; and with neither.
_AFTER_GAIN = 2
_AFTER_LEARNING = 0.9
_AFTER_FAILURE = 0.5
_MEDIANS_PER_HOLE = 2  # A hole lies between medians, so one site fills that of several.
# In list entries: for each point that is checked, and for the Python around it.
_CHECK_WORK = 100
_CALL_WORK = 100_000
# A watch that is covered in less work than this many checks is too thin, and grows by this share.
_CHECKS_PER_COVER = 2
_THICKENING = 0.5
_HEAVIEST = 2**30  # Weights are halved before they could overflow.


class CoverTarget(NamedTuple):
    """Put all demand within `radius`, with that many `sites`."""

    radius: float
    sites: int


class Found(NamedTuple):
    cost: float
    medians: Ints


Aimer = Callable[[float, float], CoverTarget | None]  # From the best cost and a stride. None if nothing can be better.


class WeightingSearch:
    def __init__(
        self, model: Model, watch: ActiveDemand, medians: Ints, least_stride: float, seed: int, stop: Flags
    ) -> None:
        self._model = model
        self.watch = watch
        self._medians = medians
        self._stop = stop
        self._stride = _FIRST_STRIDE
        self._least_stride = least_stride
        self._stream = make_streams([seed])[0]
        self._weights = np.ones(0, np.int32)
        self._lists: Lists | None = None
        self._radius = np.inf  # Of those lists.
        self._rng = np.random.default_rng(seed)
        self._work_at_check = 0.0
        self.work = 0.0
        self.checks = 0

    def walk(self, best: Found, aim_for: Aimer, work: float) -> Found:
        """The best answer after about that much more work."""
        end = self.work + work
        before = best.cost
        checks = self.checks
        while self.work < end and not self._stop[0] and (aim := aim_for(best.cost, self._stride)):
            if not self.watch.demand.size:
                best = self._checked(best, aim)
                continue
            coverage = self._coverage(aim)
            self.work += seek_cover(
                self._lists_at(aim.radius), coverage, max(end - self.work, work / 4), self._stream, self._stop
            )
            self._medians = coverage.medians
            if not coverage.held[NOBODY]:
                best = self._checked(best, aim)
        factor = _AFTER_GAIN if best.cost < before else _AFTER_LEARNING if self.checks > checks else _AFTER_FAILURE
        self._stride = min(max(factor * self._stride, self._least_stride), _FIRST_STRIDE)
        return best

    def _checked(self, best: Found, aim: CoverTarget) -> Found:
        """Cost the sites on all demand, and watch the points that they leave out."""
        nearest, distances = self._model.assign(self._medians)
        check_work = _CHECK_WORK * len(distances)
        cover_work = self.work - self._work_at_check
        self.work = self._work_at_check = self.work + check_work
        self.checks += 1
        watched = len(self.watch.demand)
        self.watch.add_worst(nearest, distances, aim.radius if watched else -1)
        if len(self.watch.demand) > watched:
            self._lists = None
            if max(cover_work, REBUILD_WORK * len(self.watch.distances)) < _CHECKS_PER_COVER * check_work:
                self.watch.add_sample(_THICKENING, self._rng)
        cost = self._model.objective_at(distances, len(self._medians))
        if cost == np.inf and not self._model.p:
            return self._mended(best, nearest, distances)
        if cost < best.cost:
            return Found(cost, self._medians)
        return best

    def _mended(self, best: Found, nearest: Ints, distances: Floats) -> Found:
        """Where the number of sites is free, a few more may fill the holes and still be fewer than the best's."""
        model = self._model
        radius = self._model.transform.limit
        left = np.flatnonzero((distances > radius) & (model.weights > 0))
        if len(self._medians) + len(np.unique(nearest[left])) / _MEDIANS_PER_HOLE >= best.cost:
            return best
        medians = mended(model, self.watch.nearness, self._medians, left)
        self.work += _CALL_WORK + _CHECK_WORK * len(left)
        is_better = len(medians) < best.cost and assign(model.costs, medians, left)[1].max() <= radius
        if is_better and satisfies(model.rules, medians):
            return Found(float(len(medians)), medians)
        return best

    def _lists_at(self, radius: float) -> Lists:
        if self._lists is None or radius != self._radius:
            lists = self.watch.lists(radius)
            self.work += REBUILD_WORK * len(lists.site)
            if not ties_sites(self._model.rules):
                needless = needless_sites(lists)
                needless[self._medians] = False
                lists = restrict(lists, needless * np.int8(CLOSED), np.inf)
            self._lists = lists
            self._radius = radius
        return self._lists

    def _coverage(self, aim: CoverTarget) -> Coverage:
        lists = self._lists_at(aim.radius)
        rules = self._model.rules
        self._weights = np.pad(self._weights, (0, len(self.watch.demand) - len(self._weights)), constant_values=1)
        if self._weights.max() > _HEAVIEST:
            self._weights = 1 + self._weights // 2
        self.work += _CALL_WORK + len(lists.site)
        coverage = make_coverage(lists, self._weights, self._medians, rules)
        if len(self._medians) == aim.sites:
            return coverage
        most_missed_first = self._medians[np.argsort(-coverage.held[FIRST_OWNER:], kind="stable")]
        medians = resized(rules, most_missed_first, aim.sites)
        if satisfies(rules, medians):
            return make_coverage(lists, self._weights, medians, rules)
        return coverage
