"""Spatial decomposition: a solution is cut into regions that share no demand and no site.

The regions can therefore be improved side by side. Nearness comes from the lists, so a table needs no coordinates.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import leaf
from gpuge.neighbours.lists import ENDS, Lists, from_rows, nearest_entries, open_flags

NOWHERE = -1


class Division(NamedTuple):
    """The region to which each demand point and each site belongs. It is NOWHERE for those that are in none."""

    n_regions: int
    of_demand: Ints
    """For each demand point, the region of its nearest median."""
    of_site: Ints
    """For a median, its region. For any other site, the region of its home demand point."""


class Region(NamedTuple):
    """The demand points and the sites of one region, as the whole problem numbers them."""

    number: int
    demand: Ints
    sites: Ints
    """These ascend. The region's lists number them from 0."""


def home_demand(lists: Lists) -> Ints:
    """Return home[sites]: the demand point in whose list each site stands earliest, or NOWHERE if none lists it."""
    home = np.full(len(lists.column_start) - 1, NOWHERE, np.int32)
    _find_homes(lists, home)
    return home


@leaf
def _find_homes(lists: Lists, home: Ints) -> None:
    for site in range(len(home)):
        best_rank = len(home)
        for at in range(lists.column_start[site], lists.column_start[site + 1]):
            if lists.column_rank[at] < best_rank:
                best_rank = lists.column_rank[at]
                home[site] = lists.column_demand[at]


def divide(lists: Lists, medians: Ints, home: Ints, size: int, rng: np.random.Generator) -> Division:
    """Return a division into regions of about `size` medians, with other borders each time.

    home[sites] is what `home_demand` returns.
    """
    n_regions = max(1, round(len(medians) / size))
    medians_per_region = -(-len(medians) // n_regions)
    serving = lists.site[nearest_entries(lists, medians)]
    region = np.full(len(home) + 1, NOWHERE, np.int32)
    # Lists often come in order of place, and then each region starts beside the last and leaves few scraps.
    seeds = np.roll(np.sort(medians), -int(rng.integers(len(medians))))
    _grow_regions(lists, serving, seeds, medians_per_region, np.empty_like(seeds), region)
    region[-1] = NOWHERE  # The sentinel site serves the demand that lists no median.
    of_demand = region[serving]
    of_site = np.where(home == NOWHERE, NOWHERE, of_demand[home])
    of_site[medians] = region[medians]
    return Division(int(region.max()) + 1, of_demand, of_site)


@leaf
def _grow_regions(lists: Lists, serving: Ints, seeds: Ints, size: int, queue: Ints, region: Ints) -> None:
    """Enter the medians in region[sites + 1], `size` to a region, by breadth-first search from each seed in turn.

    Two medians are neighbours if one serves demand that lists the other. serving[demand] is each point's nearest
    median, and queue[p] is scratch.
    """
    region[-1] = 0  # This keeps the sentinel site out of the queue.
    tail = 0
    for seed in seeds:
        if region[seed] != NOWHERE:
            continue
        queue[tail] = seed
        region[seed] = tail // size
        end = (tail // size + 1) * size
        head = tail
        tail += 1
        while head < tail < end:
            for at in range(lists.column_start[queue[head]], lists.column_start[queue[head] + 1]):
                neighbour = serving[lists.column_demand[at]]
                if region[neighbour] == NOWHERE and tail < end:
                    queue[tail] = neighbour
                    region[neighbour] = tail // size
                    tail += 1
            head += 1


class Decomposition:
    """The subproblem of each region of a division, in which the medians outside that region are taken to stay."""

    def __init__(self, lists: Lists, medians: Ints, division: Division, usable: Flags) -> None:
        """Gather the regions' members. Only the sites that are usable[sites] belong to a region."""
        self._lists = lists
        self._is_open = open_flags(lists, medians)
        self._region_of_site = np.where(usable, division.of_site, NOWHERE).astype(np.int32)
        demand = _members(division.of_demand, division.n_regions)
        sites = _members(self._region_of_site, division.n_regions)
        self.regions = [Region(number, demand[number], sites[number]) for number in range(division.n_regions)]
        self._local_number = np.zeros(len(usable), np.int32)
        for region in self.regions:
            self._local_number[region.sites] = np.arange(len(region.sites))

    def medians(self, region: Region) -> Ints:
        """Return the region's medians, as the region numbers its sites."""
        return np.flatnonzero(self._is_open[region.sites]).astype(np.int32)

    def lists(self, region: Region) -> Lists:
        """Return the lists of the region's demand on its sites. The nearest median outside it becomes a list's cap."""
        whole = self._lists
        most_entries = int((whole.start[region.demand + 1] - whole.start[region.demand]).sum())
        start = np.zeros(len(region.demand) + 1, np.int64)
        site = np.empty(most_entries, np.int32)
        cost = np.empty(most_entries)
        _copy_region(whole, region, self._region_of_site, self._local_number, self._is_open, start, site, cost)
        return from_rows(start, site, cost, len(region.sites))


def _members(labels: Ints, n_regions: int) -> list[Ints]:
    """Return, for each region, the ascending places in `labels` that name it."""
    short_type = np.min_scalar_type(-n_regions)  # Short integers sort in linear time.
    order = np.argsort(labels.astype(short_type), kind="stable")
    _in_no_region, *members = np.split(order, np.searchsorted(labels[order], np.arange(n_regions)))
    return members


@leaf
def _copy_region(
    lists: Lists,
    region: Region,
    region_of_site: Ints,
    local_number: Ints,
    is_open: Flags,
    start: Ints,
    site: Ints,
    cost: Floats,
) -> None:
    """Write the rows of the region's lists to `start`, `site` and `cost`."""
    size = 0
    for at in range(len(region.demand)):
        entry = lists.start[region.demand[at]]
        end = lists.start[region.demand[at] + 1] - ENDS
        while entry < end:
            listed_site = np.uint32(lists.site[entry])
            if is_open[listed_site] and region_of_site[listed_site] != region.number:
                break
            # Every entry is written, and the next overwrites it unless it is the region's. That saves a branch.
            site[np.uint64(size)] = local_number[listed_site]
            cost[np.uint64(size)] = lists.cost[entry]
            size += region_of_site[listed_site] == region.number
            entry += 1
        for _ in range(ENDS):
            site[size] = len(region.sites)
            cost[size] = lists.cost[entry]
            size += 1
        start[at + 1] = size
