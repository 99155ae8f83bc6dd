"""Costs of only the pairs that are listed. Every other pair has no route, or costs its demand point's floor."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, Selection, spans
from gpuge.compiled import leaf
from gpuge.costs.interface import Costs


@dataclass(frozen=True, eq=False)
class SparseCosts(Costs):
    """The pairs in compressed sparse row form.

    A `floor` is for lists that were cut short, as `search/road_tables.py` cuts them: it is the least that any unlisted
    site can cost, and stands in for the true cost. Without one, an unlisted site has no route.
    """

    start: Ints  # [demand + 1] into `site` and `cost`.
    site: Ints  # Ascending for each demand point.
    cost: Floats  # Finite.
    sites: int  # The number of sites.
    floor: Floats | None = None  # [demand]; no less than any listed cost.

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.start) - 1, self.sites

    @property
    def has_every_route(self) -> bool:
        return self.floor is not None and bool(self.floor.max() < np.inf)

    def identity(self) -> tuple[list[str], list[NDArray[Any]]]:
        return [], [self.start, self.site, self.cost]

    @cached_property
    def routes(self) -> Ints:
        """For each demand point, the number of sites that it lists."""
        return np.diff(self.start)

    def rows(self) -> Ints:
        """Return the demand point of each pair."""
        return np.repeat(np.arange(len(self.routes)), self.routes)

    def of_rows(self, demand: Ints) -> "SparseCosts":
        """Return the costs of only those demand points, in that order."""
        entries = spans(self.start[demand], self.start[demand + 1])
        start = np.append(0, self.routes[demand].cumsum())
        floor = None if self.floor is None else self.floor[demand]
        return SparseCosts(start, self.site[entries], self.cost[entries], self.sites, floor)

    def with_rows(self, demand: Ints, other: "SparseCosts") -> "SparseCosts":
        """Return the costs with the rows of `other` in place of those of `demand`, and with no floor."""
        # Stack the rows of `other` below these, and then pick each point's row from the stack.
        start = np.append(self.start, self.start[-1] + other.start[1:])
        both = SparseCosts(start, np.append(self.site, other.site), np.append(self.cost, other.cost), self.sites)
        rows = np.arange(self.shape[0])
        rows[demand] = len(rows) + np.arange(len(demand))
        return both.of_rows(rows)

    def up_to(self, within: Floats) -> "SparseCosts":
        """Return only the pairs that cost at most within[demand]."""
        kept = self.cost <= np.repeat(within, self.routes)
        return SparseCosts(np.append(0, kept.cumsum())[self.start], self.site[kept], self.cost[kept], self.sites)

    def _unlisted(self, rows: Ints) -> Floats:
        """Return what a site that is not listed costs each of those points."""
        if self.floor is None:
            return np.full(len(rows), np.inf)
        return self.floor[rows]

    def longest(self) -> Floats:
        out = np.zeros(len(self.routes))
        routed = np.flatnonzero(self.routes)
        out[routed] = np.maximum.reduceat(self.cost, self.start[routed])
        if self.floor is None:
            return out
        return np.where(self.floor < np.inf, self.floor, out)

    def places(self, sites: Selection) -> Ints:
        """Return, for every site, where it first stands among `sites`, or -1 if it is not among them."""
        chosen = np.arange(self.sites)[sites]
        place = np.full(self.sites, -1, np.int32)
        place[chosen[::-1]] = np.arange(len(chosen))[::-1]  # Backwards, so that a repeated site keeps its first place.
        return place

    def block(self, demand: Selection, sites: Selection) -> Floats:
        listed, costs = self.padded(demand)
        # The padding, and the sites that are not wanted, have place -1. They land in a spare last column.
        place = np.append(self.places(sites), np.int32(-1))
        columns = place[:-1][sites]
        unlisted_costs = costs[:, -1:]
        out = unlisted_costs.repeat(len(columns) + 1, axis=1)
        np.put_along_axis(out, place[listed], costs, axis=1)
        return np.asarray(out.take(columns, axis=1))

    @cached_property
    def _keys(self) -> Ints:
        """An ascending number for each pair, by which to search for it, and one more that is beyond any pair."""
        return np.append(self.rows() * self.sites + self.site, len(self.routes) * self.sites)

    def between(self, demand: Ints, sites: Ints) -> Floats:
        wanted = demand.astype(np.int64) * self.sites + sites
        costs = self._unlisted(demand)
        places = np.searchsorted(self._keys, wanted)
        is_listed = self._keys[places] == wanted
        costs[is_listed] = self.cost[places[is_listed]]
        return costs

    def padded(self, demand: Selection) -> tuple[Ints, Floats]:
        """Return the sites and the costs of those points as rows of one length.

        Each row ends in at least one entry that stands for any unlisted site, and is numbered `self.sites`.
        """
        rows = rows_of(demand, len(self.routes))
        shape = len(rows), int(self.routes[rows].max(initial=0)) + 1
        listed = np.full(shape, self.sites, np.int64)
        costs = self._unlisted(rows)[:, None].repeat(shape[1], axis=1)
        _copy_rows(self.start, self.site, self.cost, rows, listed, costs)
        return listed, costs

    def nearest(self, demand: Selection, place: Ints) -> tuple[Ints, Floats]:
        """Return the place of each point's nearest median, and its cost. `place` comes from `places(medians)`."""
        rows = rows_of(demand, len(self.routes))
        nearest = np.zeros(len(rows), np.int64)
        costs = self._unlisted(rows)
        _find_nearest(self.start, self.site, self.cost, rows, place, nearest, costs)
        return nearest, costs


def rows_of(demand: Selection, count: int) -> Ints:
    """Return a selection among `count` rows as an array of their numbers."""
    if isinstance(demand, slice):
        return np.arange(*demand.indices(count))
    return demand.astype(np.int64)


@leaf
def _copy_rows(start: Ints, site: Ints, cost: Floats, rows: Ints, listed: Ints, costs: Floats) -> None:
    """Copy the sites and the costs of those sparse rows to the start of each row of `listed` and `costs`."""
    for at in range(len(rows)):
        first = start[rows[at]]
        for k in range(start[rows[at] + 1] - first):
            listed[at, k] = site[first + k]
            costs[at, k] = cost[first + k]


@leaf
def _find_nearest(start: Ints, site: Ints, cost: Floats, rows: Ints, place: Ints, nearest: Ints, costs: Floats) -> None:
    """Lower costs[rows] to that of each row's nearest listed median, and put its place in nearest[rows]."""
    for at in range(len(rows)):
        for entry in range(start[rows[at]], start[rows[at] + 1]):
            slot = place[site[entry]]
            if slot >= 0 and (cost[entry] < costs[at] or (cost[entry] == costs[at] and slot < nearest[at])):
                nearest[at] = slot
                costs[at] = cost[entry]
