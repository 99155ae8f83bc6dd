"""Descent in the swap neighbourhood, and an iterated local search that moves a few neighbouring medians at a time.

In every function, movable[sites + 1] marks the sites that may open or close, and a set stop[0] ends the search early.
"""

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import Lists
from gpuge.search.core.constraint_state import is_fixed
from gpuge.search.core.streams import below, uniform
from gpuge.search.interchange.fast_interchange import (
    COST,
    TOLERANCE,
    WORK,
    SwapState,
    best_opening,
    best_replacement,
    cheapest_closing,
    replace_median,
    swap,
    toggle,
)
from gpuge.search.interchange.repair import repair

_MAX_SWAPS_PER_MEDIAN = 200  # This ends a descent even if rounding were to make a cycle of swaps look profitable.
_MAX_BATCHES = 30  # Later batches would each sort all sites for a handful of swaps.

# This share of the perturbations closes the best of a sample of the medians, so that regions exchange medians.
_SAMPLED_CLOSING_CHANCE = 0.25
_MEDIANS_PER_DRAW = 16  # That sample has one draw for this many medians.
# A perturbed solution gets a second descent if its cost is up by less than this share of the forced site's loss.
_NEAR_MISS = 0.5

# Work is counted in list entries read.
_PERTURBATION_WORK = 64
_UNDO_WORK_PER_MEDIAN = 3


@inner
def descend(lists: Lists, solution: SwapState, movable: Flags, stop: Flags) -> int:
    """Make improving swaps, and return how many. Only medians whose surroundings have changed are examined."""
    swaps = 0
    tolerance = solution.totals[TOLERANCE]
    while swaps < _MAX_SWAPS_PER_MEDIAN * len(solution.medians):
        swaps_before = swaps
        swaps += _sweep(lists, solution, movable, stop)
        if swaps > swaps_before:
            continue
        if solution.constraint_state is not None or stop[0]:  # Under rules, the sweep has tried distant sites too.
            break
        # What is left are swaps between places too far apart to share any demand.
        while not stop[0] and swaps < swaps_before + len(solution.medians):
            site = best_opening(solution, movable)
            median = cheapest_closing(solution, movable)
            if site < 0 or median < 0 or solution.gain[site] - solution.loss[median] <= tolerance:
                break
            swap(lists, solution, site, median)
            swaps += 1
        if swaps == swaps_before:
            break
    return swaps


@inner
def _sweep(lists: Lists, solution: SwapState, movable: Flags, stop: Flags) -> int:
    """Give each median that needs a look its best replacement, if that improves. Return the number of swaps."""
    swaps = 0
    for median in solution.medians:
        if solution.needs_look[median] and movable[median] and not stop[0]:
            solution.needs_look[median] = False
            site, saving = best_replacement(lists, solution, median, movable)
            if saving > solution.totals[TOLERANCE]:
                swap(lists, solution, site, median)
                swaps += 1
    solution.totals[WORK] += len(solution.medians)
    return swaps


def descend_in_batches(lists: Lists, solution: SwapState, movable: Flags, stop: Flags) -> None:
    """Descend where there are very many medians, and no rules.

    Distant swaps are made in batches, by sorting the gains and the losses, instead of searching all sites for each.
    """
    for _ in range(_MAX_BATCHES):
        closed = np.flatnonzero(movable & ~solution.is_open)
        medians = solution.medians[movable[solution.medians]]
        least_loss = solution.loss[medians].min(initial=np.inf)
        closed = closed[solution.gain[closed] > least_loss]
        entering = closed[np.argsort(-solution.gain[closed], kind="stable")]
        largest_gain = solution.gain[closed].max(initial=-np.inf)
        medians = medians[solution.loss[medians] < largest_gain]
        leaving = medians[np.argsort(solution.loss[medians], kind="stable")]
        old_gain = solution.gain.copy()
        old_loss = solution.loss.copy()
        if not _swap_batch(lists, solution, entering, leaving, old_gain, old_loss, movable, stop):
            break


@leaf
def _swap_batch(
    lists: Lists,
    solution: SwapState,
    entering: Ints,
    leaving: Ints,
    old_gain: Floats,
    old_loss: Floats,
    movable: Flags,
    stop: Flags,
) -> int:
    """Pair off the `entering` sites and the `leaving` medians while that pays, then sweep. Return the number of swaps.

    They are sorted, best first, by old_gain[sites + 1] and old_loss[sites + 1]. One whose gain or loss has been made
    worse by an earlier swap is skipped.
    """
    swaps = 0
    k = 0
    for site in entering:
        while k < len(leaving) and solution.loss[leaving[k]] > old_loss[leaving[k]]:
            k += 1
        if k == len(leaving) or old_gain[site] - old_loss[leaving[k]] <= solution.totals[TOLERANCE] or stop[0]:
            break
        if solution.gain[site] >= old_gain[site]:
            swap(lists, solution, site, leaving[k])
            swaps += 1
            k += 1
    return swaps + _sweep(lists, solution, movable, stop)


@leaf
def descend_fully(lists: Lists, solution: SwapState, movable: Flags, stop: Flags) -> None:
    """Descend to a true local optimum, by examining every median again until no swap at all improves the solution."""
    for _ in range(_MAX_SWAPS_PER_MEDIAN):
        for median in solution.medians:
            solution.needs_look[median] = True
        if not descend(lists, solution, movable, stop):
            break


def iterated_local_search(
    lists: Lists, solution: SwapState, cumulative_chances: Floats, work: float, stream: Words, stop: Flags
) -> None:
    """Again and again, force a site in, let the medians around it adjust, and undo it all if the cost rose.

    Sites are drawn by cumulative_chances[sites], which need not end at 1. The search reads about `work` list entries.
    """
    accepted = solution.medians.copy()
    is_accepted = solution.is_open.copy()
    movable = np.ones_like(solution.is_open)
    work_limit = solution.totals[WORK] + work
    _perturb_and_descend(lists, solution, cumulative_chances, work_limit, stream, stop, accepted, is_accepted, movable)


@leaf
def _perturb_and_descend(
    lists: Lists,
    solution: SwapState,
    cumulative_chances: Floats,
    work_limit: float,
    stream: Words,
    stop: Flags,
    accepted: Ints,
    is_accepted: Flags,
    movable: Flags,
) -> None:
    """Run the iterated local search. accepted[p] and is_accepted[sites + 1] hold the solution to go back to."""
    while solution.totals[WORK] < work_limit and not stop[0]:
        solution.totals[WORK] += _PERTURBATION_WORK
        site = _draw_site(cumulative_chances, stream)
        if solution.is_open[site] or is_fixed(solution.constraint_state, site):
            continue
        accepted_cost = solution.totals[COST]

        # The perturbation opens the site, and closes a median to make room.
        toggle(lists, solution, site)
        movable[site] = False
        if solution.constraint_state is None:
            leaving = cheapest_closing(solution, movable)
            if uniform(stream) < _SAMPLED_CLOSING_CHANCE:
                leaving = _sampled_closing(solution, movable, leaving, stream)
            toggle(lists, solution, leaving)
            replace_median(solution, site, leaving)
        elif repair(solution.constraint_state, lists, solution, movable):
            leaving = site  # A repair may close several medians, and none of them is held closed.
        else:
            movable[site] = True
            _undo(lists, solution, accepted, is_accepted)
            continue

        # The first descent may not reverse the perturbation. The second may.
        movable[leaving] = False
        descend(lists, solution, movable, stop)
        movable[site] = True
        movable[leaving] = True
        if solution.totals[COST] - accepted_cost < _NEAR_MISS * abs(solution.loss[site]):
            descend(lists, solution, movable, stop)

        if solution.totals[COST] > accepted_cost + solution.totals[TOLERANCE]:
            _undo(lists, solution, accepted, is_accepted)
        else:
            _accept(solution, accepted, is_accepted)


@inner
def _draw_site(cumulative_chances: Floats, stream: Words) -> int:
    """Return a site that is drawn in proportion to its chance, by binary search."""
    draw = uniform(stream) * cumulative_chances[-1]
    low = 0
    high = len(cumulative_chances) - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative_chances[middle] <= draw:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _sampled_closing(solution: SwapState, movable: Flags, default: int, stream: Words) -> int:
    """Return the movable median of least loss in a random sample from anywhere, or `default` if that has none."""
    best_median = default
    least_loss = np.inf
    for _ in range(1 + len(solution.medians) // _MEDIANS_PER_DRAW):
        median = solution.medians[below(stream, len(solution.medians))]
        if movable[median] and solution.loss[median] < least_loss:
            best_median = median
            least_loss = solution.loss[median]
    return best_median


@inner
def _accept(solution: SwapState, accepted: Ints, is_accepted: Flags) -> None:
    """Make the present solution the one to go back to."""
    for median in accepted:
        is_accepted[median] = False
    for k in range(len(accepted)):
        accepted[k] = solution.medians[k]
        is_accepted[solution.medians[k]] = True


@inner
def _undo(lists: Lists, solution: SwapState, accepted: Ints, is_accepted: Flags) -> None:
    """Go back to the accepted[p] medians, and mark them as examined."""
    for median in accepted:
        if not solution.is_open[median]:
            toggle(lists, solution, median)
    # A failed repair leaves open sites that are not among the medians, so under rules all sites are checked.
    has_rules = solution.constraint_state is not None
    if has_rules:
        n_checked = len(is_accepted)
    else:
        n_checked = len(accepted)
    for k in range(n_checked):
        site = k if has_rules else solution.medians[k]
        if solution.is_open[site] and not is_accepted[site]:
            toggle(lists, solution, site)
    for k in range(len(accepted)):
        solution.medians[k] = accepted[k]
        solution.slot[accepted[k]] = k
        solution.needs_look[accepted[k]] = False
    solution.totals[WORK] += _UNDO_WORK_PER_MEDIAN * len(accepted)
