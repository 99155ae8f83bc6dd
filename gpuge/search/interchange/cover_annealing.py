"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) for covering.

Covered areas pack like discs: a better packing moves many medians a little, which no single swap shows to be a gain.
"""

import math

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.core.constraint_state import is_fixed, may_swap
from gpuge.search.core.coverage import FIRST_OWNER, NOBODY, Coverage, move
from gpuge.search.core.streams import below, uniform

_ALIKE = 24  # The sites that a median may move to. Most tries go to the first few.
_JUMP_EVERY = 32  # Tries. The least missed median then tries a site anywhere, so that regions trade medians.
# As shares of what a usual median alone covers. Above the first the packing melts; below the last nothing moves.
_HOT = 0.018
_COLD = 0.002
_STAGES = 64
_HOPELESS = 16  # Temperatures. A larger rise is refused without a draw.
# In list entries: for a try, and for each point of a site that moves.
_TRY_WORK = 24
_MOVE_WORK = 8


def alike_sites(lists: Lists) -> Ints:
    """[sites, some]: those whose points differ least from each site's own, the closest first; then the site itself."""
    sites = len(lists.column_start) - 1
    count = _ALIKE
    alike = np.repeat(np.arange(sites, dtype=np.int32), count).reshape(sites, count)
    _find_alike(lists, alike, np.zeros(sites + 1, np.int32), np.empty(sites + 2, np.int32), np.empty(count, np.int64))
    return alike


@leaf
def _find_alike(lists: Lists, alike: Ints, shared: Ints, touched: Ints, differences: Ints) -> None:
    """The last three are scratch, and shared[sites + 1] is all zero."""
    starts = lists.column_start
    for site in range(len(alike)):
        met = 0
        for i in lists.column_demand[starts[site] : starts[site + 1]]:
            for other in lists.site[lists.start[i] : lists.start[i + 1] - ENDS]:
                touched[met] = other
                met += shared[other] == 0
                shared[other] += 1
        kept = 0
        for other in touched[:met]:
            difference = starts[other + 1] - starts[other] - 2 * shared[other]
            shared[other] = 0
            if other == site or (kept == len(differences) and difference >= differences[-1]):
                continue
            kept = min(kept + 1, len(differences))
            place = kept - 1
            while place > 0 and differences[place - 1] > difference:
                differences[place], alike[site, place] = differences[place - 1], alike[site, place - 1]
                place -= 1
            differences[place] = difference
            alike[site, place] = other


def anneal(lists: Lists, alike: Ints, coverage: Coverage, work: float, stream: Words, stop: Flags) -> Ints:
    """The best medians met in one cooling, which takes about `work` list entries."""
    best = coverage.medians.copy()
    held = coverage.held[FIRST_OWNER:]
    if held.any():
        temperatures = np.median(held[held > 0]) * np.linspace(math.sqrt(_HOT), math.sqrt(_COLD), _STAGES) ** 2
        _anneal(lists, alike, coverage, temperatures, work / _STAGES, stream, stop, best)
    return best


@leaf
def _anneal(
    lists: Lists,
    alike: Ints,
    coverage: Coverage,
    temperatures: Floats,
    stage_work: float,
    stream: Words,
    stop: Flags,
    best: Ints,
) -> None:
    medians = coverage.medians
    held = coverage.held
    least = held[NOBODY]
    tries = 0
    for temperature in temperatures:
        work = 0
        while work < stage_work and not stop[0]:
            tries = tries + 1
            work = work + _TRY_WORK
            if tries % _JUMP_EVERY:
                slot = below(stream, len(medians))
                draw = uniform(stream)
                site = alike[medians[slot], int(draw * draw * alike.shape[1])]
            else:
                slot = _least_missed(coverage)
                site = _site_near(lists, below(stream, len(coverage.owner)), stream)
            if coverage.is_open[site] or not may_swap(coverage.constraint_state, site, medians[slot]):
                continue
            size = lists.column_start[site + 1] - lists.column_start[site]
            rise = _rise(lists, coverage, slot, site)
            work = work + size
            if rise <= 0 or (rise < _HOPELESS * temperature and uniform(stream) < math.exp(-rise / temperature)):
                move(lists, coverage, slot, site)
                work += _MOVE_WORK * size
                if held[NOBODY] < least:
                    least = held[NOBODY]
                    for k in range(len(medians)):
                        best[k] = medians[k]


@inner
def _rise(lists: Lists, coverage: Coverage, slot: int, site: int) -> int:
    """In the uncovered weight, if the site took the place of medians[slot]."""
    own = FIRST_OWNER + slot
    gain = np.int64(0)
    for at in range(np.uint64(lists.column_start[site]), np.uint64(lists.column_start[site + 1])):
        i = np.uint32(lists.column_demand[at])
        gain += coverage.weight[i] * ((coverage.owner[i] == own) | (coverage.owner[i] == NOBODY))
    return int(coverage.held[own] - gain)


@inner
def _least_missed(coverage: Coverage) -> int:
    slot = 0
    least = np.inf
    for k in range(len(coverage.medians)):
        if coverage.held[FIRST_OWNER + k] < least and not is_fixed(coverage.constraint_state, coverage.medians[k]):
            slot = k
            least = coverage.held[FIRST_OWNER + k]
    return slot


@inner
def _site_near(lists: Lists, point: int, stream: Words) -> int:
    """If the point lists none, the site that ends its list, which is always open."""
    return int(lists.site[lists.start[point] + below(stream, lists.start[point + 1] - lists.start[point] - ENDS)])
