"""Swap descent, and the re-optimising of a few neighbouring medians at a time."""

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import Lists
from gpuge.search.streams import below, uniform
from gpuge.search.swaps.interchange import (
    COST,
    TOLERANCE,
    WORK,
    Answer,
    best_opening,
    best_replacement,
    cheapest_closing,
    hand_over,
    swap,
    toggle,
)
from gpuge.search.swaps.ledger import is_fixed
from gpuge.search.swaps.repair import repair

_MAX_SWAPS_PER_MEDIAN = 200  # Ends a descent even if rounding were to make a cycle of swaps look profitable.
_MAX_TRADES = 30  # Later ones would each sort all sites for a handful of swaps.


@inner
def descend(lists: Lists, answer: Answer, movable: Flags, stop: Flags) -> int:
    """Make improving swaps among the movable[sites], examining only unsettled medians. Returns how many."""
    swaps, tolerance = 0, answer.numbers[TOLERANCE]
    while swaps < _MAX_SWAPS_PER_MEDIAN * len(answer.medians):
        before = swaps
        swaps += _sweep(lists, answer, movable, stop)
        if swaps == before:
            if answer.ledger is not None or stop[0]:
                break
            # What is left are swaps between places too far apart to share any demand.
            while not stop[0] and swaps < before + len(answer.medians):
                site, median = best_opening(answer, movable), cheapest_closing(answer, movable)
                if site < 0 or median < 0 or answer.gain[site] - answer.loss[median] <= tolerance:
                    break
                swap(lists, answer, site, median)
                swaps += 1
            if swaps == before:
                break
    return swaps


@inner
def _sweep(lists: Lists, answer: Answer, movable: Flags, stop: Flags) -> int:
    """Give each unsettled median its best swap with a site nearby, if that improves. Returns how many did."""
    swaps = 0
    for median in answer.medians:
        if answer.unsettled[median] and movable[median] and not stop[0]:
            answer.unsettled[median] = False
            site, saving = best_replacement(lists, answer, median, movable)
            if saving > answer.numbers[TOLERANCE]:
                swap(lists, answer, site, median)
                swaps += 1
    answer.numbers[WORK] += len(answer.medians)
    return swaps


def trade(lists: Lists, answer: Answer, movable: Flags, stop: Flags) -> None:
    """A descent for very many medians: distant swaps are made in batches, instead of searching all sites for each."""
    for _ in range(_MAX_TRADES):
        closed, medians = np.flatnonzero(movable & ~answer.is_open), answer.medians[movable[answer.medians]]
        closed = closed[answer.gain[closed] > answer.loss[medians].min(initial=np.inf)]
        entering = closed[np.argsort(-answer.gain[closed], kind="stable")]
        medians = medians[answer.loss[medians] < answer.gain[closed].max(initial=-np.inf)]
        leaving = medians[np.argsort(answer.loss[medians], kind="stable")]
        if not _trade(lists, answer, entering, leaving, answer.gain.copy(), answer.loss.copy(), movable, stop):
            break


@leaf
def _trade(
    lists: Lists, answer: Answer, entering: Ints, leaving: Ints, gain: Floats, loss: Floats, movable: Flags, stop: Flags
) -> int:
    """Pair them off while that pays, but for those whose `gain` or `loss` an earlier swap has spoilt."""
    swaps = k = 0
    for site in entering:
        while k < len(leaving) and answer.loss[leaving[k]] > loss[leaving[k]]:
            k += 1
        if k == len(leaving) or gain[site] - loss[leaving[k]] <= answer.numbers[TOLERANCE] or stop[0]:
            break
        if answer.gain[site] >= gain[site]:
            swap(lists, answer, site, leaving[k])
            swaps, k = swaps + 1, k + 1
    return swaps + _sweep(lists, answer, movable, stop)


@leaf
def settle(lists: Lists, answer: Answer, movable: Flags, stop: Flags) -> None:
    """Descend until no swap at all improves the answer."""
    for _ in range(_MAX_SWAPS_PER_MEDIAN):
        for median in answer.medians:
            answer.unsettled[median] = True
        if not descend(lists, answer, movable, stop):
            break


def reoptimise(lists: Lists, answer: Answer, appeal: Floats, work: float, stream: Words, stop: Flags) -> None:
    """Again and again, force a site in, let the medians around it adjust, and undo it all if the cost rose.

    Sites are drawn by appeal[sites], a running total of their chances. Ends after about `work` list entries.
    """
    kept, was_open, movable = answer.medians.copy(), answer.is_open.copy(), np.ones_like(answer.is_open)
    _reoptimise(lists, answer, appeal, answer.numbers[WORK] + work, stream, stop, kept, was_open, movable)


@leaf
def _reoptimise(
    lists: Lists, answer: Answer, appeal: Floats, end: float, stream: Words, stop: Flags,
    kept: Ints, was_open: Flags, movable: Flags,
) -> None:  # fmt: skip
    """kept[p] and was_open[sites + 1] hold the answer to go back to."""
    while answer.numbers[WORK] < end and not stop[0]:
        answer.numbers[WORK] += 64
        site = _draw(appeal, stream)
        if answer.is_open[site] or is_fixed(answer.ledger, site):
            continue
        cost = answer.numbers[COST]
        toggle(lists, answer, site)
        movable[site] = False
        if answer.ledger is None:
            leaving = cheapest_closing(answer, movable)
            if uniform(stream) < 0.25:
                leaving = _far_closing(answer, movable, leaving, stream)
            toggle(lists, answer, leaving)
            hand_over(answer, site, leaving)
        elif repair(answer.ledger, lists, answer, movable):
            leaving = site
        else:
            movable[site] = True
            _undo(lists, answer, kept, was_open)
            continue
        movable[leaving] = False
        descend(lists, answer, movable, stop)
        movable[site] = movable[leaving] = True
        if answer.numbers[COST] - cost < 0.5 * abs(answer.loss[site]):
            descend(lists, answer, movable, stop)
        if answer.numbers[COST] > cost + answer.numbers[TOLERANCE]:
            _undo(lists, answer, kept, was_open)
            continue
        for median in kept:
            was_open[median] = False
        for k in range(len(kept)):
            kept[k], was_open[answer.medians[k]] = answer.medians[k], True


@inner
def _draw(appeal: Floats, stream: Words) -> int:
    ticket, low, high = uniform(stream) * appeal[-1], 0, len(appeal) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if appeal[middle] <= ticket else (low, middle)
    return low


@inner
def _far_closing(answer: Answer, movable: Flags, otherwise: int, stream: Words) -> int:
    """A little-missed median from anywhere, so that regions trade medians."""
    best, least = otherwise, np.inf
    for _ in range(1 + len(answer.medians) // 16):
        median = answer.medians[below(stream, len(answer.medians))]
        if movable[median] and answer.loss[median] < least:
            best, least = median, answer.loss[median]
    return best


@inner
def _undo(lists: Lists, answer: Answer, kept: Ints, was_open: Flags) -> None:
    for median in kept:
        if not answer.is_open[median]:
            toggle(lists, answer, median)
    # A failed repair leaves open sites that are not among the medians.
    for k in range(len(was_open) if answer.ledger is not None else len(kept)):
        site = k if answer.ledger is not None else answer.medians[k]
        if answer.is_open[site] and not was_open[site]:
            toggle(lists, answer, site)
    for k in range(len(kept)):
        answer.medians[k], answer.slot[kept[k]], answer.unsettled[kept[k]] = kept[k], k, False
    answer.numbers[WORK] += 3 * len(kept)
