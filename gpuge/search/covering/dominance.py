"""Sites and demand points that a cover need not consider (Toregas and ReVelle 1973). Lists ascend by site here."""

from collections.abc import Callable

import numpy as np

from gpuge.arrays import Flags, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.model.rules import OPEN
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.covering.active_demand import covering_lists, pairs_of

_WORTH_ANOTHER_ROUND = 0.99  # The share of the entries that a round may leave.


def reduced(lists: Lists, status: Ints, check: Callable[[], None] = lambda: None) -> tuple[Lists, Ints]:
    """Lists with the same fewest sites in a cover, and which sites they keep. The OPEN in status[sites] are kept.

    `check` may raise to give up.
    """
    sites = np.arange(len(status))
    while True:
        check()
        entries = len(lists.site)
        row, site = pairs_of(lists)
        # Both at once are safe: a site's points lie within another's among fewer points too, and the other way round.
        keeps_site = ~needless_sites(lists) | (status[sites] == OPEN)
        keeps_point = ~needless_demand(lists)
        kept = keeps_site[site] & keeps_point[row]
        row = keeps_point.cumsum()[row[kept]] - 1
        site = keeps_site.cumsum()[site[kept]] - 1
        sites = sites[keeps_site]
        lists = covering_lists(row, site, np.ones(np.count_nonzero(keeps_point)), len(sites))
        if len(lists.site) >= _WORTH_ANOTHER_ROUND * entries:
            return lists, sites


def needless_sites(lists: Lists) -> Flags:
    """[sites]: those whose points are all covered by one other site, which is not needless."""
    by_site, by_point = _sides(lists)
    needless = np.diff(lists.column_start) == 0
    _mark_nested(by_site, by_point, True, np.zeros(len(needless), np.uint64), needless)
    return needless


def needless_demand(lists: Lists) -> Flags:
    """[demand]: the points that are covered whenever some other is, which is not needless."""
    by_site, by_point = _sides(lists)
    needless = np.zeros(len(lists.start) - 1, np.bool_)
    _mark_nested(by_point, by_site, False, np.zeros(len(needless), np.uint64), needless)
    return needless


Sets = tuple[Ints, Ints, Ints]  # Where each starts and stops, in the ascending members of all.


def _sides(lists: Lists) -> tuple[Sets, Sets]:
    by_site = lists.column_start[:-1], lists.column_start[1:], lists.column_demand
    return by_site, (lists.start[:-1], lists.start[1:] - ENDS, lists.site)


@leaf
def _mark_nested(sets: Sets, holders: Sets, inner_goes: bool, prints: Words, marked: Flags) -> None:
    """Of two sets of which one holds the other, mark the inner or the outer. holders are the sets of each member."""
    start, stop, members = sets
    for one in range(len(start)):
        for member in members[start[one] : stop[one]]:
            prints[one] |= np.uint64(1) << np.uint64(member & 63)
    for one in range(len(start)):
        own = members[start[one] : stop[one]]
        if marked[one] or not len(own):
            continue
        rarest = own[0]
        for member in own:
            if holders[1][member] - holders[0][member] < holders[1][rarest] - holders[0][rarest]:
                rarest = member
        for other in holders[2][holders[0][rarest] : holders[1][rarest]]:
            if prints[one] & ~prints[other] or other == one or marked[other]:
                continue
            if _is_within(own, members[start[other] : stop[other]]):
                marked[one if inner_goes else other] = True
                if inner_goes:
                    break


@inner
def _is_within(some: Ints, others: Ints) -> bool:
    at = 0
    spare = len(others) - len(some)
    for member in some:
        while spare >= 0 and others[at] < member:
            at = at + 1
            spare = spare - 1
            if spare < 0:
                return False
        if spare < 0 or others[at] != member:
            return False
        at += 1
    return True
