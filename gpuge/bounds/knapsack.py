"""What one site can save within its capacity: a knapsack of the points whose prices it undercuts."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.subset_row_cuts import Trios, index_subset_rows
from gpuge.compiled import inner
from gpuge.model.flows import Capacities
from gpuge.neighbours.lists import Lists

# Where more points fit, or more compete, taking a part of one overstates little, and branching would be slow.
_MOST_FITTING = 40
_MOST_COMPETING = 200
_MOST_NODES = 2000
# In list entries.
_NODE_WORK = 16
_FINED_NODE_WORK = 48
_DRIFT = 1e-12  # As a share of the profits: more than rounding can take from their sum.
_PROFIT, _LOAD, _RATIO, _TAKEN, _BEFORE = range(5)
NO_SUBSET_ROWS = np.empty((0, 3), np.int64)


class Packs(NamedTuple):
    """Each site's latest knapsack. It lies in the first places of that site's column."""

    point: Ints
    share: Floats
    size: Ints  # [sites]
    capacity_dual: Floats  # [sites]: what a unit of room was worth in it.
    subset_rows: Trios
    cut_multipliers: Floats  # [trios]
    met: Ints  # Scratch: [trios], how many of its points a knapsack holds. All 0 between knapsacks.
    items: Floats  # Scratch: [longest column, 5].


def make_packs(lists: Lists, members: Ints = NO_SUBSET_ROWS) -> Packs:
    entries = len(lists.column_demand)
    lengths = np.diff(lists.column_start)
    return Packs(
        point=np.empty(entries, np.int32),
        share=np.empty(entries),
        size=np.zeros(len(lengths), np.int64),
        capacity_dual=np.zeros(len(lengths)),
        subset_rows=index_subset_rows(members, len(lists.start) - 1),
        cut_multipliers=np.zeros(len(members)),
        met=np.zeros(len(members), np.int64),
        items=np.empty((lengths.max() + 1, 5)),
    )


@inner
def estimate(
    lists: Lists,
    capacities: Capacities,
    multipliers: Floats,
    capacity_dual: Floats,
    negated_reduced_costs: Floats,
    reach: Ints,
) -> int:
    """As `lagrangian.price`, but each site charges rent[sites] for its room and is paid for all of it.

    At any rent that is at least the knapsack's value, and at the latest one it is close, so few sites need packing.
    """
    for j in range(len(negated_reduced_costs)):
        negated_reduced_costs[j] = capacity_dual[j] * capacities.limit[j] if capacity_dual[j] else 0.0
    site = lists.site
    cost = lists.cost
    read = 0
    for i in range(len(reach)):
        entry = np.uint64(lists.start[i])
        multiplier = multipliers[i]
        load = capacities.load[i]
        while cost[entry] < multiplier:
            own = np.uint32(site[entry])
            negated_reduced_costs[own] += max(multiplier - cost[entry] - capacity_dual[own] * load, 0.0)
            entry += np.uint64(1)
        reach[i] = np.int64(entry) - lists.start[i]
        read += reach[i]
    return read


@inner
def pack(
    lists: Lists, capacities: Capacities, multipliers: Floats, reach: Ints, site: int, enough: float, packs: Packs
) -> tuple[float, bool, int]:
    """At least the site's saving; whether that is final; and the work. One that is below `enough` need not be final.

    reach[demand] is how many sites undercut each price.
    """
    first = lists.column_start[site]
    last = lists.column_start[site + 1]
    room = capacities.limit[site]
    points = packs.point[first:last]
    shares = packs.share[first:last]
    items = packs.items
    count = 0
    total = 0.0
    for at in range(first, last):
        i = lists.column_demand[at]
        rank = lists.column_rank[at]
        if rank < reach[i] and (capacities.split or capacities.load[i] <= room):
            profit = multipliers[i] - lists.cost[lists.start[i] + rank]
            load = capacities.load[i]
            items[count, _PROFIT] = profit
            items[count, _LOAD] = load
            items[count, _RATIO] = profit / load if load else np.inf
            points[count] = i
            count = count + 1
            total = total + load
    fitting = count if total <= room else _bring_best_forward(items, points, count, room)
    value = 0.0
    left = room
    work = last - first + 12 * count
    for k in range(fitting):
        value = value + items[k, _PROFIT]
        left = left - items[k, _LOAD]
        shares[k] = 1.0
    packs.size[site], packs.capacity_dual[site] = (
        min(fitting + 1, count),
        items[fitting, _RATIO] if fitting < count else 0.0,
    )
    if fitting < count:
        shares[fitting] = max(left, 0.0) / items[fitting, _LOAD]
        value = (value + shares[fitting] * items[fitting, _PROFIT]) * (1 + _DRIFT)
    elif not len(packs.cut_multipliers):
        return value, True, work
    if capacities.split or fitting > _MOST_FITTING or count > _MOST_COMPETING:
        return value, True, work
    if value < enough:
        return value, False, work
    _sort(items, points, count)
    exact, nodes = _branch(packs, points[:count], room, shares)
    packs.size[site], work = count, work + nodes * (_FINED_NODE_WORK if len(packs.cut_multipliers) else _NODE_WORK)
    if nodes < _MOST_NODES:
        return exact + _DRIFT * value, True, work
    left = room
    for k in range(count):
        shares[k] = max(0.0, min(1.0, left / items[k, _LOAD])) if items[k, _LOAD] else 1.0
        left -= items[k, _LOAD]
    return value, True, work


@inner
def _exchange(items: Floats, points: Ints, one: int, other: int) -> None:
    points[one], points[other] = points[other], points[one]
    for field in range(_TAKEN):
        items[one, field], items[other, field] = items[other, field], items[one, field]


@inner
def _bring_best_forward(items: Floats, points: Ints, count: int, room: float) -> int:
    """Those of best ratio that fit come first, and then the best of the others. Returns how many fit."""
    low = 0
    high = count
    while low < high:
        pivot = items[(low + high) // 2, _RATIO]
        better = low
        at = low
        worse = high
        load = 0.0
        while at < worse:
            if items[at, _RATIO] > pivot:
                load += items[at, _LOAD]
                _exchange(items, points, at, better)
                better = better + 1
                at = at + 1
            elif items[at, _RATIO] < pivot:
                worse -= 1
                _exchange(items, points, at, worse)
            else:
                at += 1
        if load > room:
            high = better
            continue
        room -= load
        for k in range(better, worse):
            if items[k, _LOAD] > room:
                return k
            room -= items[k, _LOAD]
        low = worse
    for k in range(low + 1, count):  # Only rounding leads here, by letting all of a range fit after all.
        if items[k, _RATIO] > items[low, _RATIO]:
            _exchange(items, points, k, low)
    return low


@inner
def _sort(items: Floats, points: Ints, count: int) -> None:
    for k in range(1, count):
        at = k
        while at and items[at - 1, _RATIO] < items[at, _RATIO]:
            _exchange(items, points, at - 1, at)
            at -= 1


@inner
def enter(packs: Packs, point: int) -> float:
    """Count the point in. Returns the fines that it brings."""
    cut_multipliers = 0.0
    for at in range(packs.subset_rows.start[point], packs.subset_rows.start[point + 1]):
        subset_row = packs.subset_rows.subset_row[at]
        packs.met[subset_row] += 1
        cut_multipliers += packs.cut_multipliers[subset_row] * (packs.met[subset_row] == 2)
    return cut_multipliers


@inner
def leave(packs: Packs, point: int) -> None:
    for at in range(packs.subset_rows.start[point], packs.subset_rows.start[point + 1]):
        packs.met[packs.subset_rows.subset_row[at]] -= 1


@inner
def _branch(packs: Packs, points: Ints, room: float, shares: Floats) -> tuple[float, int]:
    """The best value and the nodes, by Horowitz and Sahni's depth-first search. The items descend by ratio."""
    items = packs.items
    count = len(points)
    best = -1.0
    value = 0.0
    at = 0
    nodes = 0
    while nodes < _MOST_NODES:
        stop = at
        left = room
        reached = value
        nodes = nodes + 1
        while stop < count and items[stop, _LOAD] <= left:
            stop, left, reached = stop + 1, left - items[stop, _LOAD], reached + items[stop, _PROFIT]
        if reached + (left * items[stop, _RATIO] if stop < count else 0.0) > best:
            for k in range(at, stop):
                items[k, _TAKEN] = 1.0
                items[k, _BEFORE] = value
                value += items[k, _PROFIT] - enter(packs, points[k])
            items[stop, _TAKEN], room, at = 0.0, left, min(stop + 1, count)
            if at < count:
                continue
            if value > best:
                best = value
                for k in range(count):
                    shares[k] = items[k, _TAKEN]
        while at and not items[at - 1, _TAKEN]:
            at -= 1
        if not at:
            break
        items[at - 1, _TAKEN], room, value = 0.0, room + items[at - 1, _LOAD], items[at - 1, _BEFORE]
        leave(packs, points[at - 1])
    for k in range(at):
        if items[k, _TAKEN]:
            leave(packs, points[k])
    return best, nodes
