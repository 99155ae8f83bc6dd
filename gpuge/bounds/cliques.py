"""Clique inequalities for a minimum separation.

A clique of the conflict graph is a set of sites that are all too close to each other, so at most one of them can be
chosen. One such inequality is stronger than those of all its pairs. Any set of cliques gives a valid bound.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints
from gpuge.compiled import compiled
from gpuge.model.rules import SiteRules

_PER_SITE = 4  # The cliques grown around a site. Their second members are spread from its nearest to its furthest.
_MAX_WORK = 2e8  # Where growing cliques around every site would read more conflicts than about this, some are skipped.
_MAX_SITES = 10_000  # The most sites that cliques are grown around, which takes about half a second.


class Cliques(NamedTuple):
    """Sets of sites, each with a limit on how many of them may be chosen."""

    start: Ints  # [cliques + 1] into `site`.
    site: Ints
    most: Ints  # [cliques]: the limit. It is 1, except in the sets that branching on areas adds.


def find_cliques(rules: SiteRules) -> Cliques:
    """Return a few maximal cliques around each site, or around only some sites where conflicts are very many."""
    degree = np.diff(rules.conflict_start)
    stride_for_work = 1 + int(_PER_SITE * (degree.astype(np.float64) ** 2).sum() / 2 / _MAX_WORK)
    stride_for_sites = 1 + int(np.count_nonzero(degree)) // _MAX_SITES
    stride = max(stride_for_work, stride_for_sites)
    found = {}
    conflict_counts = np.zeros(len(degree), np.int32)
    for site in np.flatnonzero(degree)[::stride].tolist():
        for partner in {(degree[site] - 1) * k // (_PER_SITE - 1) for k in range(_PER_SITE)}:
            members = np.sort(_grow_clique(rules.conflict_start, rules.conflict, site, int(partner), conflict_counts))
            found[members.tobytes()] = members
    start = np.cumsum([0, *map(len, found.values())])
    return Cliques(start, np.concatenate([rules.conflict[:0], *found.values()]), np.ones(len(found), np.int64))


@compiled
def _grow_clique(start: Ints, conflict: Ints, site: int, partner: int, conflict_counts: Ints) -> Ints:
    """Return a maximal clique of the site, its neighbour number `partner`, and then greedily its nearest neighbours.

    `start` and `conflict` are the conflict graph of `SiteRules`. The scratch conflict_counts[sites] counts the members,
    other than `site`, with which each site conflicts. It is all zero before and after.
    """
    neighbours = conflict[start[site] : start[site + 1]]
    members = np.empty(len(neighbours) + 1, np.int32)
    members[0] = site
    size = 1
    for k in range(-1, len(neighbours)):
        if k < 0:
            other = neighbours[partner]
        else:
            other = neighbours[k]
        if conflict_counts[other] == size - 1:
            members[size] = other
            size += 1
            for at in range(start[other], start[other + 1]):
                conflict_counts[conflict[at]] += 1
    for other in members[1:size]:
        for at in range(start[other], start[other + 1]):
            conflict_counts[conflict[at]] = 0
    return members[:size]
