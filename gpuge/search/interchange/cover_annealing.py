"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) for maximal covering.

A move swaps a median for another site. One that raises the uncovered weight is accepted with the Metropolis chance,
`exp(-rise / temperature)`. Covered areas pack like discs: a better packing moves many medians a little, which no single
swap shows to be a gain.
"""

import math

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.core.constraint_state import is_fixed, may_swap
from gpuge.search.core.coverage import FIRST_OWNER, NOBODY, Coverage, move
from gpuge.search.core.streams import below, uniform

_SIMILAR_SITES = 24  # A median may move to this many sites. Most trials go to the first few.
# Once in this many trials, the median of least loss tries a site anywhere, so that regions exchange medians.
_JUMP_PERIOD = 32
# Temperatures are shares of the weight that a usual median alone covers.
_FIRST_TEMPERATURE = 0.018  # Above this, the packing is lost.
_LAST_TEMPERATURE = 0.002  # Below this, nothing moves.
_STAGES = 64  # The cooling schedule has this many temperatures, whose square roots are evenly spaced.
_HOPELESS_RISE = 16  # A rise of this many times the temperature is refused without a draw.

# Work is counted in list entries read.
_TRIAL_WORK = 24
_MOVE_WORK_PER_POINT = 8  # This is for each point that the entering site covers.


def similar_sites(lists: Lists) -> Ints:
    """Return similar[sites, _SIMILAR_SITES]: the sites that cover most nearly the same points as each, closest first.

    Only sites that share a point are compared. If there are too few, the row is padded with the site itself.
    """
    n_sites = len(lists.column_start) - 1
    similar = np.repeat(np.arange(n_sites, dtype=np.int32), _SIMILAR_SITES).reshape(n_sites, _SIMILAR_SITES)
    n_shared = np.zeros(n_sites + 1, np.int32)
    touched = np.empty(n_sites + 2, np.int32)
    differences = np.empty(_SIMILAR_SITES, np.int64)
    _find_similar(lists, similar, n_shared, touched, differences)
    return similar


@leaf
def _find_similar(lists: Lists, similar: Ints, n_shared: Ints, touched: Ints, differences: Ints) -> None:
    """Fill the rows of `similar`. The last three arguments are scratch, and n_shared[sites + 1] must be all zero."""
    starts = lists.column_start
    for site in range(len(similar)):
        n_touched = 0
        for i in lists.column_demand[starts[site] : starts[site + 1]]:
            for other in lists.site[lists.start[i] : lists.start[i + 1] - ENDS]:
                # Every site is written, and the next overwrites it unless it is new. That saves a branch.
                touched[n_touched] = other
                n_touched += n_shared[other] == 0
                n_shared[other] += 1
        n_kept = 0
        for other in touched[:n_touched]:
            # This is the size of the symmetric difference, less the number of points that `site` covers.
            difference = starts[other + 1] - starts[other] - 2 * n_shared[other]
            n_shared[other] = 0
            if other == site or (n_kept == len(differences) and difference >= differences[-1]):
                continue
            n_kept = min(n_kept + 1, len(differences))
            place = n_kept - 1
            while place > 0 and differences[place - 1] > difference:
                differences[place] = differences[place - 1]
                similar[site, place] = similar[site, place - 1]
                place -= 1
            differences[place] = difference
            similar[site, place] = other


def anneal(lists: Lists, similar: Ints, coverage: Coverage, work: float, stream: Words, stop: Flags) -> Ints:
    """Return the best medians[p] met in one annealing run from `coverage`, which reads about `work` list entries.

    `similar` is what `similar_sites` returns. `coverage` is left at the run's last solution.
    """
    best = coverage.medians.copy()
    losses = coverage.held[FIRST_OWNER:]
    if losses.any():
        schedule = np.linspace(math.sqrt(_FIRST_TEMPERATURE), math.sqrt(_LAST_TEMPERATURE), _STAGES) ** 2
        temperatures = np.median(losses[losses > 0]) * schedule
        _anneal(lists, similar, coverage, temperatures, work / _STAGES, stream, stop, best)
    return best


@leaf
def _anneal(
    lists: Lists,
    similar: Ints,
    coverage: Coverage,
    temperatures: Floats,
    stage_work: float,
    stream: Words,
    stop: Flags,
    best: Ints,
) -> None:
    """Spend `stage_work` at each of the temperatures, and keep the medians that leave least uncovered in best[p]."""
    medians = coverage.medians
    held = coverage.held
    least_uncovered = held[NOBODY]
    trials = 0
    for temperature in temperatures:
        work = 0
        while work < stage_work and not stop[0]:
            trials += 1
            work += _TRIAL_WORK
            if trials % _JUMP_PERIOD:
                slot = below(stream, len(medians))
                draw = uniform(stream)  # Its square favours the most similar sites.
                site = similar[medians[slot], int(draw * draw * similar.shape[1])]
            else:
                slot = _slot_of_least_loss(coverage)
                site = _site_covering(lists, below(stream, len(coverage.owner)), stream)
            if coverage.is_open[site] or not may_swap(coverage.constraint_state, site, medians[slot]):
                continue
            n_points = lists.column_start[site + 1] - lists.column_start[site]
            rise = _rise(lists, coverage, slot, site)
            work += n_points
            if rise <= 0 or (rise < _HOPELESS_RISE * temperature and uniform(stream) < math.exp(-rise / temperature)):
                move(lists, coverage, slot, site)
                work += _MOVE_WORK_PER_POINT * n_points
                if held[NOBODY] < least_uncovered:
                    least_uncovered = held[NOBODY]
                    for k in range(len(medians)):
                        best[k] = medians[k]


@inner
def _rise(lists: Lists, coverage: Coverage, slot: int, site: int) -> int:
    """Return by how much the uncovered weight would rise if the site took the place of medians[slot]."""
    leaving_owner = FIRST_OWNER + slot
    gain = np.int64(0)
    for at in range(np.uint64(lists.column_start[site]), np.uint64(lists.column_start[site + 1])):
        i = np.uint32(lists.column_demand[at])
        gain += coverage.weight[i] * ((coverage.owner[i] == leaving_owner) | (coverage.owner[i] == NOBODY))
    return int(coverage.held[leaving_owner] - gain)


@inner
def _slot_of_least_loss(coverage: Coverage) -> int:
    """Return the place of the median that alone covers the least weight, among those that are not fixed; or else 0."""
    slot = 0
    least_loss = np.inf
    for k in range(len(coverage.medians)):
        if coverage.held[FIRST_OWNER + k] < least_loss and not is_fixed(coverage.constraint_state, coverage.medians[k]):
            slot = k
            least_loss = coverage.held[FIRST_OWNER + k]
    return slot


@inner
def _site_covering(lists: Lists, point: int, stream: Words) -> int:
    """Return a random site from the point's list. If that is empty it is the sentinel site, which is always open."""
    depth = lists.start[point + 1] - lists.start[point] - ENDS
    return int(lists.site[lists.start[point] + below(stream, depth)])
