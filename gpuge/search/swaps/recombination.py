"""Two ways to cross answers. Both keep every median that the parents share."""

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import compiled, inner
from gpuge.neighbours.lists import Lists, nearest_entries, open_flags
from gpuge.search.streams import uniform
from gpuge.search.swaps.interchange import Answer, best_replacement, swap

_MAX_IMBALANCE = 32


@compiled
def relink(lists: Lists, answer: Answer, guide: Ints, stream: Words, stop: Flags) -> None:
    """Path relinking: walk about half way to the medians of `guide`, by the best swap for each median in turn."""
    wanted = open_flags(lists, guide)
    for median in answer.medians:
        if not wanted[median] and uniform(stream) < 0.5 and not stop[0]:
            site, _ = best_replacement(lists, answer, median, wanted)
            if site >= 0:
                swap(lists, answer, site, median)


@compiled
def splice(lists: Lists, base: Ints, donor: Ints) -> Ints:
    """Partition crossover: `base`, with the donor's medians in the regions where they do better.

    Where the parents differ, their medians fall into regions that share no demand, and so can be taken or left
    one by one. The child is never worse than `base`.
    """
    in_base, in_donor = open_flags(lists, base), open_flags(lists, donor)
    own, other = nearest_entries(lists, base), nearest_entries(lists, donor)
    sites = len(in_base) - 1
    region = np.arange(sites + 1)
    for i in range(len(own)):
        leaving, entering = lists.site[own[i]], lists.site[other[i]]
        if not in_donor[leaving] and not in_base[entering]:
            region[_root(region, leaving)] = _root(region, entering)
    change, growth = np.zeros(sites + 1), np.zeros(sites + 1, np.int64)
    for i in range(len(own)):
        differing = lists.site[other[i]] if in_donor[lists.site[own[i]]] else lists.site[own[i]]
        change[_root(region, differing)] += lists.cost[other[i]] - lists.cost[own[i]]
    roots, count = np.empty(2 * len(base), np.int64), 0
    for j in range(sites):
        if in_base[j] != in_donor[j]:
            growth[_root(region, j)] += 1 if in_donor[j] else -1
            if region[j] == j:
                roots[count] = j
                count += 1
    taken = _best_regions(roots[:count], change, growth)
    child, count = np.empty_like(base), 0
    for j in range(sites):
        if in_donor[j] if taken[_root(region, j)] else in_base[j]:
            child[count] = j
            count += 1
    return child


@inner
def _root(region: Ints, site: int) -> int:
    at = np.int64(site)
    while region[at] != at:
        region[at] = region[region[at]]
        at = region[at]
    return int(at)


@compiled
def _best_regions(roots: Ints, change: Floats, growth: Ints) -> Flags:
    """The regions of least total change whose growth in medians sums to zero, by dynamic programming."""
    width = 2 * _MAX_IMBALANCE + 1
    least = np.empty((len(roots) + 1, width))
    for balance in range(width):
        least[0, balance] = 0 if balance == _MAX_IMBALANCE else np.inf
    for k in range(len(roots)):
        for balance in range(width):
            before = balance - growth[roots[k]]
            taking = least[k, before] + change[roots[k]] if 0 <= before < width else np.inf
            least[k + 1, balance] = min(least[k, balance], taking)
    taken, balance = np.zeros(len(change), np.bool_), _MAX_IMBALANCE
    for k in range(len(roots) - 1, -1, -1):
        if least[k + 1, balance] < least[k, balance]:
            taken[roots[k]] = True
            balance -= growth[roots[k]]
    return taken
