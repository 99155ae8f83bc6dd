"""Cuts an answer into regions that share no demand and no site, and so can be worked on side by side.

Nearness comes from the lists, so a table needs no coordinates.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import leaf
from gpuge.neighbours.lists import ENDS, Lists, from_rows, nearest_entries, open_flags

NOWHERE = -1


class Division(NamedTuple):
    regions: int
    of_demand: Ints  # [demand]: the region of each point's nearest median.
    of_site: Ints  # [sites]: a median's own, or that of the demand to which the site is nearest; or NOWHERE.


class Region(NamedTuple):
    number: int
    demand: Ints
    sites: Ints  # Ascending. Its lists number them from 0.


def home_demand(lists: Lists) -> Ints:
    """[sites]: the demand point that ranks each best, or NOWHERE if none lists it."""
    home = np.full(len(lists.column_start) - 1, NOWHERE, np.int32)
    _find_homes(lists, home)
    return home


@leaf
def _find_homes(lists: Lists, home: Ints) -> None:
    for site in range(len(home)):
        best = len(home)
        for at in range(lists.column_start[site], lists.column_start[site + 1]):
            if lists.column_rank[at] < best:
                best = lists.column_rank[at]
                home[site] = lists.column_demand[at]


def divide(lists: Lists, medians: Ints, home: Ints, size: int, rng: np.random.Generator) -> Division:
    """Into regions of about `size` medians, with other borders each time."""
    count = max(1, round(len(medians) / size))
    serving = lists.site[nearest_entries(lists, medians)]
    region = np.full(len(home) + 1, NOWHERE, np.int32)
    # Lists often come in order of place, and then each region starts beside the last and leaves few scraps.
    seeds = np.roll(np.sort(medians), -int(rng.integers(len(medians))))
    _grow(lists, serving, seeds, -(-len(medians) // count), np.empty_like(seeds), region)
    region[-1] = NOWHERE  # For demand that lists no median.
    of_demand = region[serving]
    of_site = np.where(home == NOWHERE, NOWHERE, of_demand[home])
    of_site[medians] = region[medians]
    return Division(int(region.max()) + 1, of_demand, of_site)


@leaf
def _grow(lists: Lists, serving: Ints, seeds: Ints, size: int, queue: Ints, region: Ints) -> None:
    """Breadth first: two medians are neighbours if one serves demand that lists the other."""
    region[-1] = head = tail = 0
    for seed in seeds:
        if region[seed] != NOWHERE:
            continue
        queue[tail] = seed
        region[seed] = tail // size
        head, tail, end = tail, tail + 1, (tail // size + 1) * size
        while head < tail < end:
            for at in range(lists.column_start[queue[head]], lists.column_start[queue[head] + 1]):
                other = serving[lists.column_demand[at]]
                if region[other] == NOWHERE and tail < end:
                    queue[tail] = other
                    region[other] = tail // size
                    tail += 1
            head += 1


class Decomposition:
    """The regions of a division, with only the `usable`[sites]. Medians outside a region are taken to stay."""

    def __init__(self, lists: Lists, medians: Ints, division: Division, usable: Flags) -> None:
        self._lists = lists
        self._is_open = open_flags(lists, medians)
        self._owner = np.where(usable, division.of_site, NOWHERE).astype(np.int32)
        self._place = np.zeros(len(usable), np.int32)
        members = (_members(labels, division.regions) for labels in (division.of_demand, self._owner))
        self.regions = list(map(Region, range(division.regions), *members))
        for region in self.regions:
            self._place[region.sites] = np.arange(len(region.sites))

    def medians(self, region: Region) -> Ints:
        """As the region numbers its sites."""
        return np.flatnonzero(self._is_open[region.sites]).astype(np.int32)

    def lists(self, region: Region) -> Lists:
        whole = self._lists
        room = int((whole.start[region.demand + 1] - whole.start[region.demand]).sum())
        start = np.zeros(len(region.demand) + 1, np.int64)
        site = np.empty(room, np.int32)
        cost = np.empty(room)
        _copy_region(whole, region, self._owner, self._place, self._is_open, start, site, cost)
        return from_rows(start, site, cost, len(region.sites))


def _members(labels: Ints, count: int) -> list[Ints]:
    order = np.argsort(labels.astype(np.min_scalar_type(-count)), kind="stable")  # Short integers sort in linear time.
    return np.split(order, np.searchsorted(labels[order], np.arange(count)))[1:]


@leaf
def _copy_region(
    lists: Lists, region: Region, owner: Ints, place: Ints, is_open: Flags, start: Ints, site: Ints, cost: Floats
) -> None:
    size = 0
    for at in range(len(region.demand)):
        entry = lists.start[region.demand[at]]
        end = lists.start[region.demand[at] + 1] - ENDS
        while entry < end:
            own = np.uint32(lists.site[entry])
            if is_open[own] and owner[own] != region.number:
                break
            site[np.uint64(size)], cost[np.uint64(size)] = place[own], lists.cost[entry]
            size += owner[own] == region.number
            entry += 1
        for _ in range(ENDS):
            site[size], cost[size] = len(region.sites), lists.cost[entry]
            size += 1
        start[at + 1] = size
