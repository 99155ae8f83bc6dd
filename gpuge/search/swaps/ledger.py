"""How an answer under local search stands with the rules.

Functions take a ledger as an argument of their own. Where that is None, Numba drops the rest of them uncompiled.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.compiled import inner, leaf
from gpuge.problem.rules import FREE, Rules


class Ledger(NamedTuple):
    rules: Rules
    blocked: Ints  # [sites]: how many open sites are too close to each.
    filled: Ints  # [groups]: open sites in each.


def make_ledger(rules: Rules, medians: Ints) -> Ledger:
    ledger = Ledger(rules, np.zeros(len(rules.status), np.int32), np.zeros(len(rules.least), np.int32))
    _enter_all(ledger, medians)
    return ledger


@leaf
def _enter_all(ledger: Ledger, medians: Ints) -> None:
    for median in medians:
        enter(ledger, median, 1)


@inner
def enter(ledger: Ledger | None, site: int, change: int) -> None:
    """Note that a site opens (`change` 1) or closes (-1)."""
    if ledger is None:
        return
    rules, blocked, filled = ledger
    filled[rules.group[site]] += change
    for at in range(rules.conflict_start[site], rules.conflict_start[site + 1]):
        blocked[rules.conflict[at]] += change


@inner
def is_fixed(ledger: Ledger | None, site: int) -> bool:
    """Whether the rules hold the site open, or closed."""
    if ledger is None:
        return False
    return ledger.rules.status[site] != FREE


@inner
def may_swap(ledger: Ledger | None, entering: int, leaving: int) -> bool:
    """Whether an answer that obeys the rules still would."""
    if ledger is None:
        return True
    rules, blocked, filled = ledger
    if rules.status[entering] != FREE or rules.status[leaving] != FREE or blocked[entering] > 1:
        return False
    gains, loses = rules.group[entering], rules.group[leaving]
    if gains != loses and (filled[gains] >= rules.most[gains] or filled[loses] <= rules.least[loses]):
        return False
    if blocked[entering]:
        for at in range(rules.conflict_start[entering], rules.conflict_start[entering + 1]):
            if rules.conflict[at] == leaving:
                return True
    return not blocked[entering]
