"""Sets of sites that are all too close to each other, so that at most one of each can be chosen."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.compiled import compiled
from gpuge.model.rules import SiteRules

_PER_SITE = 4
_MAX_WORK = 2e8
_MAX_SITES = 10_000  # That cliques are grown around, which takes about half a second.


class Cliques(NamedTuple):
    start: Ints  # [cliques + 1] into `site`.
    site: Ints
    most: Ints  # [cliques]: how many of each may be chosen. That is 1, but for the limits that branching adds.


def find_cliques(rules: SiteRules) -> Cliques:
    """A few maximal ones around each site; around only some sites where conflicts are very many."""
    degree = np.diff(rules.conflict_start)
    found = {}
    agreeing = np.zeros(len(degree), np.int32)
    stride = 1 + int(_PER_SITE * (degree.astype(np.float64) ** 2).sum() / 2 / _MAX_WORK)
    stride = max(stride, 1 + int(np.count_nonzero(degree)) // _MAX_SITES)
    for site in np.flatnonzero(degree)[::stride].tolist():
        for partner in {(degree[site] - 1) * k // (_PER_SITE - 1) for k in range(_PER_SITE)}:
            members = np.sort(_grow(rules.conflict_start, rules.conflict, site, int(partner), agreeing))
            found[members.tobytes()] = members
    start = np.cumsum([0, *map(len, found.values())])
    return Cliques(start, np.concatenate([rules.conflict[:0], *found.values()]), np.ones(len(found), np.int64))


@compiled
def _grow(start: Ints, conflict: Ints, site: int, partner: int, agreeing: Ints) -> Ints:
    """The site, its conflict number `partner`, and then greedily its nearest. agreeing[sites] is all zero scratch."""
    near = conflict[start[site] : start[site + 1]]
    members = np.empty(len(near) + 1, np.int32)
    members[0] = site
    size = 1
    for k in range(-1, len(near)):
        other = near[partner if k < 0 else k]
        if agreeing[other] == size - 1:
            members[size] = other
            size += 1
            for at in range(start[other], start[other + 1]):
                agreeing[conflict[at]] += 1
    for other in members[1:size]:
        for at in range(start[other], start[other + 1]):
            agreeing[conflict[at]] = 0
    return members[:size]
