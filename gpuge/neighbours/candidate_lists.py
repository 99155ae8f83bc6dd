"""Keeps a problem's lists just long enough to cost its best answer exactly."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.model import Model
from gpuge.neighbours.lists import ENDS, Lists, medians_listed, nearest_entries, restrict
from gpuge.neighbours.ranking import rank_sites
from gpuge.neighbours.shortlists import longest_lists

# A first list spans this many medians' shares of the sites, and so many sites more.
_AMPLE = (4, 16)
_LEAN = (3, 8)
_AMPLE_ENTRIES = 4_000_000  # Beyond this, widening a few lists later costs less than ranking all of them so deep.
_MAX_FIRST_ENTRIES = 100_000_000


def first_depth(demand: int, sites: int, p: int) -> int:
    ample, lean = (min(sites, shares * sites // p + more) for shares, more in (_AMPLE, _LEAN))
    if demand * ample <= _AMPLE_ENTRIES:
        return ample
    return lean


def first_entries(demand: int, sites: int, p: int, share: float = 1) -> int:
    """Only that `share` of the sites can matter to a point."""
    return demand * min(first_depth(demand, sites, p), math.ceil(share * sites))


class Costs(NamedTuple):
    listed: Floats  # [demand]. Never above the true ones.
    true: float  # In all.


class CandidateLists:
    """`lists` is replaced, never changed, so a shallow copy of a landscape is an independent one."""

    def __init__(self, model: Model, check: Callable[[], None]) -> None:
        self._model = model
        self._check = check
        self._longest = longest_lists(model, check)
        depths = np.minimum(self._longest, first_depth(*model.costs.shape, model.p))
        if model.transform.is_flat and self._longest.sum() <= _AMPLE_ENTRIES:
            depths = self._longest  # A list that ends within the radius says nothing of its point.
        if depths.sum() > _MAX_FIRST_ENTRIES:
            depths = np.minimum(depths, max(_LEAN[1], _MAX_FIRST_ENTRIES // model.n_demand))
        self._ranked = rank_sites(model, depths, check)
        self._ceiling = np.inf
        self.lists: Lists = self._ranked

    def costs(self, medians: Ints) -> Costs:
        """What medians[p] cost on the ranked lists, and on the problem itself."""
        lists = self._ranked
        listed = lists.cost[nearest_entries(lists, medians)]
        true = listed.copy()
        is_cut = np.diff(lists.start) - ENDS < self._longest
        unsure = np.flatnonzero((listed >= lists.caps) & is_cut)
        true[unsure] = self._model.nearest_costs(medians, unsure)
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
            self._check()
            free = np.zeros(self._model.n_sites, np.int8)
            self.lists = self._ranked if self._ceiling == np.inf else restrict(self._ranked, free, self._ceiling)
        return widened or lowered

    def _widen(self, medians: Ints, costs: Floats) -> None:
        lists = self._ranked
        # Points with only one median listed are next in line to run off their lists.
        listed = medians_listed(lists, medians)
        depths = np.diff(lists.start) - ENDS
        stale = np.flatnonzero(((listed < 2) | (costs >= lists.caps)) & (depths < self._longest))
        depths[stale] = np.minimum(self._longest[stale], depths[stale] * np.where(listed[stale], 2, 3))
        self._ranked = rank_sites(self._model, depths, self._check, lists, stale)
