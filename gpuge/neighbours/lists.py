"""The lists, and the operations that need nothing else.

A demand point's list holds the sites that cost it less than its *cap*, nearest first. Every other site is taken
to cost the cap. That never overstates a cost, so a bound on the lists is a bound on the problem, and an answer
whose nearest sites are all listed is costed exactly.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, spans
from gpuge.compiled import leaf
from gpuge.model.rules import FREE, OPEN

# Each list ends in two entries for a site, numbered `sites`, that costs the cap and is always open.
# A scan for the nearest two open sites therefore needs no other end.
ENDS = 2
BYTES_PER_ENTRY = 20


class Lists(NamedTuple):
    start: Ints  # [demand + 1] into `site` and `cost`.
    site: Ints
    cost: Floats  # Weighted.
    column_start: Ints  # [sites + 1] into `column_demand` and `column_rank`.
    column_demand: Ints  # The demand points that list a site,
    column_rank: Ints  # and its place in their lists.

    @property
    def caps(self) -> Floats:
        return self.cost[self.start[1:] - 1]


@leaf
def count_columns(site: Ints, counts: Ints) -> None:
    for entry in range(len(site)):
        counts[np.uint32(site[entry])] += 1


@leaf
def fill_columns(lists: Lists, first: int, last: int, cursor: Ints) -> None:
    """Enter the demand points from `first` to `last` in their sites' columns, at cursor[sites]."""
    for i in range(first, last):
        row = lists.site[lists.start[i] : lists.start[i + 1] - ENDS]
        for k in range(len(row)):
            column = np.uint32(row[k])
            place = np.uint64(cursor[column])
            lists.column_demand[place] = i
            lists.column_rank[place] = k
            cursor[column] += 1


def restrict(lists: Lists, status: Ints, ceiling: float) -> Lists:
    """The lists of the FREE sites in status[sites]. An OPEN site, like `ceiling`, becomes a cap."""
    demand = len(lists.start) - 1
    sites = len(status)
    room = ENDS * demand + int((lists.column_start[1:] - lists.column_start[:-1]) @ (status == FREE))
    start = np.zeros(demand + 1, np.int64)
    site = np.empty(room, np.int32)
    cost = np.empty(room)
    _copy_free_entries(lists.start, lists.site, lists.cost, status, ceiling, start, site, cost)
    return from_rows(start, site, cost, sites)


def from_rows(start: Ints, site: Ints, cost: Floats, sites: int) -> Lists:
    """Adds the columns. `site` and `cost` may be longer than they need be."""
    site = site[: start[-1]]
    cost = cost[: start[-1]]
    demand = len(start) - 1
    counts = np.zeros(sites + 1, np.int64)
    column_start = np.zeros(sites + 1, np.int64)
    count_columns(site, counts)
    counts[:-1].cumsum(out=column_start[1:])
    short = Lists(start, site, cost, column_start, *np.empty((2, column_start[-1]), np.int32))
    fill_columns(short, 0, demand, column_start.copy())
    return short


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
    size = 0
    for i in range(len(start) - 1):
        row = old_site[old_start[i] : old_start[i + 1]]
        costs = old_cost[old_start[i] : old_start[i + 1]]
        cap = min(costs[-1], ceiling)
        for k in range(len(row) - ENDS):
            kind = status[np.uint32(row[k])]
            if kind == OPEN or costs[k] >= cap:
                cap = min(cap, costs[k])
                break
            site[np.uint64(size)], cost[np.uint64(size)] = row[k], costs[k]
            size += kind == FREE
        for _ in range(ENDS):
            site[size] = len(status)
            cost[size] = cap
            size += 1
        start[i + 1] = size


def open_flags(lists: Lists, medians: Ints) -> Flags:
    """[sites + 1]; the last is the site that ends every list."""
    flags = np.zeros(len(lists.column_start), np.bool_)
    flags[medians] = flags[-1] = True
    return flags


def nearest_entries(lists: Lists, medians: Ints) -> Ints:
    """[demand]: where in the lists each point's nearest median stands."""
    entries = lists.start[1:] - ENDS
    _lower_entries(lists.start, lists.column_start, lists.column_demand, lists.column_rank, medians, entries)
    return entries


@leaf
def _lower_entries(
    start: Ints, column_start: Ints, column_demand: Ints, rank: Ints, medians: Ints, entries: Ints
) -> None:
    for median in medians:
        for at in range(np.uint64(column_start[median]), np.uint64(column_start[median + 1])):
            point = np.uint32(column_demand[at])
            entries[point] = min(entries[point], start[point] + rank[at])


def listed_cost(lists: Lists, medians: Ints) -> float:
    return float(lists.cost[nearest_entries(lists, medians)].sum())


def medians_listed(lists: Lists, medians: Ints) -> Ints:
    """[demand]: how many of the medians each point lists."""
    entries = spans(lists.column_start[medians], lists.column_start[medians + 1])
    return np.bincount(lists.column_demand[entries], minlength=len(lists.start) - 1)
