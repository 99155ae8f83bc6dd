"""Brings an answer under local search back within the rules, at the least cost that greed can find."""

import numpy as np

from gpuge.arrays import Flags
from gpuge.compiled import leaf
from gpuge.model.rules import CLOSED, FREE, OPEN
from gpuge.neighbours.lists import Lists
from gpuge.search.core.constraint_state import ConstraintState
from gpuge.search.interchange.fast_interchange import WORK, SwapState, toggle


@leaf
def repair(constraint_state: ConstraintState | None, lists: Lists, solution: SwapState, movable: Flags) -> bool:
    """From any set of open sites to p that obey the rules. On failure `medians` is left as it was."""
    if constraint_state is None:
        return False
    rules, blocked, filled = constraint_state
    is_open = solution.is_open
    sites = len(rules.status)
    p = len(solution.medians)
    for j in range(sites):
        if rules.status[j] == (CLOSED if is_open[j] else OPEN):
            toggle(lists, solution, j)
    while True:
        count = 0
        crowded = False
        overfull = False
        owing = False
        for group in range(len(filled)):
            count += filled[group]
            overfull |= filled[group] > rules.most[group]
            owing |= filled[group] < rules.least[group]
        for j in range(sites):
            crowded |= is_open[j] & (blocked[j] > 0)
        solution.numbers[WORK] += 2 * sites
        if count == p and not (crowded or overfull or owing):
            break
        closing = crowded or overfull or (count > p and not owing)
        best = -1
        merit = -np.inf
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
            value = -solution.loss[j] if closing else solution.gain[j]
            if helps and value > merit:
                best = j
                merit = value
        if best < 0:
            return False
        toggle(lists, solution, best)
    count = 0
    for j in range(sites):
        if is_open[j]:
            solution.medians[count] = j
            solution.slot[j] = count
            count += 1
    return True
