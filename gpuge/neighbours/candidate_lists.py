"""Candidate lists: each demand point's nearest sites, kept just long enough to cost the incumbent exactly."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.model import Model
from gpuge.neighbours.lists import Lists, medians_listed, nearest_entries, restrict
from gpuge.neighbours.ranking import rank_sites
from gpuge.neighbours.shortlists import longest_lists


@dataclass(frozen=True)
class CandidateListTuning:
    ample_shares: int = 4
    """A first list is as long as this many medians' shares of the sites, each of which is sites / p."""
    ample_spare_sites: int = 16
    """It has this many sites more, which matters where most sites are medians."""
    most_ample_entries: int = 4_000_000
    """Beyond this the first lists are lean: lengthening a few later costs less than ranking all of them so deep."""
    lean_shares: int = 3
    """A lean list is as long as this many medians' shares of the sites."""
    lean_spare_sites: int = 8
    """It has this many sites more. No first list is cut shorter than this to save memory."""
    most_first_entries: int = 100_000_000
    """Even lean lists are cut short if they would have more entries than this in all."""
    growth_with_one_median: int = 2
    """A list that is lengthened grows by this factor if it holds a median."""
    growth_with_no_median: int = 3
    """It grows by this factor if it holds none."""
    outlier_factor: int = 8
    """A single cost above this many times the incumbent's total is a dominant outlier."""
    ceiling_factor: int = 2
    """All costs are then capped at this many times that total, so a solution that pays the cap still loses."""


TUNING = CandidateListTuning()


def first_depth(n_demand: int, n_sites: int, p: int) -> int:
    """Return how many sites a demand point's list holds at first."""
    ample = min(n_sites, TUNING.ample_shares * n_sites // p + TUNING.ample_spare_sites)
    if n_demand * ample <= TUNING.most_ample_entries:
        return ample
    return min(n_sites, TUNING.lean_shares * n_sites // p + TUNING.lean_spare_sites)


def first_entries(n_demand: int, n_sites: int, p: int, share: float = 1) -> int:
    """Return how many entries the first lists have in all, if only this `share` of the sites can matter to a point."""
    return n_demand * min(first_depth(n_demand, n_sites, p), math.ceil(share * n_sites))


class ListedAndTrueCosts(NamedTuple):
    """What one solution costs on the lists, and on the model itself."""

    listed: Floats
    """The cost of each demand point on the lists, which is never above its true cost."""
    true: float
    """The true cost of all demand points together."""


class CandidateLists:
    """A model's neighbour lists, which are lengthened where a good solution runs off their ends.

    `lists` are the lists as they were ranked, except that costs are cut down to a *ceiling* once some of them dwarf the
    incumbent's total.

    `lists` is replaced and never changed in place, so a shallow copy of this object is independent of the original.
    """

    def __init__(self, model: Model, check: Callable[[], None]) -> None:
        """Rank the first lists. `check` may raise to give up."""
        self._model = model
        self._check = check
        self._longest = longest_lists(model, check)
        depths = np.minimum(self._longest, first_depth(*model.costs.shape, model.p))
        if model.transform.is_flat and self._longest.sum() <= TUNING.most_ample_entries:
            depths = self._longest  # A list that ends within the radius has a cap of 0, as if always covered.
        if depths.sum() > TUNING.most_first_entries:
            affordable_depth = max(TUNING.lean_spare_sites, TUNING.most_first_entries // model.n_demand)
            depths = np.minimum(depths, affordable_depth)
        self._ranked = rank_sites(model, depths, check)
        self._ceiling = np.inf
        self.lists: Lists = self._ranked

    def costs(self, medians: Ints) -> ListedAndTrueCosts:
        """Return what medians[p] cost on the lists, without any ceiling, and on the model itself."""
        lists = self._ranked
        listed = lists.cost[nearest_entries(lists, medians)]
        true = listed.copy()
        is_truncated = lists.depths < self._longest
        unsure = np.flatnonzero((listed >= lists.caps) & is_truncated)
        true[unsure] = self._model.nearest_costs(medians, unsure)
        return ListedAndTrueCosts(listed, float(true.sum()))

    def adapt(self, medians: Ints, costs: ListedAndTrueCosts, incumbent_cost: float) -> bool:
        """Lengthen the lists if they understate the `costs` of medians[p], and lower the ceiling if there are outliers.

        Return whether the lists changed.
        """
        is_understated = costs.true > float(costs.listed.sum())
        if is_understated:
            self._lengthen(medians, costs.listed)
        # Beside a cost far above any good solution, such as 1e30 for "no route", sums lose the others to rounding.
        highest_cost = min(self._ranked.caps.max(), self._ceiling)
        has_outliers = 0 < TUNING.outlier_factor * incumbent_cost < highest_cost
        if has_outliers:
            self._ceiling = TUNING.ceiling_factor * incumbent_cost
        if not is_understated and not has_outliers:
            return False
        self._check()
        if self._ceiling == np.inf:
            self.lists = self._ranked
        else:
            all_free = np.zeros(self._model.n_sites, np.int8)
            self.lists = restrict(self._ranked, all_free, self._ceiling)
        return True

    def _lengthen(self, medians: Ints, listed_costs: Floats) -> None:
        """Rank more sites for the points whose listed_costs[demand] have reached their caps, or soon may."""
        lists = self._ranked
        n_listed = medians_listed(lists, medians)
        # Points with only one median listed are next in line to run off their lists.
        is_short = (n_listed < 2) | (listed_costs >= lists.caps)
        is_short &= lists.depths < self._longest
        growth = np.where(n_listed, TUNING.growth_with_one_median, TUNING.growth_with_no_median)
        depths = lists.longer_depths(is_short, growth, self._longest)
        self._ranked = rank_sites(self._model, depths, self._check, lists, np.flatnonzero(is_short))
