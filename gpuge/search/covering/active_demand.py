"""Row generation for set cover: the active demand set, of the points that have mattered so far (Chen and Chen 2009).

Few points decide whether a cover exists. A cover of the active points is checked against all demand, and points that
it leaves out become active. Covering only the active points is a relaxation, so a lower bound for them holds for all.
"""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.nearness import Nearness
from gpuge.model import Model
from gpuge.model.rules import CLOSED
from gpuge.neighbours.lists import ENDS, Lists, from_rows

REBUILD_WORK = 40  # What making lists and reducing them by dominance costs for each entry, in entries read.
_SATURATED = 0.5  # Once this share of the demand is active, the rest would soon follow.


class ActiveDemand:
    """A growing set of demand points, with the pairs that they form with the allowed sites within a radius.

    `demand` lists the points in the order in which they became active, and `distances` has one entry for each pair.
    """

    def __init__(self, model: Model, nearness: Nearness, radius: float, demand: Ints | None = None) -> None:
        """Start with no active point. No larger radius than this may be asked about.

        Only the points in `demand` need a cover, which by default are all that have weight.
        """
        if demand is None:
            demand = np.flatnonzero(model.weights)
        self.nearness = nearness
        self._is_allowed = model.rules.status != CLOSED
        self._radius = radius
        self._all = demand
        self.demand: Ints = np.empty(0, np.int64)
        # The pairs within the radius, row by row. A row is a place in `self.demand`.
        self._row: Ints = np.empty(0, np.int32)
        self._site: Ints = np.empty(0, np.int32)
        self.distances: Floats = np.empty(0)

    def add(self, demand: Ints) -> None:
        """Make at least these points active, and all points once most are. New ones come after the others."""
        if len(self.demand) == len(self._all):
            return
        new = np.setdiff1d(demand, self.demand)
        if not len(new):
            return
        if len(self.demand) + len(new) > _SATURATED * len(self._all):
            new = np.setdiff1d(self._all, self.demand)
        pairs = self.nearness.pairs(new, self._radius)
        is_kept = self._is_allowed[pairs.site]
        self._row = np.concatenate([self._row, len(self.demand) + pairs.rows()[is_kept]], dtype=np.int32)
        self._site = np.concatenate([self._site, pairs.site[is_kept]])
        self.distances = np.concatenate([self.distances, pairs.cost[is_kept]])
        self.demand = np.concatenate([self.demand, new])

    def add_worst(self, nearest: Ints, distances: Floats, radius: float) -> None:
        """Add the furthest point of each median, if it is beyond `radius`. The arrays are those of `Model.assign`."""
        beyond = self._all[distances[self._all] > radius]
        furthest_first = beyond[np.argsort(-distances[beyond], kind="stable")]
        _, first_of_each_median = np.unique(nearest[furthest_first], return_index=True)
        self.add(furthest_first[first_of_each_median])

    def add_sample(self, share: float, rng: np.random.Generator) -> None:
        """Enlarge the set by up to about that share, with points drawn at random from all demand."""
        self.add(rng.choice(self._all, int(share * len(self.demand))))

    def add_all_within(self, most_pairs: int) -> None:
        """Add all demand, if the active points suggest that it has no more pairs than that."""
        if len(self.demand) and len(self.distances) / len(self.demand) * len(self._all) <= most_pairs:
            self.add(self._all)

    def narrow(self, radius: float) -> None:
        """Drop the pairs beyond this radius. No larger one may be asked about afterwards."""
        if radius < self._radius:
            is_kept = self.distances <= radius
            self._radius = radius
            self._row = self._row[is_kept]
            self._site = self._site[is_kept]
            self.distances = self.distances[is_kept]

    def lists(self, radius: float) -> Lists:
        """Return the covering lists of the active points at this radius, each with a weight of 1."""
        is_kept = self.distances <= radius
        return covering_lists(self._row[is_kept], self._site[is_kept], np.ones(len(self.demand)), len(self._is_allowed))


def covering_lists(row: Ints, site: Ints, weights: Floats, sites: int) -> Lists:
    """Return the lists of a covering problem on so many `sites`, in which site[k] covers the point row[k].

    The rows must ascend. A listed site costs nothing, and any other costs the point its entry in weights[demand].
    """
    ends = np.bincount(row, minlength=len(weights)).cumsum() + ENDS * np.arange(1, len(weights) + 1)
    start = np.append(0, ends)
    listed = np.full(start[-1], sites, np.int32)
    cost = np.zeros(start[-1])
    listed[np.arange(len(row)) + ENDS * row.astype(np.int64)] = site
    for back in range(1, ENDS + 1):
        cost[ends - back] = weights
    return from_rows(start, listed, cost, sites)


def pairs_of(lists: Lists) -> tuple[Ints, Ints]:
    """Return the rows and the sites from which `covering_lists` made these lists."""
    is_pair = lists.site < len(lists.column_start) - 1
    row = np.repeat(np.arange(len(lists.start) - 1), lists.depths)
    return row, lists.site[is_pair]
