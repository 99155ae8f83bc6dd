"""Path relinking and partition crossover. Both keep every median that the two parents share."""

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import Lists, nearest_entries, open_flags
from gpuge.search.core.streams import uniform
from gpuge.search.interchange.fast_interchange import SwapState, best_replacement, swap

_RELINK_CHANCE = 0.5  # Each median that the guide lacks is replaced with this chance, so the path ends about half way.
_MAX_IMBALANCE = 32  # The components taken so far may add or remove this many medians, which keeps the table narrow.


def relink(lists: Lists, solution: SwapState, guide: Ints, stream: Words, stop: Flags) -> None:
    """Move the solution about half way to the medians in guide[p], by the best swap for each median in turn."""
    _walk_toward(lists, solution, open_flags(lists, guide), stream, stop)


@leaf
def _walk_toward(lists: Lists, solution: SwapState, in_guide: Flags, stream: Words, stop: Flags) -> None:
    for median in solution.medians:
        if not in_guide[median] and uniform(stream) < _RELINK_CHANCE and not stop[0]:
            site, _ = best_replacement(lists, solution, median, in_guide)
            if site >= 0:
                swap(lists, solution, site, median)


def partition_crossover(lists: Lists, base: Ints, donor: Ints) -> Ints:
    """Return medians[p]: those of `base`, with the donor's in their place wherever those do better.

    Two sites that the parents do not share are joined if they serve the same demand point, one in each parent. The
    connected components share no demand, and so can be taken or left one by one. The child has as many medians as
    `base`, whatever number the donor has, and is never worse on the lists. It may break the rules.
    """
    in_base = open_flags(lists, base)
    in_donor = open_flags(lists, donor)
    base_entries = nearest_entries(lists, base)
    donor_entries = nearest_entries(lists, donor)
    base_serving = lists.site[base_entries]
    donor_serving = lists.site[donor_entries]

    size = len(in_base)
    component = np.arange(size)
    is_link = ~in_donor[base_serving] & ~in_base[donor_serving]
    _join_components(component, base_serving[is_link], donor_serving[is_link])

    # A point's change in cost belongs to its median in the base, or to that in the donor if the former is shared.
    deciding_site = np.where(in_donor[base_serving], donor_serving, base_serving)
    point_change = lists.cost[donor_entries] - lists.cost[base_entries]
    change = np.bincount(component[deciding_site], point_change, size).astype(np.float64)
    growth = np.bincount(component[donor], minlength=size) - np.bincount(component[base], minlength=size)

    roots = np.flatnonzero((in_base != in_donor) & (component == np.arange(size)))
    least_change = np.empty((len(roots) + 1, 2 * _MAX_IMBALANCE + 1))
    is_taken = np.zeros(size, np.bool_)
    _take_best_components(roots, change, growth, least_change, is_taken)
    in_child = np.where(is_taken[component], in_donor, in_base)
    return np.flatnonzero(in_child[:-1]).astype(base.dtype)


@leaf
def _join_components(component: Ints, firsts: Ints, seconds: Ints) -> None:
    """Join each pair of sites by union-find, and leave component[sites + 1] naming the root of each site."""
    for k in range(len(firsts)):
        component[_root(component, firsts[k])] = _root(component, seconds[k])
    for site in range(len(component)):
        component[site] = _root(component, site)


@inner
def _root(component: Ints, site: int) -> int:
    """Return the site that stands for this one's component, and halve the path to it."""
    while component[site] != site:
        component[site] = component[component[site]]
        site = component[site]
    return site


@leaf
def _take_best_components(roots: Ints, change: Floats, growth: Ints, least_change: Floats, is_taken: Flags) -> None:
    """Mark the set of components whose `change` in cost is least, among those whose `growth` in medians sums to zero.

    Those two arrays and `is_taken` are indexed by a component's root. The method is dynamic programming:
    least_change[k, balance] is the best for the first k components, if they add `balance - _MAX_IMBALANCE` medians.
    """
    width = least_change.shape[1]
    for balance in range(width):
        least_change[0, balance] = np.inf
    least_change[0, _MAX_IMBALANCE] = 0
    for k in range(len(roots)):
        for balance in range(width):
            balance_before = balance - growth[roots[k]]
            if_taken = np.inf
            if 0 <= balance_before < width:
                if_taken = least_change[k, balance_before] + change[roots[k]]
            least_change[k + 1, balance] = min(least_change[k, balance], if_taken)
    balance = _MAX_IMBALANCE
    for k in range(len(roots) - 1, -1, -1):
        if least_change[k + 1, balance] < least_change[k, balance]:
            is_taken[roots[k]] = True
            balance -= growth[roots[k]]
