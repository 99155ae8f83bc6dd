"""Row and column dominance, the reduction rules for set cover (Toregas and ReVelle 1973).

A site is dominated if another covers all of its points. A demand point is dominated if every site that covers some
other point covers it too. Dropping either leaves the size of the smallest cover as it is. In the lists that these
functions take, each point's sites must ascend.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.model.rules import OPEN
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.covering.active_demand import covering_lists, pairs_of

_WORTH_ANOTHER_ROUND = 0.99  # The reduction ends with a round that leaves at least this share of the entries.


class _Sets(NamedTuple):
    """A family of sets. Set k is members[start[k] : stop[k]], in ascending order."""

    start: Ints
    stop: Ints
    members: Ints


def reduce_by_dominance(lists: Lists, status: Ints, check: Callable[[], None] = lambda: None) -> tuple[Lists, Ints]:
    """Return smaller lists whose smallest cover has as many sites, and the former number of each site that they keep.

    The sites that are OPEN in status[sites] are kept. `check` may raise to give up.
    """
    sites = np.arange(len(status))
    while True:
        check()
        entries = len(lists.site)
        row, site = pairs_of(lists)
        # Both at once are safe: a site's points lie within another's among fewer points too, and the other way round.
        keeps_site = ~dominated_sites(lists) | (status[sites] == OPEN)
        keeps_point = ~dominated_demand(lists)
        keeps_pair = keeps_site[site] & keeps_point[row]
        row = keeps_point.cumsum()[row[keeps_pair]] - 1
        site = keeps_site.cumsum()[site[keeps_pair]] - 1
        sites = sites[keeps_site]
        lists = covering_lists(row, site, np.ones(np.count_nonzero(keeps_point)), len(sites))
        if len(lists.site) >= _WORTH_ANOTHER_ROUND * entries:
            return lists, sites


def dominated_sites(lists: Lists) -> Flags:
    """Return flags[sites] for the sites that cover nothing, or only points that one unflagged site covers too."""
    is_dominated = np.diff(lists.column_start) == 0
    signatures = np.zeros(len(is_dominated), np.uint64)
    _mark_nested(_points_by_site(lists), _sites_by_point(lists), True, signatures, is_dominated)
    return is_dominated


def dominated_demand(lists: Lists) -> Flags:
    """Return flags[demand] for the points that are covered whenever some unflagged point is."""
    is_dominated = np.zeros(len(lists.start) - 1, np.bool_)
    signatures = np.zeros(len(is_dominated), np.uint64)
    _mark_nested(_sites_by_point(lists), _points_by_site(lists), False, signatures, is_dominated)
    return is_dominated


def _points_by_site(lists: Lists) -> _Sets:
    return _Sets(lists.column_start[:-1], lists.column_start[1:], lists.column_demand)


def _sites_by_point(lists: Lists) -> _Sets:
    return _Sets(lists.start[:-1], lists.start[1:] - ENDS, lists.site)


@leaf
def _mark_nested(sets: _Sets, holders: _Sets, marks_subset: bool, signatures: Words, is_marked: Flags) -> None:
    """Wherever one unmarked set lies within another, mark the subset or else the superset in is_marked[sets].

    `holders` is the transpose of `sets`: for each member, the sets that hold it. signatures[sets] is all-zero scratch
    for a 64-bit hash of each set, which rules out most pairs without reading them.
    """
    start, stop, members = sets
    for one in range(len(start)):
        for member in members[start[one] : stop[one]]:
            signatures[one] |= np.uint64(1) << np.uint64(member & 63)
    for one in range(len(start)):
        subset = members[start[one] : stop[one]]
        if is_marked[one] or not len(subset):
            continue
        # Any superset holds the rarest member, so only the sets that do are tried.
        rarest = subset[0]
        for member in subset:
            if holders.stop[member] - holders.start[member] < holders.stop[rarest] - holders.start[rarest]:
                rarest = member
        for other in holders.members[holders.start[rarest] : holders.stop[rarest]]:
            if signatures[one] & ~signatures[other] or other == one or is_marked[other]:
                continue
            if _is_subset(subset, members[start[other] : stop[other]]):
                if marks_subset:
                    is_marked[one] = True
                    break
                is_marked[other] = True


@inner
def _is_subset(some: Ints, others: Ints) -> bool:
    """Return whether all of `some` are among `others`. Both must ascend."""
    at = 0
    spare = len(others) - len(some)  # How many of the others may still be skipped.
    for member in some:
        while spare >= 0 and others[at] < member:
            at += 1
            spare -= 1
            if spare < 0:
                return False
        if spare < 0 or others[at] != member:
            return False
        at += 1
    return True
