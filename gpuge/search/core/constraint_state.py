"""The constraint state: how a changing set of open sites stands with the groups and the separation.

Here a site is *open* if the solution has it now. The rules' status OPEN is for one that must always be.

The kernels take the state as an argument of their own. Where that is None, as it is without rules, Numba compiles only
their early return.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.compiled import inner
from gpuge.model.rules import FREE, SiteRules, group_counts, too_close


class ConstraintState(NamedTuple):
    rules: SiteRules
    blocked: Ints  # [sites]: how many open sites are too close to each.
    filled: Ints  # [groups]: how many open sites are in each.


def make_constraint_state(rules: SiteRules, medians: Ints) -> ConstraintState:
    """Return the state in which exactly these sites are open."""
    blocked = np.bincount(too_close(rules, medians), minlength=len(rules.status))
    return ConstraintState(rules, blocked.astype(np.int32), group_counts(rules, medians).astype(np.int32))


@inner
def enter(state: ConstraintState | None, site: int, change: int) -> None:
    """Note that a site opens, with a `change` of 1, or closes, with -1."""
    if state is None:
        return
    rules, blocked, filled = state
    filled[rules.group[site]] += change
    for at in range(rules.conflict_start[site], rules.conflict_start[site + 1]):
        blocked[rules.conflict[at]] += change


@inner
def is_fixed(state: ConstraintState | None, site: int) -> bool:
    """Return whether the rules hold the site open, or closed."""
    if state is None:
        return False
    return state.rules.status[site] != FREE


@inner
def may_open(state: ConstraintState, site: int) -> bool:
    """Return whether the site is free, has room in its group, and is far enough from every open site."""
    rules, blocked, filled = state
    group = rules.group[site]
    return rules.status[site] == FREE and filled[group] < rules.most[group] and blocked[site] == 0


@inner
def may_swap(state: ConstraintState | None, entering: int, leaving: int) -> bool:
    """Return whether a solution that satisfies the rules would still do so after the swap."""
    if state is None:
        return True
    rules, blocked, filled = state
    if rules.status[entering] != FREE or rules.status[leaving] != FREE or blocked[entering] > 1:
        return False
    gaining = rules.group[entering]
    losing = rules.group[leaving]
    if gaining != losing and (filled[gaining] >= rules.most[gaining] or filled[losing] <= rules.least[losing]):
        return False
    if blocked[entering]:  # The one site that blocks it may be the one that leaves.
        for at in range(rules.conflict_start[entering], rules.conflict_start[entering + 1]):
            if rules.conflict[at] == leaving:
                return True
    return not blocked[entering]
