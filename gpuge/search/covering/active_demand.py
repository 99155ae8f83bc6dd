"""The demand points that have mattered so far. Few of them decide whether a cover exists.

A cover of these is checked against all demand, and the points that it leaves out join them (Chen and Chen 2009).
"""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.nearness import Nearness
from gpuge.model import Model
from gpuge.model.rules import CLOSED
from gpuge.neighbours.lists import ENDS, Lists, from_rows

REBUILD_WORK = 40  # What making and thinning lists costs for each entry, in entries read.
_SATURATED = 0.5  # Once this share of the demand is watched, the rest would soon follow.


class ActiveDemand:
    def __init__(self, model: Model, nearness: Nearness, radius: float, demand: Ints | None = None) -> None:
        """No larger radius will be asked about. Only `demand` needs a cover, by default all that has weight."""
        self.nearness = nearness
        self._allowed = model.rules.status != CLOSED
        self._radius = radius
        self._all = np.flatnonzero(model.weights) if demand is None else demand
        self.demand: Ints = np.empty(0, np.int64)
        # The pairs within the radius, row by row.
        self._row: Ints = np.empty(0, np.int32)
        self._site: Ints = np.empty(0, np.int32)
        self.distances: Floats = np.empty(0)

    def add(self, demand: Ints) -> None:
        """Watch at least these points, and all of them once most are watched. New ones come after the others."""
        if len(self.demand) == len(self._all) or not len(new := np.setdiff1d(demand, self.demand)):
            return
        if len(self.demand) + len(new) > _SATURATED * len(self._all):
            new = np.setdiff1d(self._all, self.demand)
        pairs = self.nearness.pairs(new, self._radius)
        kept = self._allowed[pairs.site]
        self._row = np.concatenate([self._row, len(self.demand) + pairs.rows()[kept]], dtype=np.int32)
        self._site = np.concatenate([self._site, pairs.site[kept]])
        self.distances = np.concatenate([self.distances, pairs.cost[kept]])
        self.demand = np.concatenate([self.demand, new])

    def add_worst(self, nearest: Ints, distances: Floats, radius: float) -> None:
        """The furthest point of each median, if it is beyond `radius`. The arrays are those of `Problem.assign`."""
        beyond = self._all[distances[self._all] > radius]
        beyond = beyond[np.argsort(-distances[beyond], kind="stable")]
        self.add(beyond[np.unique(nearest[beyond], return_index=True)[1]])

    def add_sample(self, share: float, rng: np.random.Generator) -> None:
        """About that share more, from anywhere."""
        self.add(rng.choice(self._all, int(share * len(self.demand))))

    def add_all_within(self, most_pairs: int) -> None:
        """All demand, if the points so far suggest that it has no more pairs than that."""
        if len(self.demand) and len(self.distances) / len(self.demand) * len(self._all) <= most_pairs:
            self.add(self._all)

    def narrow(self, radius: float) -> None:
        if radius < self._radius:
            kept = self.distances <= radius
            self._radius = radius
            self._row, self._site, self.distances = self._row[kept], self._site[kept], self.distances[kept]

    def lists(self, radius: float) -> Lists:
        kept = self.distances <= radius
        return covering_lists(self._row[kept], self._site[kept], np.ones(len(self.demand)), len(self._allowed))


def covering_lists(row: Ints, site: Ints, weights: Floats, sites: int) -> Lists:
    """From pairs in order of `row`. A listed site costs nothing, and any other costs the point its weight."""
    ends = np.bincount(row, minlength=len(weights)).cumsum() + ENDS * np.arange(1, len(weights) + 1)
    start = np.append(0, ends)
    listed = np.full(start[-1], sites, np.int32)
    cost = np.zeros(start[-1])
    listed[np.arange(len(row)) + ENDS * row.astype(np.int64)] = site
    for back in range(1, ENDS + 1):
        cost[ends - back] = weights
    return from_rows(start, listed, cost, sites)


def pairs_of(lists: Lists) -> tuple[Ints, Ints]:
    """The rows and sites that `covering_lists` took."""
    listed = lists.site < len(lists.column_start) - 1
    return np.repeat(np.arange(len(lists.start) - 1), np.diff(lists.start) - ENDS), lists.site[listed]
