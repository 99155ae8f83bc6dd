"""Sorted neighbour lists, and the operations that need nothing else.

A demand point's list holds its nearest sites, nearest first. Every other site is taken to cost the list's *cap*, which
is no less than any listed cost and no more than any other. That never overstates a cost, so a bound on the lists is a
bound on the problem, and a solution whose nearest sites are all listed is costed exactly.

An *entry* is one site in one list, and its *rank* is its place there, from 0. A list's *depth* is its number of sites.
The engines and the bound count *work* instead of time, so that a result does not depend on the machine. The unit is
the reading of one entry. A constant such as `POINT_WORK` says how many entries some other operation counts as.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, spans
from gpuge.compiled import leaf
from gpuge.model.rules import FREE, OPEN

# Each list ends in two entries for a sentinel site, numbered `sites`, that costs the cap and is always open.
# A scan for the nearest two open sites therefore needs no other end.
ENDS = 2
BYTES_PER_ENTRY = 20  # An entry has a float64 cost and three int32 numbers: its site, demand point and rank.


class Lists(NamedTuple):
    """A sparse cost matrix, stored both by rows (each demand point's list) and by columns (who lists each site)."""

    start: Ints  # [demand + 1] into `site` and `cost`.
    site: Ints  # [entries]
    cost: Floats  # [entries], times the demand point's weight.
    column_start: Ints  # [sites + 1] into `column_demand` and `column_rank`.
    column_demand: Ints
    """The demand points that list each site."""
    column_rank: Ints
    """The site's place in the list of each of those points."""

    @property
    def caps(self) -> Floats:
        """The caps[demand], which are what each point is taken to pay for a site that it does not list."""
        return self.cost[self.start[1:] - 1]

    @property
    def depths(self) -> Ints:
        """The depths[demand], which are how many sites each point lists."""
        return np.diff(self.start) - ENDS

    def longer_depths(self, is_short: Flags, growth: int | Ints, longest: Ints) -> Ints:
        """Return the depths with those that are is_short[demand] times `growth`, up to longest[demand]."""
        depths = self.depths
        return np.where(is_short, np.minimum(growth * depths, longest), depths)


@leaf
def count_columns(site: Ints, counts: Ints) -> None:
    """Add to counts[sites + 1] how often each site occurs in site[entries]."""
    for entry in range(len(site)):
        counts[np.uint32(site[entry])] += 1


@leaf
def fill_columns(lists: Lists, first: int, last: int, cursor: Ints) -> None:
    """Enter the demand points in range(first, last) in their sites' columns, at cursor[sites], which moves on."""
    for i in range(first, last):
        row = lists.site[lists.start[i] : lists.start[i + 1] - ENDS]
        for k in range(len(row)):
            column = np.uint32(row[k])
            place = np.uint64(cursor[column])
            lists.column_demand[place] = i
            lists.column_rank[place] = k
            cursor[column] += 1


def restrict(lists: Lists, status: Ints, ceiling: float) -> Lists:
    """Return the lists with only the sites that are FREE in status[sites].

    A point's cap falls to the cost of its nearest OPEN site, or to `ceiling` if that is lower.
    """
    n_demand = len(lists.start) - 1
    column_sizes = lists.column_start[1:] - lists.column_start[:-1]
    most_entries = ENDS * n_demand + int(column_sizes @ (status == FREE))
    start = np.zeros(n_demand + 1, np.int64)
    site = np.empty(most_entries, np.int32)
    cost = np.empty(most_entries)
    _copy_free_entries(lists.start, lists.site, lists.cost, status, ceiling, start, site, cost)
    return from_rows(start, site, cost, len(status))


def from_rows(start: Ints, site: Ints, cost: Floats, n_sites: int) -> Lists:
    """Return the lists that have these rows, with their columns added. `site` and `cost` may have room to spare."""
    site = site[: start[-1]]
    cost = cost[: start[-1]]
    n_demand = len(start) - 1
    counts = np.zeros(n_sites + 1, np.int64)
    column_start = np.zeros(n_sites + 1, np.int64)
    count_columns(site, counts)
    counts[:-1].cumsum(out=column_start[1:])
    column_demand, column_rank = np.empty((2, column_start[-1]), np.int32)
    lists = Lists(start, site, cost, column_start, column_demand, column_rank)
    fill_columns(lists, 0, n_demand, column_start.copy())
    return lists


@leaf
def _copy_free_entries(
    old_start: Ints,
    old_site: Ints,
    old_cost: Floats,
    status: Ints,
    ceiling: float,
    start: Ints,
    site: Ints,
    cost: Floats,
) -> None:
    """Write the rows that `restrict` returns to `start`, `site` and `cost`."""
    size = 0
    for i in range(len(start) - 1):
        row = old_site[old_start[i] : old_start[i + 1]]
        costs = old_cost[old_start[i] : old_start[i + 1]]
        cap = min(costs[-1], ceiling)
        for k in range(len(row) - ENDS):
            site_status = status[np.uint32(row[k])]
            if site_status == OPEN or costs[k] >= cap:
                cap = min(cap, costs[k])
                break
            # Every entry is written, and the next overwrites it unless its site is free. That saves a branch.
            site[np.uint64(size)] = row[k]
            cost[np.uint64(size)] = costs[k]
            size += site_status == FREE
        for _ in range(ENDS):
            site[size] = len(status)
            cost[size] = cap
            size += 1
        start[i + 1] = size


def open_flags(lists: Lists, medians: Ints) -> Flags:
    """Return is_open[sites + 1]. The last is the sentinel site that ends every list, and is always open."""
    flags = np.zeros(len(lists.column_start), np.bool_)
    flags[medians] = True
    flags[-1] = True
    return flags


def nearest_entries(lists: Lists, medians: Ints) -> Ints:
    """Return entries[demand]: where in the lists each point's nearest median stands, or else its sentinel site."""
    entries = lists.start[1:] - ENDS
    _lower_entries(lists.start, lists.column_start, lists.column_demand, lists.column_rank, medians, entries)
    return entries


@leaf
def _lower_entries(
    start: Ints, column_start: Ints, column_demand: Ints, rank: Ints, medians: Ints, entries: Ints
) -> None:
    """Move each of entries[demand] forward to the first of the medians in its point's list."""
    for median in medians:
        for at in range(np.uint64(column_start[median]), np.uint64(column_start[median + 1])):
            point = np.uint32(column_demand[at])
            entries[point] = min(entries[point], start[point] + rank[at])


def listed_cost(lists: Lists, medians: Ints) -> float:
    """Return the total cost of the medians on the lists, which is never above their true cost."""
    return float(lists.cost[nearest_entries(lists, medians)].sum())


def medians_listed(lists: Lists, medians: Ints) -> Ints:
    """Return counts[demand]: how many of the medians each point lists."""
    entries = spans(lists.column_start[medians], lists.column_start[medians + 1])
    return np.bincount(lists.column_demand[entries], minlength=len(lists.start) - 1)
