"""Swap descent, and the re-optimising of a few neighbouring medians at a time."""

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
    hand_over,
    swap,
    toggle,
)
from gpuge.search.interchange.repair import repair

_MAX_SWAPS_PER_MEDIAN = 200  # Ends a descent even if rounding were to make a cycle of swaps look profitable.
_MAX_TRADES = 30  # Later ones would each sort all sites for a handful of swaps.


@inner
def descend(lists: Lists, solution: SwapState, movable: Flags, stop: Flags) -> int:
    """Make improving swaps among the movable[sites], examining only unsettled medians. Returns how many."""
    swaps = 0
    tolerance = solution.numbers[TOLERANCE]
    while swaps < _MAX_SWAPS_PER_MEDIAN * len(solution.medians):
        before = swaps
        swaps += _sweep(lists, solution, movable, stop)
        if swaps == before:
            if solution.constraint_state is not None or stop[0]:
                break
            # What is left are swaps between places too far apart to share any demand.
            while not stop[0] and swaps < before + len(solution.medians):
                site = best_opening(solution, movable)
                median = cheapest_closing(solution, movable)
                if site < 0 or median < 0 or solution.gain[site] - solution.loss[median] <= tolerance:
                    break
                swap(lists, solution, site, median)
                swaps += 1
            if swaps == before:
                break
    return swaps


@inner
def _sweep(lists: Lists, solution: SwapState, movable: Flags, stop: Flags) -> int:
    """Give each unsettled median its best swap with a site nearby, if that improves. Returns how many did."""
    swaps = 0
    for median in solution.medians:
        if solution.unsettled[median] and movable[median] and not stop[0]:
            solution.unsettled[median] = False
            site, saving = best_replacement(lists, solution, median, movable)
            if saving > solution.numbers[TOLERANCE]:
                swap(lists, solution, site, median)
                swaps += 1
    solution.numbers[WORK] += len(solution.medians)
    return swaps


def trade(lists: Lists, solution: SwapState, movable: Flags, stop: Flags) -> None:
    """A descent for very many medians: distant swaps are made in batches, instead of searching all sites for each."""
    for _ in range(_MAX_TRADES):
        closed = np.flatnonzero(movable & ~solution.is_open)
        medians = solution.medians[movable[solution.medians]]
        closed = closed[solution.gain[closed] > solution.loss[medians].min(initial=np.inf)]
        entering = closed[np.argsort(-solution.gain[closed], kind="stable")]
        medians = medians[solution.loss[medians] < solution.gain[closed].max(initial=-np.inf)]
        leaving = medians[np.argsort(solution.loss[medians], kind="stable")]
        if not _trade(lists, solution, entering, leaving, solution.gain.copy(), solution.loss.copy(), movable, stop):
            break


@leaf
def _trade(
    lists: Lists,
    solution: SwapState,
    entering: Ints,
    leaving: Ints,
    gain: Floats,
    loss: Floats,
    movable: Flags,
    stop: Flags,
) -> int:
    """Pair them off while that pays, but for those whose `gain` or `loss` an earlier swap has spoilt."""
    swaps = k = 0
    for site in entering:
        while k < len(leaving) and solution.loss[leaving[k]] > loss[leaving[k]]:
            k += 1
        if k == len(leaving) or gain[site] - loss[leaving[k]] <= solution.numbers[TOLERANCE] or stop[0]:
            break
        if solution.gain[site] >= gain[site]:
            swap(lists, solution, site, leaving[k])
            swaps = swaps + 1
            k = k + 1
    return swaps + _sweep(lists, solution, movable, stop)


@leaf
def settle(lists: Lists, solution: SwapState, movable: Flags, stop: Flags) -> None:
    """Descend until no swap at all improves the answer."""
    for _ in range(_MAX_SWAPS_PER_MEDIAN):
        for median in solution.medians:
            solution.unsettled[median] = True
        if not descend(lists, solution, movable, stop):
            break


def reoptimise(lists: Lists, solution: SwapState, appeal: Floats, work: float, stream: Words, stop: Flags) -> None:
    """Again and again, force a site in, let the medians around it adjust, and undo it all if the cost rose.

    Sites are drawn by appeal[sites], a running total of their chances. Ends after about `work` list entries.
    """
    kept = solution.medians.copy()
    was_open = solution.is_open.copy()
    movable = np.ones_like(solution.is_open)
    _reoptimise(lists, solution, appeal, solution.numbers[WORK] + work, stream, stop, kept, was_open, movable)


@leaf
def _reoptimise(
    lists: Lists,
    solution: SwapState,
    appeal: Floats,
    end: float,
    stream: Words,
    stop: Flags,
    kept: Ints,
    was_open: Flags,
    movable: Flags,
) -> None:
    """kept[p] and was_open[sites + 1] hold the answer to go back to."""
    while solution.numbers[WORK] < end and not stop[0]:
        solution.numbers[WORK] += 64
        site = _draw(appeal, stream)
        if solution.is_open[site] or is_fixed(solution.constraint_state, site):
            continue
        cost = solution.numbers[COST]
        toggle(lists, solution, site)
        movable[site] = False
        if solution.constraint_state is None:
            leaving = cheapest_closing(solution, movable)
            if uniform(stream) < 0.25:
                leaving = _far_closing(solution, movable, leaving, stream)
            toggle(lists, solution, leaving)
            hand_over(solution, site, leaving)
        elif repair(solution.constraint_state, lists, solution, movable):
            leaving = site
        else:
            movable[site] = True
            _undo(lists, solution, kept, was_open)
            continue
        movable[leaving] = False
        descend(lists, solution, movable, stop)
        movable[site] = movable[leaving] = True
        if solution.numbers[COST] - cost < 0.5 * abs(solution.loss[site]):
            descend(lists, solution, movable, stop)
        if solution.numbers[COST] > cost + solution.numbers[TOLERANCE]:
            _undo(lists, solution, kept, was_open)
            continue
        for median in kept:
            was_open[median] = False
        for k in range(len(kept)):
            kept[k] = solution.medians[k]
            was_open[solution.medians[k]] = True


@inner
def _draw(appeal: Floats, stream: Words) -> int:
    ticket = uniform(stream) * appeal[-1]
    low = 0
    high = len(appeal) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if appeal[middle] <= ticket else (low, middle)
    return low


@inner
def _far_closing(solution: SwapState, movable: Flags, otherwise: int, stream: Words) -> int:
    """A little-missed median from anywhere, so that regions trade medians."""
    best = otherwise
    least = np.inf
    for _ in range(1 + len(solution.medians) // 16):
        median = solution.medians[below(stream, len(solution.medians))]
        if movable[median] and solution.loss[median] < least:
            best = median
            least = solution.loss[median]
    return best


@inner
def _undo(lists: Lists, solution: SwapState, kept: Ints, was_open: Flags) -> None:
    for median in kept:
        if not solution.is_open[median]:
            toggle(lists, solution, median)
    # A failed repair leaves open sites that are not among the medians.
    for k in range(len(was_open) if solution.constraint_state is not None else len(kept)):
        site = k if solution.constraint_state is not None else solution.medians[k]
        if solution.is_open[site] and not was_open[site]:
            toggle(lists, solution, site)
    for k in range(len(kept)):
        solution.medians[k] = kept[k]
        solution.slot[kept[k]] = k
        solution.unsettled[kept[k]] = False
    solution.numbers[WORK] += 3 * len(kept)
