"""The choice of sites in the Lagrangian subproblem, and reduced-cost fixing of those sites.

Forcing an unchosen site open, or a chosen one closed, raises the dual value by the difference between its reduced cost
and that of the best site to exchange it with. If the dual value then exceeds the cutoff, the site can be fixed the
other way: no solution of interest is lost.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.cliques import Cliques
from gpuge.model.rules import CLOSED, FREE, OPEN, SiteRules


class SelectionProblem(NamedTuple):
    """The sites among which the Lagrangian subproblem chooses, and what the open sites leave of each group's quota."""

    free: Ints  # The sites, group by group.
    start: Ints  # [groups + 1] into `free`.
    least: Ints  # [groups]
    most: Ints  # [groups], no more than each has sites.
    cliques: Cliques  # These are relaxed, and so do not restrict the choice.


def make_selection_problem(rules: SiteRules, status: Ints, p: int, cliques: Cliques) -> SelectionProblem | None:
    """Return the choice that status[sites] leaves, or None if counting shows that no p sites have that status."""
    opened = np.flatnonzero(status & OPEN)
    free = np.flatnonzero(status == FREE).astype(np.int32)
    wanted = p - len(opened)
    open_counts = np.bincount(rules.group[opened], minlength=len(rules.least))
    free_counts = np.bincount(rules.group[free], minlength=len(rules.least))
    least = np.maximum(rules.least - open_counts, 0)
    most = np.minimum(np.minimum(rules.most - open_counts, free_counts), wanted)
    if (status == OPEN | CLOSED).any() or (least > most).any() or not least.sum() <= wanted <= most.sum():
        return None
    free = free[np.argsort(rules.group[free], kind="stable")]
    start = np.concatenate([[0], np.cumsum(free_counts)])
    return SelectionProblem(free, start, least, most, cliques)


def fix_by_reduced_cost(
    selection: SelectionProblem, group: Ints, status: Ints, negated_reduced_costs: Floats, chosen: Ints, slack: float
) -> Ints:
    """Return a copy of status[sites], with each site fixed whose reversal would raise the bound by more than `slack`.

    `chosen` must be the free sites that `select_sites` takes at negated_reduced_costs[sites]. group[sites] gives the
    group of each site.
    """
    groups = len(selection.least)
    unchosen = np.setdiff1d(selection.free, chosen, assume_unique=True)
    worst_chosen = np.full(groups, np.inf)
    best_unchosen = np.full(groups, -np.inf)
    np.minimum.at(worst_chosen, group[chosen], negated_reduced_costs[chosen])
    np.maximum.at(best_unchosen, group[unchosen], negated_reduced_costs[unchosen])

    # A site is exchanged within its group, or with any group that the quotas let give or take one.
    chosen_counts = np.bincount(group[chosen], minlength=groups)
    can_give = chosen_counts > selection.least
    can_take = chosen_counts < selection.most
    worst_given = worst_chosen[can_give].min(initial=np.inf)
    best_taken = best_unchosen[can_take].max(initial=-np.inf)
    # Both are [groups]: the negated reduced cost of the site that would leave if one of that group were forced open,
    # and of the site that would enter if one were forced closed.
    displaced = np.where(can_take, np.minimum(worst_chosen, worst_given), worst_chosen)
    replacement = np.where(can_give, np.maximum(best_unchosen, best_taken), best_unchosen)

    rise_if_opened = displaced[group[unchosen]] - negated_reduced_costs[unchosen]
    rise_if_closed = negated_reduced_costs[chosen] - replacement[group[chosen]]
    status = status.copy()
    status[unchosen[rise_if_opened > slack]] = CLOSED
    status[chosen[rise_if_closed > slack]] = OPEN
    return status
