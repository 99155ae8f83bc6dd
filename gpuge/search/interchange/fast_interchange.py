"""Fast interchange: a solution under local search, with the sums that make swaps cheap to evaluate.

After Whitaker (1983) and Resende and Werneck (2003). Let d1[i] and d2[i] be what demand point i pays at its nearest
and its second nearest median. Swapping site j in for median r then saves `gain[j] - loss[r] + extra[j, r]`, where

    gain[j]     = the sum over all i             of max(0, d1[i] - cost[i, j])
    loss[r]     = the sum over the i served by r of d2[i] - d1[i]
    extra[j, r] = the sum over the i served by r of max(0, d2[i] - max(d1[i], cost[i, j]))

Gain and loss are kept up to date. Extra is computed for one median at a time, so no sites-by-p table is held.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import inner, leaf
from gpuge.model.rules import FREE, SiteRules
from gpuge.neighbours.lists import Lists, open_flags
from gpuge.search.core.constraint_state import ConstraintState, enter, make_constraint_state

COST, TOLERANCE, WORK = range(3)  # The places in `SwapState.totals`.

_TINY = 1e-300  # This is added to each term of `extra`, so that a sum is 0 only while it has no terms.
_RELATIVE_TOLERANCE = 1e-13  # This share of the lists' caps is above the drift of the running sums.

# Work is counted in list entries read.
_VISIT_WORK = 16  # Going to a demand point's list counts as this many.
_UPDATE_WORK = 24  # Changing a point's nearest two medians counts as this many.


class SwapState(NamedTuple):
    """A solution with its sums. Arrays of length [sites + 1] end in the sentinel site of the lists."""

    medians: Ints  # [p]
    slot: Ints
    """[sites + 1]: each median's place in `medians`."""
    is_open: Flags  # [sites + 1]
    first: Ints
    """[demand]: the rank of the nearest open site in each point's list."""
    second: Ints
    """[demand]: the rank of the second nearest."""
    gain: Floats
    """[sites + 1]: what opening each closed site would save."""
    loss: Floats
    """[sites + 1]: what closing each median would cost."""
    needs_look: Flags
    """[sites + 1]: the medians whose surroundings changed since they were examined. The rest have don't-look bits."""
    extra: Floats
    """[sites + 1]: scratch for one median's column of extra, which is all zero between uses."""
    touched: Ints
    """[sites + 1]: scratch for the sites that have an entry in `extra`."""
    totals: Floats
    """The COST on the lists, the TOLERANCE that a saving must exceed, and the WORK so far in list entries read."""
    constraint_state: ConstraintState | None
    """This is None without rules, which spares compiling all that concerns them."""


def make_swap_state(lists: Lists, medians: Ints, rules: SiteRules) -> SwapState:
    """Return the state of a copy of medians[p], in which every median is yet to be examined."""
    n_demand = len(lists.start) - 1
    size = len(lists.column_start)
    is_open = open_flags(lists, medians)
    slot = np.zeros(size, np.int32)
    slot[medians] = np.arange(len(medians))
    constraint_state = None
    if rules.active:
        constraint_state = make_constraint_state(rules, medians)
    solution = SwapState(
        medians=medians.copy(),
        slot=slot,
        is_open=is_open,
        first=np.empty(n_demand, np.int32),
        second=np.empty(n_demand, np.int32),
        gain=np.zeros(size),
        loss=np.zeros(size),
        needs_look=is_open.copy(),
        extra=np.zeros(size),
        touched=np.zeros(size, np.int32),
        totals=np.zeros(3),
        constraint_state=constraint_state,
    )
    _initialise_sums(lists, solution)
    return solution


@leaf
def _initialise_sums(lists: Lists, solution: SwapState) -> None:
    """Find each point's nearest two medians, and add up the gains, losses and totals, which must be zero so far."""
    gain = solution.gain
    totals = solution.totals
    for i in range(len(solution.first)):
        row = lists.site[lists.start[i] : lists.start[i + 1]]
        costs = lists.cost[lists.start[i] : lists.start[i + 1]]
        first = _next_open(row, solution.is_open, 0)
        second = _next_open(row, solution.is_open, first + 1)
        solution.first[i] = first
        solution.second[i] = second
        for k in range(first):
            gain[np.uint32(row[k])] += costs[first] - costs[k]
        solution.loss[row[first]] += costs[second] - costs[first]
        totals[COST] += costs[first]
        totals[TOLERANCE] += _RELATIVE_TOLERANCE * costs[-1] + 2 * _TINY
        totals[WORK] += second + _VISIT_WORK


@inner
def _next_open(row: Ints, is_open: Flags, rank: int) -> int:
    """Return the rank of the first open site in a point's list, from `rank` on. The sentinel site ends the scan."""
    while not is_open[np.uint32(row[np.uint64(rank)])]:
        rank += 1
    return rank


@inner
def swap(lists: Lists, solution: SwapState, entering: int, leaving: int) -> None:
    """Open the `entering` site in place of the `leaving` median."""
    toggle(lists, solution, entering)
    toggle(lists, solution, leaving)
    replace_median(solution, entering, leaving)


@inner
def replace_median(solution: SwapState, entering: int, leaving: int) -> None:
    """Give the `entering` site the place of the `leaving` one in `medians`. The sums are left to `toggle`."""
    solution.slot[entering] = solution.slot[leaving]
    solution.medians[solution.slot[entering]] = entering


@inner
def toggle(lists: Lists, solution: SwapState, site: int) -> None:
    """Open a closed site or close an open one, and update the sums. `medians` is left to the caller."""
    first = solution.first
    second = solution.second
    gain = solution.gain
    loss = solution.loss
    is_open = solution.is_open
    opening = not is_open[site]
    is_open[site] = opening
    enter(solution.constraint_state, site, 2 * opening - 1)  # This is 1 if it opens, and -1 if it closes.
    change = 0.0
    work = lists.column_start[site + 1] - lists.column_start[site]
    for at in range(np.uint64(lists.column_start[site]), np.uint64(lists.column_start[site + 1])):
        i = np.uint32(lists.column_demand[at])
        rank = np.int64(lists.column_rank[at])
        if rank > second[i]:
            continue
        row = lists.site[lists.start[i] :]
        costs = lists.cost[lists.start[i] :]
        old_first = np.int64(first[i])
        old_second = np.int64(second[i])
        if opening:
            new_first = min(rank, old_first)
            new_second = max(rank, old_first)
        else:
            new_first = old_second if rank == old_first else old_first
            new_second = np.int64(_next_open(row, is_open, int(old_second + 1)))
        first[i] = new_first
        second[i] = new_second
        loss[row[old_first]] -= costs[old_second] - costs[old_first]
        loss[row[new_first]] += costs[new_second] - costs[new_first]
        solution.needs_look[row[new_first]] = True
        work += _UPDATE_WORK
        if new_first != old_first:
            solution.needs_look[row[new_second]] = True
            before = costs[old_first]
            after = costs[new_first]
            change += after - before
            for k in range(np.uint64(max(old_first, new_first))):
                gain[np.uint32(row[k])] += max(after, costs[k]) - max(before, costs[k])
            work += max(old_first, new_first)
    solution.totals[COST] += change
    solution.totals[WORK] += work


@inner
def best_replacement(lists: Lists, solution: SwapState, median: int, eligible: Flags) -> tuple[int, float]:
    """Return the best site to swap in for the median, and what that saves. The site is -1 if there is none.

    The choice is among the closed sites in eligible[sites + 1] that could serve some of the median's demand. Under
    rules every eligible site that may take its place is considered, however far away it is.
    """
    extra = solution.extra
    touched = solution.touched
    first = solution.first
    n_touched = np.uint64(0)
    work = lists.column_start[median + 1] - lists.column_start[median]
    for at in range(np.uint64(lists.column_start[median]), np.uint64(lists.column_start[median + 1])):
        i = np.uint32(lists.column_demand[at])
        if lists.column_rank[at] != first[i]:
            continue
        row = lists.site[lists.start[i] :]
        costs = lists.cost[lists.start[i] :]
        first_cost = costs[first[i]]
        second_cost = costs[solution.second[i]]
        for k in range(np.uint64(solution.second[i])):
            j = np.uint32(row[k])
            so_far = extra[j]
            # Every site is written, and the next overwrites it unless it is new. That saves a branch.
            touched[n_touched] = j
            n_touched += np.uint64(so_far == 0)
            extra[j] = so_far + (second_cost - max(first_cost, costs[k]) + _TINY)
        work += 2 * solution.second[i] + _VISIT_WORK
    best_site, best_saving = _best_under_rules(solution.constraint_state, solution, median, eligible)
    for j in touched[:n_touched]:
        saving = solution.gain[j] + extra[j]
        extra[j] = 0
        if saving > best_saving and eligible[j] and not solution.is_open[j] and solution.constraint_state is None:
            best_site = j
            best_saving = saving
    solution.totals[WORK] += work
    return best_site, best_saving - solution.loss[median]


@inner
def _best_under_rules(
    constraint_state: ConstraintState | None, solution: SwapState, median: int, eligible: Flags
) -> tuple[int, float]:
    """Return the eligible site of largest gain plus extra that the rules let replace the median, and that sum.

    `solution.extra` must hold the median's column. With no such site, or no rules, the result is -1 and -inf.
    """
    best_site = -1
    best_saving = -np.inf
    if constraint_state is None:
        return best_site, best_saving
    rules, blocked, filled = constraint_state
    if rules.status[median] != FREE:
        return best_site, best_saving
    enter(constraint_state, median, -1)
    median_group = rules.group[median]
    group_can_spare = filled[median_group] >= rules.least[median_group]
    for j in range(len(rules.status)):
        saving = solution.gain[j] + solution.extra[j]
        group = rules.group[j]
        if saving <= best_saving or blocked[j] or solution.is_open[j] or not eligible[j] or rules.status[j] != FREE:
            continue
        if group == median_group or (group_can_spare and filled[group] < rules.most[group]):
            best_site = j
            best_saving = saving
    enter(constraint_state, median, 1)
    solution.totals[WORK] += len(rules.status)
    return best_site, best_saving


@inner
def best_opening(solution: SwapState, eligible: Flags) -> int:
    """Return the closed site of largest gain in eligible[sites + 1], or -1 if there is none. Rules are ignored."""
    best_site = -1
    best_gain = -np.inf
    gain = solution.gain
    for j in range(len(gain) - 1):
        if gain[j] > best_gain and eligible[j] and not solution.is_open[j]:
            best_site = j
            best_gain = gain[j]
    solution.totals[WORK] += len(gain) // 2
    return best_site


@inner
def cheapest_closing(solution: SwapState, eligible: Flags) -> int:
    """Return the median of least loss in eligible[sites + 1], or -1 if there is none. Rules are ignored."""
    best_median = -1
    least_loss = np.inf
    for median in solution.medians:
        if solution.loss[median] < least_loss and eligible[median]:
            best_median = median
            least_loss = solution.loss[median]
    return best_median
