"""The rules on which sites may be chosen together, as the arrays that grammars, searches and bounds read.

This file answers questions about a whole set of sites. `search/core/constraint_state.py` follows one that changes.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Ints, spans
from gpuge.errors import InfeasibleError

# A site's status: the search may choose it or not, must choose it, or must not. These are bits: the bounds combine
# statuses with `|`, and a site that comes out both OPEN and CLOSED shows a contradiction.
FREE = 0
OPEN = 1
CLOSED = 2


class SiteRules(NamedTuple):
    """Fixed sites, quotas on groups of sites, and conflicts between sites that are too close to each other."""

    active: bool  # False if every set of p sites satisfies them.
    status: Ints  # [sites]. A site that conflicts with an open one is CLOSED too.
    group: Ints  # [sites]: the number of each site's group. Without quotas, all are in group 0.
    least: Ints  # [groups]: the fewest sites to choose from each.
    most: Ints  # [groups]: the most sites to choose from each.
    conflict_start: Ints  # [sites + 1]. Site j has conflict[conflict_start[j] : conflict_start[j + 1]].
    conflict: Ints  # The sites that each site conflicts with, the nearest first.


def no_rules(sites: int, p: int) -> SiteRules:
    """Return the rules that allow any p of that many sites."""
    return SiteRules(
        active=False,
        status=np.zeros(sites, np.int8),
        group=np.zeros(sites, np.int32),
        least=np.zeros(1, np.int64),
        most=np.full(1, p),
        conflict_start=np.zeros(sites + 1, np.int64),
        conflict=np.zeros(0, np.int32),
    )


def only_these(chosen: Ints, sites: int) -> SiteRules:
    """Return the rules that leave no choice but `chosen`, among that many sites."""
    status = np.full(sites, CLOSED, np.int8)
    status[chosen] = OPEN
    return no_rules(sites, len(chosen))._replace(active=True, status=status)


def with_status(rules: SiteRules, sites: Ints, status: int) -> SiteRules:
    """Return the rules with those sites fixed OPEN or CLOSED."""
    statuses = rules.status.copy()
    statuses[sites] = status
    return rules._replace(active=True, status=statuses)


def among(rules: SiteRules, sites: Ints) -> SiteRules:
    """Return the rules for a choice among only `sites`, which are numbered by their places in that array."""
    narrowed = rules._replace(status=rules.status[sites], group=rules.group[sites])
    if not len(rules.conflict):
        return narrowed._replace(conflict_start=np.zeros(len(sites) + 1, np.int64))
    # List the conflicts of these sites as pairs: `one` has the new number of one end, and `near` the old of the other.
    one = np.repeat(np.arange(len(sites)), rules.conflict_start[sites + 1] - rules.conflict_start[sites])
    near = too_close(rules, sites)
    # Look up the new number of each other end, and drop the pairs in which it is not among `sites`.
    order = np.argsort(sites, kind="stable").astype(np.int32)
    other = order[np.minimum(np.searchsorted(sites, near, sorter=order), len(sites) - 1)]
    is_kept = sites[other] == near
    start = np.searchsorted(one[is_kept], np.arange(len(sites) + 1))
    return narrowed._replace(conflict_start=start, conflict=other[is_kept])


def fixed_sites(rules: SiteRules, p: int) -> Ints | None:
    """Return the p sites in ascending order if the open and closed ones leave no choice, and otherwise None."""
    for is_chosen in rules.status == OPEN, rules.status != CLOSED:
        if np.count_nonzero(is_chosen) == p:
            return np.flatnonzero(is_chosen).astype(np.int32)
    return None


def too_close(rules: SiteRules, sites: Ints) -> Ints:
    """Return all sites that conflict with any of `sites`, with repeats."""
    return rules.conflict[spans(rules.conflict_start[sites], rules.conflict_start[sites + 1])]


def conflict_pairs(rules: SiteRules) -> tuple[Ints, Ints]:
    """Return the two sites of every conflict. Each conflict is there in both orders."""
    return np.repeat(np.arange(len(rules.status)), np.diff(rules.conflict_start)), rules.conflict


def group_counts(rules: SiteRules, sites: Ints | Flags) -> Ints:
    """Return how many of the sites are in each group."""
    return np.bincount(rules.group[sites], minlength=len(rules.least))


def ties_sites(rules: SiteRules) -> bool:
    """Return whether choosing one site can rule another out or in, as groups and a separation can."""
    return len(rules.least) > 1 or bool(rules.least.any()) or len(rules.conflict) > 0


def count_range(rules: SiteRules) -> tuple[int, int]:
    """Return the fewest and the most sites that the statuses and the quotas allow. A separation may allow fewer."""
    opened = group_counts(rules, rules.status == OPEN)
    allowed = group_counts(rules, rules.status != CLOSED)
    return int(np.maximum(rules.least, opened).sum()), int(np.minimum(rules.most, allowed).sum())


def satisfies(rules: SiteRules, medians: Ints) -> bool:
    """Return whether the medians keep to every rule. Their number is not checked."""
    if not rules.active:
        return True
    is_chosen = np.zeros(len(rules.status), np.bool_)
    is_chosen[medians] = True
    counts = group_counts(rules, medians)
    forbidden_status = np.where(is_chosen, CLOSED, OPEN)
    return bool(
        (rules.status != forbidden_status).all()
        and ((rules.least <= counts) & (counts <= rules.most)).all()
        and not is_chosen[too_close(rules, medians)].any()
    )


def possible_replacements(rules: SiteRules, medians: Ints, slot: int) -> Flags:
    """Return, for each site, whether it could take the place of medians[slot] within the rules."""
    leaving = medians[slot]
    staying = np.delete(medians, slot)
    is_allowed = (rules.status == FREE) & (rules.status[leaving] == FREE)
    is_allowed[medians] = False
    is_allowed[too_close(rules, staying)] = False
    counts = group_counts(rules, staying)
    group = rules.group[leaving]
    if counts[group] < rules.least[group]:  # The group would fall short, so the replacement must come from it.
        return np.asarray(is_allowed & (rules.group == group))
    return np.asarray(is_allowed & (counts < rules.most)[rules.group])


def impossible(cause: str, fix: str) -> InfeasibleError:
    """Return the error for rules that no set of sites can satisfy."""
    return InfeasibleError(f"the rules are proven impossible: {cause}; {fix}")
