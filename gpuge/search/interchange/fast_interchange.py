"""An answer under local search, with the sums that make swaps cheap to judge.

After Whitaker (1983) and Resende and Werneck (2003): swapping site j in for median r saves
`gain[j] - loss[r] + extra[j, r]`. Gain and loss are kept up to date. Extra is computed for one median at a time,
so no sites-by-p table is held.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import inner, leaf
from gpuge.model.rules import FREE, SiteRules
from gpuge.neighbours.lists import Lists, open_flags
from gpuge.search.core.constraint_state import ConstraintState, enter, make_constraint_state

COST, TOLERANCE, WORK = range(3)
_TRACE = 1e-300


class SwapState(NamedTuple):
    medians: Ints  # [p]
    slot: Ints  # [sites + 1]: a median's place in `medians`.
    is_open: Flags  # [sites + 1]
    first: Ints  # [demand]: the rank of the nearest open site in each list,
    second: Ints  # and of the next.
    gain: Floats  # [sites + 1]: saved by opening a site.
    loss: Floats  # [sites + 1]: lost by closing a median.
    unsettled: Flags  # [sites + 1]: medians whose surroundings changed since they were last examined.
    extra: Floats  # [sites + 1] scratch, all zero between uses.
    touched: Ints  # [sites + 1] scratch.
    numbers: Floats  # Indexed by COST, TOLERANCE and WORK, which counts list entries read.
    constraint_state: ConstraintState | None  # None without rules, which spares compiling all that concerns them.


def make_swap_state(lists: Lists, medians: Ints, rules: SiteRules) -> SwapState:
    demand = len(lists.start) - 1
    size = len(lists.column_start)
    is_open = open_flags(lists, medians)
    slot = np.zeros(size, np.int32)
    slot[medians] = np.arange(len(medians))
    solution = SwapState(
        medians=medians.copy(),
        slot=slot,
        is_open=is_open,
        first=np.empty(demand, np.int32),
        second=np.empty(demand, np.int32),
        gain=np.zeros(size),
        loss=np.zeros(size),
        unsettled=is_open.copy(),
        extra=np.zeros(size),
        touched=np.zeros(size, np.int32),
        numbers=np.zeros(3),
        constraint_state=make_constraint_state(rules, medians) if rules.active else None,
    )
    _add_up(lists, solution)
    return solution


@leaf
def _add_up(lists: Lists, solution: SwapState) -> None:
    gain = solution.gain
    numbers = solution.numbers
    for i in range(len(solution.first)):
        row = lists.site[lists.start[i] : lists.start[i + 1]]
        costs = lists.cost[lists.start[i] : lists.start[i + 1]]
        near = _next_open(row, solution.is_open, 0)
        far = _next_open(row, solution.is_open, near + 1)
        solution.first[i] = near
        solution.second[i] = far
        for k in range(near):
            gain[np.uint32(row[k])] += costs[near] - costs[k]
        solution.loss[row[near]] += costs[far] - costs[near]
        numbers[COST] += costs[near]
        numbers[TOLERANCE] += 1e-13 * costs[-1] + 2 * _TRACE  # Above the drift of the running sums.
        numbers[WORK] += far + 16


@inner
def _next_open(row: Ints, is_open: Flags, rank: int) -> int:
    while not is_open[np.uint32(row[np.uint64(rank)])]:
        rank += 1
    return rank


@inner
def swap(lists: Lists, solution: SwapState, entering: int, leaving: int) -> None:
    toggle(lists, solution, entering)
    toggle(lists, solution, leaving)
    hand_over(solution, entering, leaving)


@inner
def hand_over(solution: SwapState, entering: int, leaving: int) -> None:
    solution.slot[entering] = solution.slot[leaving]
    solution.medians[solution.slot[entering]] = entering


@inner
def toggle(lists: Lists, solution: SwapState, site: int) -> None:
    """Open a closed site or close an open one, leaving `medians` to the caller."""
    first = solution.first
    second = solution.second
    gain = solution.gain
    loss = solution.loss
    is_open = solution.is_open
    opening = not is_open[site]
    is_open[site] = opening
    enter(solution.constraint_state, site, 2 * opening - 1)
    change = 0.0
    work = lists.column_start[site + 1] - lists.column_start[site]
    for at in range(np.uint64(lists.column_start[site]), np.uint64(lists.column_start[site + 1])):
        i = np.uint32(lists.column_demand[at])
        rank = np.int64(lists.column_rank[at])
        if rank > second[i]:
            continue
        row = lists.site[lists.start[i] :]
        costs = lists.cost[lists.start[i] :]
        old = np.int64(first[i])
        old_next = np.int64(second[i])
        if opening:
            new = min(rank, old)
            new_next = max(rank, old)
        else:
            new = old_next if rank == old else old
            new_next = np.int64(_next_open(row, is_open, int(old_next + 1)))
        first[i] = new
        second[i] = new_next
        loss[row[old]] -= costs[old_next] - costs[old]
        loss[row[new]] += costs[new_next] - costs[new]
        solution.unsettled[row[new]] = True
        work += 24
        if new != old:
            solution.unsettled[row[new_next]] = True
            before = costs[old]
            after = costs[new]
            change += after - before
            for k in range(np.uint64(max(old, new))):
                gain[np.uint32(row[k])] += max(after, costs[k]) - max(before, costs[k])
            work += max(old, new)
    solution.numbers[COST] += change
    solution.numbers[WORK] += work


@inner
def best_replacement(lists: Lists, solution: SwapState, median: int, eligible: Flags) -> tuple[int, float]:
    """The best of the closed, `eligible` sites that could serve some of a median's demand, and its saving.

    Gives -1 if there is none. Under rules every site that may take its place is considered, however far.
    """
    extra = solution.extra
    touched = solution.touched
    first = solution.first
    count = np.uint64(0)
    work = lists.column_start[median + 1] - lists.column_start[median]
    for at in range(np.uint64(lists.column_start[median]), np.uint64(lists.column_start[median + 1])):
        i = np.uint32(lists.column_demand[at])
        if lists.column_rank[at] != first[i]:
            continue
        row = lists.site[lists.start[i] :]
        costs = lists.cost[lists.start[i] :]
        near = costs[first[i]]
        fallback = costs[solution.second[i]]
        for k in range(np.uint64(solution.second[i])):
            j = np.uint32(row[k])
            so_far = extra[j]
            touched[count] = j
            count += np.uint64(so_far == 0)
            extra[j] = so_far + (fallback - max(near, costs[k]) + _TRACE)  # Never 0, so j is noted once.
        work += 2 * solution.second[i] + 16
    best, most = _best_under_rules(solution.constraint_state, solution, median, eligible)
    for j in touched[:count]:
        saving = solution.gain[j] + extra[j]
        extra[j] = 0
        if saving > most and eligible[j] and not solution.is_open[j] and solution.constraint_state is None:
            best = j
            most = saving
    solution.numbers[WORK] += work
    return best, most - solution.loss[median]


@inner
def _best_under_rules(
    constraint_state: ConstraintState | None, solution: SwapState, median: int, eligible: Flags
) -> tuple[int, float]:
    best = -1
    most = -np.inf
    if constraint_state is None:
        return best, most
    rules, blocked, filled = constraint_state
    if rules.status[median] != FREE:
        return best, most
    enter(constraint_state, median, -1)
    own = rules.group[median]
    can_leave = filled[own] >= rules.least[own]
    for j in range(len(rules.status)):
        saving = solution.gain[j] + solution.extra[j]
        group = rules.group[j]
        if saving <= most or blocked[j] or solution.is_open[j] or not eligible[j] or rules.status[j] != FREE:
            continue
        if group == own or (can_leave and filled[group] < rules.most[group]):
            best = j
            most = saving
    enter(constraint_state, median, 1)
    solution.numbers[WORK] += len(rules.status)
    return best, most


@inner
def best_opening(solution: SwapState, eligible: Flags) -> int:
    """The closed, eligible site of largest gain, or -1."""
    best = -1
    most = -np.inf
    gain = solution.gain
    for j in range(len(gain) - 1):
        if gain[j] > most and eligible[j] and not solution.is_open[j]:
            best = j
            most = gain[j]
    solution.numbers[WORK] += len(gain) // 2
    return best


@inner
def cheapest_closing(solution: SwapState, eligible: Flags) -> int:
    """The eligible median of least loss, or -1."""
    best = -1
    least = np.inf
    for median in solution.medians:
        if solution.loss[median] < least and eligible[median]:
            best = median
            least = solution.loss[median]
    return best
