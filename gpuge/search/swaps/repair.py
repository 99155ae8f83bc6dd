"""Brings an answer under local search back within the rules, at the least cost that greed can find."""

import numpy as np

from gpuge.arrays import Flags
from gpuge.compiled import leaf
from gpuge.neighbours.lists import Lists
from gpuge.problem.rules import CLOSED, FREE, OPEN
from gpuge.search.swaps.interchange import WORK, Answer, toggle
from gpuge.search.swaps.ledger import Ledger


@leaf
def repair(ledger: Ledger | None, lists: Lists, answer: Answer, movable: Flags) -> bool:
    """From any set of open sites to p that obey the rules. On failure `medians` is left as it was."""
    if ledger is None:
        return False
    (rules, blocked, filled), is_open = ledger, answer.is_open
    sites, p = len(rules.status), len(answer.medians)
    for j in range(sites):
        if rules.status[j] == (CLOSED if is_open[j] else OPEN):
            toggle(lists, answer, j)
    while True:
        count, crowded, overfull, owing = 0, False, False, False
        for group in range(len(filled)):
            count += filled[group]
            overfull |= filled[group] > rules.most[group]
            owing |= filled[group] < rules.least[group]
        for j in range(sites):
            crowded |= is_open[j] & (blocked[j] > 0)
        answer.numbers[WORK] += 2 * sites
        if count == p and not (crowded or overfull or owing):
            break
        closing = crowded or overfull or (count > p and not owing)
        best, merit = -1, -np.inf
        for j in range(sites):
            if is_open[j] != closing or rules.status[j] != FREE or (closing and not movable[j]):
                continue
            group = rules.group[j]
            if crowded:
                helps = blocked[j] > 0
            elif closing:
                helps = filled[group] > (rules.most[group] if overfull else rules.least[group])
            else:
                helps = blocked[j] == 0 and filled[group] < (rules.least[group] if owing else rules.most[group])
            value = -answer.loss[j] if closing else answer.gain[j]
            if helps and value > merit:
                best, merit = j, value
        if best < 0:
            return False
        toggle(lists, answer, best)
    count = 0
    for j in range(sites):
        if is_open[j]:
            answer.medians[count], answer.slot[j] = j, count
            count += 1
    return True
