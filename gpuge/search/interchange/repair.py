"""Greedy repair: a solution under local search is brought back within the rules, one opening or closing at a time."""

import numpy as np

from gpuge.arrays import Flags
from gpuge.compiled import inner, leaf
from gpuge.model.rules import CLOSED, FREE, OPEN
from gpuge.neighbours.lists import Lists
from gpuge.search.core.constraint_state import ConstraintState
from gpuge.search.interchange.fast_interchange import WORK, SwapState, toggle


@leaf
def repair(constraint_state: ConstraintState | None, lists: Lists, solution: SwapState, movable: Flags) -> bool:
    """Turn any set of open sites into p that satisfy the rules, and return whether that succeeded.

    Fixed sites are put right first. Then come conflicts, groups above their quotas, groups below them, and last the
    number of sites. A free site is closed only if it is in movable[sites + 1]. On failure `medians` is left as it was,
    though other sites may be open. Without rules nothing is done, and the result is False.
    """
    if constraint_state is None:
        return False
    rules, blocked, filled = constraint_state
    is_open = solution.is_open
    n_sites = len(rules.status)
    p = len(solution.medians)
    for j in range(n_sites):
        if (is_open[j] and rules.status[j] == CLOSED) or (not is_open[j] and rules.status[j] == OPEN):
            toggle(lists, solution, j)
    while True:
        n_open = 0
        has_conflict = False
        is_over_quota = False
        is_under_quota = False
        for group in range(len(filled)):
            n_open += filled[group]
            is_over_quota |= filled[group] > rules.most[group]
            is_under_quota |= filled[group] < rules.least[group]
        for j in range(n_sites):
            has_conflict |= is_open[j] & (blocked[j] > 0)
        solution.totals[WORK] += 2 * n_sites
        if n_open == p and not (has_conflict or is_over_quota or is_under_quota):
            break
        if has_conflict or is_over_quota or (n_open > p and not is_under_quota):
            site = _site_to_close(constraint_state, solution, movable, has_conflict, is_over_quota)
        else:
            site = _site_to_open(constraint_state, solution, is_under_quota)
        if site < 0:
            return False
        toggle(lists, solution, site)
    _list_medians(solution)
    return True


@inner
def _site_to_close(
    constraint_state: ConstraintState, solution: SwapState, movable: Flags, has_conflict: bool, is_over_quota: bool
) -> int:
    """Return the free, movable, open site of least loss whose closing helps, or -1 if there is none."""
    rules, blocked, filled = constraint_state
    best_site = -1
    least_loss = np.inf
    for j in range(len(rules.status)):
        if not solution.is_open[j] or rules.status[j] != FREE or not movable[j]:
            continue
        group = rules.group[j]
        if has_conflict:
            helps = blocked[j] > 0
        elif is_over_quota:
            helps = filled[group] > rules.most[group]
        else:
            helps = filled[group] > rules.least[group]
        if helps and solution.loss[j] < least_loss:
            best_site = j
            least_loss = solution.loss[j]
    return best_site


@inner
def _site_to_open(constraint_state: ConstraintState, solution: SwapState, is_under_quota: bool) -> int:
    """Return the free, closed site of largest gain whose opening helps and breaks no rule, or -1 if there is none."""
    rules, blocked, filled = constraint_state
    best_site = -1
    best_gain = -np.inf
    for j in range(len(rules.status)):
        if solution.is_open[j] or rules.status[j] != FREE or blocked[j] != 0:
            continue
        group = rules.group[j]
        if is_under_quota:
            helps = filled[group] < rules.least[group]
        else:
            helps = filled[group] < rules.most[group]
        if helps and solution.gain[j] > best_gain:
            best_site = j
            best_gain = solution.gain[j]
    return best_site


@inner
def _list_medians(solution: SwapState) -> None:
    """Write the open sites, of which there must be p, to `medians` in ascending order."""
    slot = 0
    for j in range(len(solution.is_open) - 1):
        if solution.is_open[j]:
            solution.medians[slot] = j
            solution.slot[j] = slot
            slot += 1
