"""The lists, and the operations that need nothing else.

A demand point's list holds the sites that cost it less than its *cap*, nearest first. Every other site is taken
to cost the cap. That never overstates a cost, so a bound on the lists is a bound on the problem, and an answer
whose nearest sites are all listed is costed exactly.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import compiled, leaf
from gpuge.problem.rules import FREE, OPEN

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
def fill_columns(lists: Lists, first: int | np.int64, last: int, cursor: Ints) -> None:
    """Enter the demand points from `first` to `last` in their sites' columns, at cursor[sites]."""
    for i in range(first, last):
        row = lists.site[lists.start[i] : lists.start[i + 1] - ENDS]
        for k in range(len(row)):
            column = np.uint32(row[k])
            place = np.uint64(cursor[column])
            lists.column_demand[place], lists.column_rank[place] = i, k
            cursor[column] += 1


@compiled
def restrict(lists: Lists, status: Ints, ceiling: float) -> Lists:
    """The lists of the FREE sites in status[sites]. An OPEN site, like `ceiling`, becomes a cap."""
    demand, sites = len(lists.start) - 1, len(status)
    room = ENDS * demand
    for j in range(sites):
        room += (lists.column_start[j + 1] - lists.column_start[j]) * (status[j] == FREE)
    start, site, cost = np.zeros(demand + 1, np.int64), np.empty(room, np.int32), np.empty(room)
    size = 0
    for i in range(demand):
        row, costs = lists.site[lists.start[i] : lists.start[i + 1]], lists.cost[lists.start[i] : lists.start[i + 1]]
        cap = min(costs[-1], ceiling)
        for k in range(len(row) - ENDS):
            kind = status[np.uint32(row[k])]
            if kind == OPEN or costs[k] >= cap:
                cap = min(cap, costs[k])
                break
            site[np.uint64(size)], cost[np.uint64(size)] = row[k], costs[k]
            size += kind == FREE
        for _ in range(ENDS):
            site[size], cost[size] = sites, cap
            size += 1
        start[i + 1] = size
    cursor, column_start = np.zeros(sites + 1, np.int64), np.zeros(sites + 1, np.int64)
    count_columns(site[:size], cursor)
    for j in range(sites):
        column_start[j + 1], cursor[j] = column_start[j] + cursor[j], column_start[j]
    entries = column_start[sites]
    short = Lists(
        start, site[:size], cost[:size], column_start, np.empty(entries, np.int32), np.empty(entries, np.int32)
    )
    fill_columns(short, np.int64(0), demand, cursor)
    return short


@compiled
def open_flags(lists: Lists, medians: Ints) -> Flags:
    """[sites + 1]; the last is the site that ends every list."""
    flags = np.zeros(len(lists.column_start), np.bool_)
    flags[-1] = True
    for median in medians:
        flags[median] = True
    return flags


@compiled
def nearest_entries(lists: Lists, medians: Ints) -> Ints:
    """[demand]: where in the lists each point's nearest median stands."""
    entries = np.empty(len(lists.start) - 1, np.int64)
    for i in range(len(entries)):
        entries[i] = lists.start[i + 1] - lists.start[i] - ENDS
    for median in medians:
        for at in range(lists.column_start[median], lists.column_start[median + 1]):
            point = np.uint32(lists.column_demand[np.uint64(at)])
            entries[point] = min(entries[point], lists.column_rank[np.uint64(at)])
    for i in range(len(entries)):
        entries[i] += lists.start[i]
    return entries


def listed_cost(lists: Lists, medians: Ints) -> float:
    return float(lists.cost[nearest_entries(lists, medians)].sum())
