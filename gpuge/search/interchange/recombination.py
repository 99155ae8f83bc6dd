"""Two ways to cross answers. Both keep every median that the parents share."""

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import Lists, nearest_entries, open_flags
from gpuge.search.core.streams import uniform
from gpuge.search.interchange.fast_interchange import SwapState, best_replacement, swap

_MAX_IMBALANCE = 32


def relink(lists: Lists, solution: SwapState, guide: Ints, stream: Words, stop: Flags) -> None:
    """Path relinking: walk about half way to the medians of `guide`, by the best swap for each median in turn."""
    _walk_toward(lists, solution, open_flags(lists, guide), stream, stop)


@leaf
def _walk_toward(lists: Lists, solution: SwapState, wanted: Flags, stream: Words, stop: Flags) -> None:
    for median in solution.medians:
        if not wanted[median] and uniform(stream) < 0.5 and not stop[0]:
            site, _ = best_replacement(lists, solution, median, wanted)
            if site >= 0:
                swap(lists, solution, site, median)


def partition_crossover(lists: Lists, base: Ints, donor: Ints) -> Ints:
    """Partition crossover: `base`, with the donor's medians in the regions where they do better.

    Where the parents differ, their medians fall into regions that share no demand, and so can be taken or left
    one by one. The child is never worse than `base`.
    """
    in_base = open_flags(lists, base)
    in_donor = open_flags(lists, donor)
    own = nearest_entries(lists, base)
    other = nearest_entries(lists, donor)
    leaving = lists.site[own]
    entering = lists.site[other]
    region = np.arange(len(in_base))
    joined = ~in_donor[leaving] & ~in_base[entering]
    _join_regions(region, leaving[joined], entering[joined])
    differing = np.where(in_donor[leaving], entering, leaving)
    change = np.bincount(region[differing], lists.cost[other] - lists.cost[own], len(region)).astype(np.float64)
    growth = np.bincount(region[donor], minlength=len(region)) - np.bincount(region[base], minlength=len(region))
    roots = np.flatnonzero((in_base != in_donor) & (region == np.arange(len(region))))
    taken = np.zeros(len(region), np.bool_)
    _take_best_regions(roots, change, growth, np.empty((len(roots) + 1, 2 * _MAX_IMBALANCE + 1)), taken)
    return np.flatnonzero(np.where(taken[region], in_donor, in_base)[:-1]).astype(base.dtype)


@leaf
def _join_regions(region: Ints, firsts: Ints, seconds: Ints) -> None:
    """Put each pair of sites in one region, and leave region[sites + 1] naming one site of each."""
    for k in range(len(firsts)):
        region[_root(region, firsts[k])] = _root(region, seconds[k])
    for site in range(len(region)):
        region[site] = _root(region, site)


@inner
def _root(region: Ints, site: int) -> int:
    while region[site] != site:
        region[site] = region[region[site]]
        site = region[site]
    return site


@leaf
def _take_best_regions(roots: Ints, change: Floats, growth: Ints, least: Floats, taken: Flags) -> None:
    """Mark the regions of least total change whose growth in medians sums to zero.

    By dynamic programming, in least[regions + 1, balances].
    """
    width = least.shape[1]
    for balance in range(width):
        least[0, balance] = 0 if balance == _MAX_IMBALANCE else np.inf
    for k in range(len(roots)):
        for balance in range(width):
            before = balance - growth[roots[k]]
            taking = least[k, before] + change[roots[k]] if 0 <= before < width else np.inf
            least[k + 1, balance] = min(least[k, balance], taking)
    balance = _MAX_IMBALANCE
    for k in range(len(roots) - 1, -1, -1):
        if least[k + 1, balance] < least[k, balance]:
            taken[roots[k]] = True
            balance -= growth[roots[k]]
