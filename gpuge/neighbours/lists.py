"""The lists, and the operations that need nothing else.

A demand point's list holds the sites that cost it less than its *cap*, nearest first. Every other site is taken
to cost the cap. That never overstates a cost, so a bound on the lists is a bound on the problem, and an answer
whose nearest sites are all listed is costed exactly.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import compiled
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


@compiled
def with_columns(start: Ints, site: Ints, cost: Floats, sites: int) -> Lists:
    cursor = np.zeros(sites + 3, np.int64)
    for entry in range(len(site)):
        cursor[np.uint32(site[entry] + 2)] += 1
    for j in range(sites + 1):
        cursor[j + 1] += cursor[j]
    demand, rank = np.empty(cursor[sites + 1], np.int32), np.empty(cursor[sites + 1], np.int32)
    for i in range(len(start) - 1):
        row = site[start[i] : start[i + 1] - ENDS]
        for k in range(len(row)):
            column = np.uint32(row[k] + 1)
            place = np.uint64(cursor[column])
            demand[place], rank[place] = i, k
            cursor[column] += 1
    return Lists(start, site, cost, cursor[: sites + 1], demand, rank)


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
    return with_columns(start, site[:size], cost[:size], sites)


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
