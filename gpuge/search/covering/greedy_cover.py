"""A greedy heuristic for set cover, which builds a first cover or completes a partial one.

It takes the uncovered point with the fewest sites, and opens the one of them that covers the most uncovered points.
"""

import numpy as np

from gpuge.arrays import Flags, Ints
from gpuge.compiled import leaf
from gpuge.costs.assignment import assign
from gpuge.costs.nearness import Nearness
from gpuge.model import Model
from gpuge.model.rules import OPEN, satisfies
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.constraint_state import ConstraintState, enter, make_constraint_state, may_open
from gpuge.search.covering.active_demand import covering_lists

_MOST_PAIRS = 4_000_000  # Demand is covered in batches of about this many pairs, which limits the memory.


def greedy_cover(model: Model, feasible_start: Ints | None) -> Ints:
    """Return sites that put all demand within the model's limit on distance, unless the rules get in the way.

    If the greedy sites break a rule, `feasible_start` is returned instead, provided that there is one.
    """
    rules = model.rules
    demand = np.random.default_rng(0).permutation(np.flatnonzero(model.weights))
    medians = complete_cover(model, Nearness(model.costs), np.flatnonzero(rules.status == OPEN), demand)
    group_counts = np.bincount(rules.group[medians], minlength=len(rules.least))
    count_with_quotas = int(np.maximum(group_counts, rules.least).sum())
    medians = resized(rules, medians, max(1, count_with_quotas))
    if feasible_start is None or satisfies(rules, medians):
        return medians
    return feasible_start


def complete_cover(model: Model, nearness: Nearness, medians: Ints, demand: Ints) -> Ints:
    """Return the medians with further sites that cover these demand points, as far as the rules allow.

    It covers a first batch of the points, then a first batch of those that are still uncovered, and so on.
    """
    radius = model.transform.limit
    batch_size = max(1, _MOST_PAIRS // int(1 + nearness.mean_count(demand, radius)))
    constraint_state = make_constraint_state(model.rules, medians.astype(np.int32))
    is_open = np.zeros(model.n_sites, np.bool_)
    is_open[medians] = True
    added = medians
    while len(demand):
        if len(added):
            _, distances = assign(model.costs, added, demand)
            demand = demand[distances > radius]
            if not len(demand):
                break
        pairs = nearness.pairs(np.sort(demand[:batch_size]), radius)
        was_open = is_open.copy()
        lists = covering_lists(pairs.rows(), pairs.site, np.ones(len(pairs.routes)), model.n_sites)
        hardest_first = np.argsort(pairs.routes, kind="stable")
        gains = np.diff(lists.column_start)
        is_covered = np.zeros(len(hardest_first), np.bool_)
        _cover_greedily(lists, hardest_first, constraint_state, gains, is_covered, is_open)
        added = np.flatnonzero(is_open & ~was_open)
        demand = demand[batch_size:]
    return np.flatnonzero(is_open).astype(np.int32)


@leaf
def _cover_greedily(
    lists: Lists, order: Ints, constraint_state: ConstraintState, gains: Ints, is_covered: Flags, is_open: Flags
) -> None:
    """For each point in `order` that is still uncovered, open the allowed site of largest gain that covers it.

    gains[sites] is the number of uncovered points that each site covers. It is kept up to date, as are
    is_covered[demand], is_open[sites] and the constraint state.
    """
    for point in order:
        best = -1
        for site in lists.site[lists.start[point] : lists.start[point + 1] - ENDS]:
            if may_open(constraint_state, site) and (best < 0 or gains[site] > gains[best]):
                best = site
        if is_covered[point] or best < 0:
            continue
        is_open[best] = True
        enter(constraint_state, best, 1)
        for i in lists.column_demand[lists.column_start[best] : lists.column_start[best + 1]]:
            if not is_covered[i]:
                is_covered[i] = True
                for site in lists.site[lists.start[i] : lists.start[i + 1] - ENDS]:
                    gains[site] -= 1
