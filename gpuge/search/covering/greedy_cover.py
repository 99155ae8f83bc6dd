"""Covers without a search: a greedy one, and one whose holes are filled."""

import numpy as np

from gpuge.arrays import Flags, Ints
from gpuge.compiled import leaf
from gpuge.costs.assignment import assign
from gpuge.costs.nearness import Nearness
from gpuge.model import Model
from gpuge.model.rules import FREE, OPEN, satisfies
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.constraint_state import ConstraintState, enter, make_constraint_state
from gpuge.search.covering.active_demand import covering_lists

_MOST_PAIRS = 4_000_000  # In one sample.


def greedy_cover(model: Model, feasible_start: Ints | None) -> Ints:
    """Sites that obey the rules, and put all demand within the tariff's limit unless those rules get in the way."""
    rules = model.rules
    demand = np.random.default_rng(0).permutation(np.flatnonzero(model.weights))
    medians = mended(model, Nearness(model.costs), np.flatnonzero(rules.status == OPEN), demand)
    filled = np.bincount(rules.group[medians], minlength=len(rules.least))
    medians = resized(rules, medians, max(1, int(np.maximum(filled, rules.least).sum())))
    if feasible_start is None or satisfies(rules, medians):
        return medians
    return feasible_start


def mended(model: Model, nearness: Nearness, medians: Ints, left: Ints) -> Ints:
    """With further sites for the demand that is `left`, as far as the rules allow.

    It covers the first of them, then the first of those still left, and so on.
    """
    radius = model.transform.limit
    added = medians
    size = max(1, _MOST_PAIRS // int(1 + nearness.mean_count(left, radius)))
    constraint_state = make_constraint_state(model.rules, medians.astype(np.int32))
    is_open = np.zeros(model.n_sites, np.bool_)
    is_open[medians] = True
    while len(left) and len(left := left[assign(model.costs, added, left)[1] > radius] if len(added) else left):
        pairs = nearness.pairs(np.sort(left[:size]), radius)
        before = is_open.copy()
        lists = covering_lists(pairs.rows(), pairs.site, np.ones(len(pairs.routes)), model.n_sites)
        hardest_first = np.argsort(pairs.routes, kind="stable")
        gains = np.diff(lists.column_start)
        _cover(lists, hardest_first, constraint_state, gains, np.zeros(len(hardest_first), np.bool_), is_open)
        added = np.flatnonzero(is_open & ~before)
        left = left[size:]
    return np.flatnonzero(is_open).astype(np.int32)


@leaf
def _cover(
    lists: Lists, order: Ints, constraint_state: ConstraintState, gains: Ints, covered: Flags, is_open: Flags
) -> None:
    """Give each point that is still uncovered its site of largest gains[sites], the uncovered points that it has."""
    rules, blocked, filled = constraint_state
    for point in order:
        best = -1
        for site in lists.site[lists.start[point] : lists.start[point + 1] - ENDS]:
            has_room = filled[rules.group[site]] < rules.most[rules.group[site]]
            is_allowed = rules.status[site] == FREE and has_room and not blocked[site]
            if is_allowed and (best < 0 or gains[site] > gains[best]):
                best = site
        if covered[point] or best < 0:
            continue
        is_open[best] = True
        enter(constraint_state, best, 1)
        for i in lists.column_demand[lists.column_start[best] : lists.column_start[best + 1]]:
            if not covered[i]:
                covered[i] = True
                for site in lists.site[lists.start[i] : lists.start[i + 1] - ENDS]:
                    gains[site] -= 1
