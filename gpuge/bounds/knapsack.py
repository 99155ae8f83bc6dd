"""The knapsack problem that gives a site's reduced cost under a capacity.

With Lagrange multipliers u on the assignment constraints, the negated reduced cost of site j is

    the maximum of   sum over i of (u[i] - c[i, j]) * x[i]   subject to   sum over i of load[i] * x[i] <= capacity[j],

less the multiplier of each subset-row cut of which x holds two points. Each x[i] is 0 or 1, or anything between if
demand can be split. The Lagrangian bound stays valid if this maximum is overstated, but not if it is understated. So
three upper bounds serve, from the cheapest to the tightest:

1. With any *capacity dual* w >= 0, w * capacity[j] + sum over i of max(0, u[i] - c[i, j] - w * load[i]).
2. Dantzig's bound, from the continuous knapsack. Items go in by descending ratio of profit to load, and the first that
   does not fit, the *critical item*, goes in part. Its ratio is the best capacity dual.
3. The optimum of the 0-1 knapsack, by Horowitz and Sahni's branch and bound. Only this one counts the cuts.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.subset_row_cuts import SubsetRowIndex, index_subset_rows
from gpuge.compiled import inner
from gpuge.model.flows import Capacities
from gpuge.neighbours.lists import Lists

# Where more points fit, or more compete, taking a part of one overstates little, and branching would be slow.
_MOST_FITTING = 40
_MOST_COMPETING = 200
_MOST_NODES = 2000  # A branch and bound that reaches this many nodes gives way to Dantzig's bound.
# The work in list entries: for an item, for a node, and for a node where there are subset-row cuts.
_ITEM_WORK = 12
_NODE_WORK = 16
_NODE_WORK_WITH_CUTS = 48
_ROUNDING_MARGIN = 1e-12  # As a share of the profits: more than rounding can take from their sum.

# The columns of `Knapsacks.items`. Those before _TAKEN describe the item, and the others the state of the search.
_PROFIT = 0
_LOAD = 1
_RATIO = 2  # Of profit to load.
_TAKEN = 3
_VALUE_BEFORE = 4  # The knapsack's value before the item was taken.

NO_SUBSET_ROWS = np.empty((0, 3), np.int64)


class Knapsacks(NamedTuple):
    """The latest solution of each site's knapsack problem, with the subset-row cuts and scratch to solve the next.

    That of site j is in the size[j] places of `point` and `share` from lists.column_start[j] on.
    """

    point: Ints
    share: Floats  # How much of that point is taken, from 0 to 1.
    size: Ints  # [sites]
    capacity_dual: Floats  # [sites]: the critical item's ratio, or 0 if all items fit.
    subset_rows: SubsetRowIndex
    cut_multipliers: Floats  # [cuts]
    cut_counts: Ints  # Scratch: [cuts], how many of each cut's points a knapsack holds. It is all 0 between knapsacks.
    items: Floats  # Scratch: [longest column + 1, 5].


def make_knapsacks(lists: Lists, members: Ints = NO_SUBSET_ROWS) -> Knapsacks:
    """Return an empty knapsack for each site. members[cuts, 3] are the points of the subset-row cuts."""
    entries = len(lists.column_demand)
    lengths = np.diff(lists.column_start)
    return Knapsacks(
        point=np.empty(entries, np.int32),
        share=np.empty(entries),
        size=np.zeros(len(lengths), np.int64),
        capacity_dual=np.zeros(len(lengths)),
        subset_rows=index_subset_rows(members, len(lists.start) - 1),
        cut_multipliers=np.zeros(len(members)),
        cut_counts=np.zeros(len(members), np.int64),
        items=np.empty((lengths.max() + 1, 5)),
    )


@inner
def bound_knapsack_values(
    lists: Lists,
    capacities: Capacities,
    multipliers: Floats,
    capacity_dual: Floats,
    negated_reduced_costs: Floats,
    cheaper_counts: Ints,
) -> int:
    """Fill negated_reduced_costs[sites] with upper bounds on the knapsacks' values, and return the list entries read.

    This is `compute_reduced_costs`, with each capacity relaxed too, by the multiplier capacity_dual[sites]. Any such
    multiplier that is not negative gives an upper bound. That from a site's latest knapsack gives a close one, so few
    knapsacks need solving. cheaper_counts[demand] is filled as it is there.
    """
    for j in range(len(negated_reduced_costs)):
        if capacity_dual[j]:
            negated_reduced_costs[j] = capacity_dual[j] * capacities.limit[j]
        else:  # The limit may be inf.
            negated_reduced_costs[j] = 0.0
    site = lists.site
    cost = lists.cost
    read = 0
    for i in range(len(cheaper_counts)):
        entry = np.uint64(lists.start[i])
        multiplier = multipliers[i]
        load = capacities.load[i]
        while cost[entry] < multiplier:
            listed = np.uint32(site[entry])
            negated_reduced_costs[listed] += max(multiplier - cost[entry] - capacity_dual[listed] * load, 0.0)
            entry += np.uint64(1)
        cheaper_counts[i] = np.int64(entry) - lists.start[i]
        read += cheaper_counts[i]
    return read


@inner
def solve_knapsack(
    lists: Lists,
    capacities: Capacities,
    multipliers: Floats,
    cheaper_counts: Ints,
    site: int,
    threshold: float,
    knapsacks: Knapsacks,
) -> tuple[float, bool, int]:
    """Solve one site's knapsack problem at multipliers[demand], and leave the solution in `knapsacks`.

    Return an upper bound on its value, whether that bound is final, and the work in list entries. It is not final if
    branch and bound was skipped only because Dantzig's bound is below `threshold`. A point is an item only if the
    site is among the first cheaper_counts[demand] of its list.
    """
    first = lists.column_start[site]
    last = lists.column_start[site + 1]
    capacity = capacities.limit[site]
    points = knapsacks.point[first:last]
    shares = knapsacks.share[first:last]
    items = knapsacks.items

    # Gather the items.
    count = 0
    total_load = 0.0
    for at in range(first, last):
        i = lists.column_demand[at]
        rank = lists.column_rank[at]
        if rank < cheaper_counts[i] and (capacities.split or capacities.load[i] <= capacity):
            profit = multipliers[i] - lists.cost[lists.start[i] + rank]
            load = capacities.load[i]
            items[count, _PROFIT] = profit
            items[count, _LOAD] = load
            items[count, _RATIO] = profit / load if load else np.inf
            points[count] = i
            count += 1
            total_load += load
    work = last - first + _ITEM_WORK * count

    # Solve the continuous knapsack: the items that fit go whole, and the critical item in part.
    fitting = count
    if total_load > capacity:
        fitting = _partition_at_critical_item(items, points, count, capacity)
    value = 0.0
    room = capacity
    for k in range(fitting):
        value += items[k, _PROFIT]
        room -= items[k, _LOAD]
        shares[k] = 1.0
    knapsacks.size[site] = min(fitting + 1, count)
    if fitting < count:
        knapsacks.capacity_dual[site] = items[fitting, _RATIO]
        shares[fitting] = max(room, 0.0) / items[fitting, _LOAD]
        value = (value + shares[fitting] * items[fitting, _PROFIT]) * (1 + _ROUNDING_MARGIN)
    else:
        knapsacks.capacity_dual[site] = 0.0
        if not len(knapsacks.cut_multipliers):
            return value, True, work
    if capacities.split or fitting > _MOST_FITTING or count > _MOST_COMPETING:
        return value, True, work
    if value < threshold:
        return value, False, work

    # Solve the 0-1 knapsack.
    _sort_by_ratio(items, points, count)
    optimum, nodes = _branch_and_bound(knapsacks, points[:count], capacity, shares)
    knapsacks.size[site] = count
    if len(knapsacks.cut_multipliers):
        work += nodes * _NODE_WORK_WITH_CUTS
    else:
        work += nodes * _NODE_WORK
    if nodes < _MOST_NODES:
        return optimum + _ROUNDING_MARGIN * value, True, work

    # The search was cut short, so go back to the continuous solution.
    room = capacity
    for k in range(count):
        if items[k, _LOAD]:
            shares[k] = max(0.0, min(1.0, room / items[k, _LOAD]))
        else:
            shares[k] = 1.0
        room -= items[k, _LOAD]
    return value, True, work


@inner
def _exchange(items: Floats, points: Ints, one: int, other: int) -> None:
    points[one], points[other] = points[other], points[one]
    for field in range(_TAKEN):
        items[one, field], items[other, field] = items[other, field], items[one, field]


@inner
def _partition_at_critical_item(items: Floats, points: Ints, count: int, room: float) -> int:
    """Bring to the front the items of best ratio that fit together into `room`, and return how many they are.

    The critical item, which is the best of the others, comes next. This is a weighted quickselect, and does not sort.
    """
    low = 0
    high = count
    while low < high:
        # Partition into the items that are better than the pivot, equal to it and worse.
        pivot = items[(low + high) // 2, _RATIO]
        better_end = low
        at = low
        worse_start = high
        better_load = 0.0
        while at < worse_start:
            if items[at, _RATIO] > pivot:
                better_load += items[at, _LOAD]
                _exchange(items, points, at, better_end)
                better_end += 1
                at += 1
            elif items[at, _RATIO] < pivot:
                worse_start -= 1
                _exchange(items, points, at, worse_start)
            else:
                at += 1
        if better_load > room:
            high = better_end
            continue
        room -= better_load
        for k in range(better_end, worse_start):
            if items[k, _LOAD] > room:
                return k
            room -= items[k, _LOAD]
        low = worse_start
    for k in range(low + 1, count):  # Only rounding leads here, by letting all of a range fit after all.
        if items[k, _RATIO] > items[low, _RATIO]:
            _exchange(items, points, k, low)
    return low


@inner
def _sort_by_ratio(items: Floats, points: Ints, count: int) -> None:
    """Sort the first `count` items by descending ratio, by insertion."""
    for k in range(1, count):
        at = k
        while at and items[at - 1, _RATIO] < items[at, _RATIO]:
            _exchange(items, points, at - 1, at)
            at -= 1


@inner
def _add_to_cuts(knapsacks: Knapsacks, point: int) -> float:
    """Count a point into its subset-row cuts, and return the total multiplier of those in which it is the second."""
    penalty = 0.0
    for at in range(knapsacks.subset_rows.start[point], knapsacks.subset_rows.start[point + 1]):
        cut = knapsacks.subset_rows.cut[at]
        knapsacks.cut_counts[cut] += 1
        penalty += knapsacks.cut_multipliers[cut] * (knapsacks.cut_counts[cut] == 2)
    return penalty


@inner
def remove_from_cuts(knapsacks: Knapsacks, point: int) -> None:
    """Take a point out of the counts of its subset-row cuts."""
    for at in range(knapsacks.subset_rows.start[point], knapsacks.subset_rows.start[point + 1]):
        knapsacks.cut_counts[knapsacks.subset_rows.cut[at]] -= 1


@inner
def _branch_and_bound(knapsacks: Knapsacks, points: Ints, room: float, shares: Floats) -> tuple[float, int]:
    """Solve the 0-1 knapsack by Horowitz and Sahni's depth-first search, and return the best value and the nodes.

    The items must descend by ratio. `shares` receives the best solution, which is known to be optimal only if the
    nodes are fewer than _MOST_NODES. A node's bound ignores the cut multipliers still to come, as they only lower it.
    """
    items = knapsacks.items
    count = len(points)
    best = -1.0
    value = 0.0
    at = 0  # The items before this are decided.
    nodes = 0
    while nodes < _MOST_NODES:
        nodes += 1

        # Compute Dantzig's bound.
        critical = at
        room_left = room
        bound = value
        while critical < count and items[critical, _LOAD] <= room_left:
            room_left -= items[critical, _LOAD]
            bound += items[critical, _PROFIT]
            critical += 1
        if critical < count:
            bound += room_left * items[critical, _RATIO]

        # Move forward: take the items that fit, and leave out the critical one.
        if bound > best:
            for k in range(at, critical):
                items[k, _TAKEN] = 1.0
                items[k, _VALUE_BEFORE] = value
                value += items[k, _PROFIT] - _add_to_cuts(knapsacks, points[k])
            items[critical, _TAKEN] = 0.0
            room = room_left
            at = min(critical + 1, count)
            if at < count:
                continue
            if value > best:
                best = value
                for k in range(count):
                    shares[k] = items[k, _TAKEN]

        # Backtrack: leave out the last item that was taken.
        while at and not items[at - 1, _TAKEN]:
            at -= 1
        if not at:
            break
        items[at - 1, _TAKEN] = 0.0
        room += items[at - 1, _LOAD]
        value = items[at - 1, _VALUE_BEFORE]
        remove_from_cuts(knapsacks, points[at - 1])
    for k in range(at):
        if items[k, _TAKEN]:
            remove_from_cuts(knapsacks, points[k])
    return best, nodes
