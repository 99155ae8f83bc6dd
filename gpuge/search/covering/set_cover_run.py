"""The location set covering problem (`goal=fewest`): cover all demand at one radius with ever fewer sites."""

import math

import numpy as np

from gpuge.model.rules import count_range
from gpuge.search.core.context import Context
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.covering.covering_run import CoveringRun
from gpuge.search.covering.weighting_search import CostedCover, CoverTarget

# A search's work in a generation is the largest of four amounts. The first is this share of the run's work up to its
# last gain. The default `search.patience` then waits about five times as long again, on easy problems and hard ones.
_OF_LAST_GAIN = 0.08
# The second is this share of all its work so far.
_OF_ALL_WORK = 0.003
# The others are so many list entries, and so many readings of the whole lists. Less would go mostly to setting up.
_LEAST_WORK = 1.5e6
_LEAST_READINGS = 30


class SetCoverRun(CoveringRun):
    """A run whose searches seek a cover with fewer sites than the incumbent, and whose bound is on that number."""

    def __init__(self, context: Context, best: Incumbent, rng: np.random.Generator, all_active: bool = False) -> None:
        """With `all_active`, the searches have every demand point in their active sets from the start."""
        least_sites, self._most_sites = count_range(context.model.rules)
        super().__init__(context, best, rng, float(max(least_sites, 1)))
        self._cost_at_gain = best.cost
        self._work_at_gain = 0.0
        if all_active:
            for search in self._searches:
                search.active.add(np.flatnonzero(context.model.weights))

    @property
    def _largest_radius(self) -> float:
        return self._model.transform.limit

    def _target(self, lower_bound: float, cost: float, improvement: float) -> CoverTarget:
        if cost == math.inf:  # The rules are in the way, so allow one more site in each generation.
            sites = min(len(self._best.medians) + self._best.generation, self._most_sites)
        else:
            fewer = max(1, int(improvement * cost))
            sites = int(max(lower_bound, cost - fewer))
        return CoverTarget(self._largest_radius, sites)

    def _next_search_budget(self, last: float, entries: int) -> float:
        if self._best.cost < self._cost_at_gain:
            self._cost_at_gain = self._best.cost
            self._work_at_gain = self.work
        return max(_OF_LAST_GAIN * self._work_at_gain, _OF_ALL_WORK * self.work, _LEAST_WORK, _LEAST_READINGS * entries)

    def _bound_round(self, work: float) -> CostedCover | None:
        sites_to_beat = int(min(self._best.cost, self._most_sites + 1))
        if self._cover_bound is None:
            self._cover_bound = self._start_bound(self._largest_radius, 0, sites_to_beat - 1)
        cover_bound = self._cover_bound
        cover_bound.note_cover(sites_to_beat)
        cover = None
        if cover_bound.fewest < sites_to_beat:
            cover = self._advance(cover_bound, work)
        if cover_bound.fewest <= self._most_sites:
            self._lower_bound = max(self._lower_bound, float(cover_bound.fewest))
        else:  # The rules allow no cover at all.
            self._lower_bound = math.inf
        if cover is None:
            return None
        return self._evaluate(cover, self._largest_radius)
