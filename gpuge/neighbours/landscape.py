"""Keeps a problem's lists just long enough to cost its best answer exactly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.neighbours.lists import ENDS, Lists, nearest_entries, restrict
from gpuge.neighbours.ranking import rank_sites
from gpuge.problem import Problem
from gpuge.threads import blocks

_CLUSTERS = 4  # A first list spans about this many medians' shares of the sites.
_MAX_FIRST_ENTRIES = 100_000_000


def first_depth(problem: Problem) -> int:
    wanted = _CLUSTERS * problem.n_sites // problem.p + 16
    return min(problem.n_sites, wanted, max(16, _MAX_FIRST_ENTRIES // problem.n_demand))


class Costs(NamedTuple):
    listed: Floats  # [demand]. Never above the true ones.
    true: float  # In all.


class Landscape:
    """`lists` is replaced, never changed, so a shallow copy of a landscape is an independent one."""

    def __init__(self, problem: Problem, check: Callable[[], None]) -> None:
        self._problem, self._check = problem, check
        self._ranked = rank_sites(problem, np.full(problem.n_demand, first_depth(problem)), check)
        self._ceiling = np.inf
        self.lists: Lists = self._ranked

    def costs(self, medians: Ints) -> Costs:
        """What medians[p] cost on the ranked lists, and on the problem itself."""
        lists = self._ranked
        listed = lists.cost[nearest_entries(lists, medians)]
        true, unsure = listed.copy(), np.flatnonzero(listed >= lists.caps)
        for part in blocks(len(unsure), max(1, (1 << 18) // len(medians))):
            true[unsure[part]] = self._problem.weighted_costs(unsure[part], medians).min(axis=1)
        return Costs(listed, float(true.sum()))

    def adapt(self, medians: Ints, costs: Costs, best: float) -> bool:
        """Suit the lists to an answer that looks good on them, and to the `best` true cost. True if they changed."""
        widened = costs.true > float(costs.listed.sum())
        if widened:
            self._widen(medians, costs.listed)
        # Costs far above any good answer, such as 1e30 for "no route", would drown the sums of the others.
        lowered = 0 < 8 * best < min(self._ranked.caps.max(), self._ceiling)
        if lowered:
            self._ceiling = 2 * best
        if widened or lowered:
            free = np.zeros(self._problem.n_sites, np.int8)
            self.lists = self._ranked if self._ceiling == np.inf else restrict(self._ranked, free, self._ceiling)
        return widened or lowered

    def _widen(self, medians: Ints, costs: Floats) -> None:
        lists, sites = self._ranked, self._problem.n_sites
        # Points with only one median listed are next in line to run off their lists.
        columns = [lists.column_demand[lists.column_start[j] : lists.column_start[j + 1]] for j in medians]
        listed, depths = np.bincount(np.concatenate(columns), minlength=len(costs)), np.diff(lists.start) - ENDS
        stale = np.flatnonzero(((listed < 2) | (costs >= lists.caps)) & (depths < sites))
        depths[stale] = np.minimum(sites, depths[stale] * np.where(listed[stale], 2, 3))
        self._ranked = rank_sites(self._problem, depths, self._check, lists, stale)
