"""How an answer under local search stands with the rules.

Functions take a ledger as an argument of their own. Where that is None, Numba drops the rest of them uncompiled.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.compiled import inner, leaf
from gpuge.model.rules import FREE, SiteRules


class ConstraintState(NamedTuple):
    rules: SiteRules
    blocked: Ints  # [sites]: how many open sites are too close to each.
    filled: Ints  # [groups]: open sites in each.


def make_constraint_state(rules: SiteRules, medians: Ints) -> ConstraintState:
    constraint_state = ConstraintState(
        rules, np.zeros(len(rules.status), np.int32), np.zeros(len(rules.least), np.int32)
    )
    _enter_all(constraint_state, medians)
    return constraint_state


@leaf
def _enter_all(constraint_state: ConstraintState, medians: Ints) -> None:
    for median in medians:
        enter(constraint_state, median, 1)


@inner
def enter(constraint_state: ConstraintState | None, site: int, change: int) -> None:
    """Note that a site opens (`change` 1) or closes (-1)."""
    if constraint_state is None:
        return
    rules, blocked, filled = constraint_state
    filled[rules.group[site]] += change
    for at in range(rules.conflict_start[site], rules.conflict_start[site + 1]):
        blocked[rules.conflict[at]] += change


@inner
def is_fixed(constraint_state: ConstraintState | None, site: int) -> bool:
    """Whether the rules hold the site open, or closed."""
    if constraint_state is None:
        return False
    return constraint_state.rules.status[site] != FREE


@inner
def may_swap(constraint_state: ConstraintState | None, entering: int, leaving: int) -> bool:
    """Whether an answer that obeys the rules still would."""
    if constraint_state is None:
        return True
    rules, blocked, filled = constraint_state
    if rules.status[entering] != FREE or rules.status[leaving] != FREE or blocked[entering] > 1:
        return False
    gains = rules.group[entering]
    loses = rules.group[leaving]
    if gains != loses and (filled[gains] >= rules.most[gains] or filled[loses] <= rules.least[loses]):
        return False
    if blocked[entering]:
        for at in range(rules.conflict_start[entering], rules.conflict_start[entering + 1]):
            if rules.conflict[at] == leaving:
                return True
    return not blocked[entering]
