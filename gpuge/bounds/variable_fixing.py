"""Which sites a relaxed problem may still choose, and which of them its savings settle."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.cliques import Cliques
from gpuge.model.rules import CLOSED, FREE, OPEN, SiteRules


class Choice(NamedTuple):
    free: Ints  # The sites, group by group.
    start: Ints  # [groups + 1] into `free`.
    least: Ints  # [groups]
    most: Ints  # [groups], no more than each has sites.
    cliques: Cliques


def make_choice(rules: SiteRules, status: Ints, p: int, cliques: Cliques) -> Choice | None:
    """None if no answer has this status[sites]."""
    opened = np.flatnonzero(status & OPEN)
    free = np.flatnonzero(status == FREE).astype(np.int32)
    wanted = p - len(opened)
    filled, sizes = (np.bincount(rules.group[sites], minlength=len(rules.least)) for sites in (opened, free))
    least = np.maximum(rules.least - filled, 0)
    most = np.minimum(np.minimum(rules.most - filled, sizes), wanted)
    if (status == OPEN | CLOSED).any() or (least > most).any() or not least.sum() <= wanted <= most.sum():
        return None
    free = free[np.argsort(rules.group[free], kind="stable")]
    return Choice(free, np.concatenate([[0], np.cumsum(sizes)]), least, most, cliques)


def fix_by_reduced_cost(
    choice: Choice, group: Ints, status: Ints, negated_reduced_costs: Floats, chosen: Ints, slack: float
) -> Ints:
    """A copy of status[sites], with each site fixed whose other choice would lift the bound by more than `slack`."""
    status = status.copy()
    passed = np.setdiff1d(choice.free, chosen, assume_unique=True)
    worst, best = np.full((2, len(choice.least)), [[np.inf], [-np.inf]])
    np.minimum.at(worst, group[chosen], negated_reduced_costs[chosen])
    np.maximum.at(best, group[passed], negated_reduced_costs[passed])
    # A site trades places within its group, or with any group that the quotas let give or take one.
    filled = np.bincount(group[chosen], minlength=len(worst))
    gives = filled > choice.least
    takes = filled < choice.most
    displaced = np.where(takes, np.minimum(worst, worst[gives].min(initial=np.inf)), worst)
    successor = np.where(gives, np.maximum(best, best[takes].max(initial=-np.inf)), best)
    status[passed[displaced[group[passed]] - negated_reduced_costs[passed] > slack]] = CLOSED
    status[chosen[negated_reduced_costs[chosen] - successor[group[chosen]] > slack]] = OPEN
    return status
