"""Crossover and mutation for many sites. Each changes a few medians and leaves the others in place.

A codon counts skipped sites, so the paper's operators shift every later median, which among many sites is a jump to a
random solution. These operators work on the running totals of the codons, which are the medians. None of them sees a
cost.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.model.rules import FREE
from gpuge.search.core.streams import below, uniform
from gpuge.search.evolution.operators import select
from gpuge.threads.primitives import bind
from gpuge.threads.team import run_parts, share, workers_for

_NANOSECONDS_PER_MEDIAN = 5  # The estimated time to breed a median, from which the threads are counted.
_MOVE_ATTEMPTS = 8  # A mutation tries this often to find a median that may move and a site that is free for it.
_EXCHANGE_RATE = 0.5  # As in uniform crossover, a child is as likely to follow either parent.
# While a child is made, marks[sites] has these bits, which say whether a site is a median of it or of its father.
IN_CHILD = 1
_IN_FATHER = 2


class MedianOperators(NamedTuple):
    """The settings of `CGELarge` that these operators use, in the form that compiled code reads."""

    tournament: int
    crossover: float
    nudge: float
    mutation: float


def vary_runs(
    medians: Ints,
    fitness: Floats,
    operators: MedianOperators,
    nearby: Ints,
    status: Ints,
    streams: Words,
    children: Ints,
) -> None:
    """Fill children[runs, offspring, p] by selection, crossover and mutation of medians[runs, individuals, p].

    The medians of parents and children are in ascending order, and `fitness` is [runs, individuals]. nearby[sites,
    count] lists the sites near each site, the nearest first. Only a site whose status[sites] is `FREE` may enter or
    leave by mutation.
    """
    runs, offspring, _ = children.shape
    parents = np.empty((runs, 2 * offspring), np.int64)
    marks = np.zeros((runs, len(status)), np.int8)
    with workers_for(children.size * _NANOSECONDS_PER_MEDIAN, runs) as workers:
        _vary_all(*workers, medians, fitness, operators, nearby, status, streams, parents, marks, children)


@leaf
def _vary_all(
    work_queue: Ints,
    threads: int,
    parts: int,
    medians: Ints,
    fitness: Floats,
    operators: MedianOperators,
    nearby: Ints,
    status: Ints,
    streams: Words,
    parents: Ints,
    marks: Ints,
    children: Ints,
) -> None:
    """Run every part of `_vary_part` on the workers.

    parents[runs, 2 * offspring] and marks[runs, sites] are scratch space.
    """
    job = bind(_vary_part, (medians, fitness, operators, nearby, status, streams, parents, marks, children))
    run_parts(work_queue, threads, parts, job)


@inner
def _vary_part(
    part: int,
    parts: int,
    medians: Ints,
    fitness: Floats,
    operators: MedianOperators,
    nearby: Ints,
    status: Ints,
    streams: Words,
    parents: Ints,
    marks: Ints,
    children: Ints,
) -> None:
    """Select the parents and make the children of one part's share of the runs."""
    first, last = share(len(streams), part, parts)
    for run in range(first, last):
        select(fitness[run], operators.tournament, streams[run], parents[run])
        for number in range(children.shape[1]):
            mother = medians[run, parents[run, 2 * number]]
            father = medians[run, parents[run, 2 * number + 1]]
            child = children[run, number]
            is_new = _start_child(mother, father, operators.crossover, nearby, streams[run], marks[run], child)
            _finish_child(is_new, operators, nearby, status, streams[run], marks[run], child)


@leaf
def cross_each(
    medians: Ints, parents: Ints, rate: float, nearby: Ints, stream: Words, marks: Ints, children: Ints
) -> None:
    """Fill one run's children[offspring, p] by crossover alone, of the pairs in parents[2 * offspring]."""
    for number in range(len(children)):
        mother = medians[parents[2 * number]]
        father = medians[parents[2 * number + 1]]
        _start_child(mother, father, rate, nearby, stream, marks, children[number])
        mark(children[number], marks, 0)


@leaf
def mutate_each(
    children: Ints, is_new: Flags, operators: MedianOperators, nearby: Ints, status: Ints, stream: Words, marks: Ints
) -> None:
    """Mutate one run's children[offspring, p]. is_new[offspring] says which differ from both their parents already."""
    for number in range(len(children)):
        mark(children[number], marks, IN_CHILD)
        _finish_child(is_new[number], operators, nearby, status, stream, marks, children[number])


@inner
def _start_child(
    mother: Ints, father: Ints, rate: float, nearby: Ints, stream: Words, marks: Ints, child: Ints
) -> bool:
    """Fill child[p] from its parents, and return whether it differs from both. marks[sites], all zero, then mark it."""
    for k in range(len(child)):
        child[k] = mother[k]
    mark(child, marks, IN_CHILD)
    if uniform(stream) < rate:
        return _crossover(mother, father, nearby, stream, marks, child)
    return False


@inner
def _finish_child(
    is_new: bool, operators: MedianOperators, nearby: Ints, status: Ints, stream: Words, marks: Ints, child: Ints
) -> None:
    """Mutate a child that is marked, and clear its marks."""
    # A copy of a parent would waste an evaluation, so a child that crossover did not make new always mutates.
    mutating = not is_new or uniform(stream) < operators.mutation
    while mutating:
        move_median(operators.nudge, nearby, status, stream, marks, child)
        mutating = uniform(stream) < operators.mutation
    mark(child, marks, 0)


@inner
def mark(medians: Ints, marks: Ints, bits: int) -> None:
    for median in medians:
        marks[np.uint32(median)] = bits


@inner
def _crossover(mother: Ints, father: Ints, nearby: Ints, stream: Words, marks: Ints, child: Ints) -> bool:
    """Cross the child, which is a copy of its mother, and return whether it then differs from both parents.

    Each median that the father lacks gives way, by a coin's toss, to one of his that is near it.
    """
    for median in father:
        marks[np.uint32(median)] |= _IN_FATHER
    exchanged = 0
    kept = 0
    for median in mother:
        if marks[np.uint32(median)] != IN_CHILD:
            continue
        partner = -1
        if uniform(stream) < _EXCHANGE_RATE:
            partner = _partner(median, father, nearby, stream, marks)
        if partner >= 0:
            replace_median(median, partner, marks, child)
        exchanged = exchanged + (partner >= 0)
        kept = kept + (partner < 0)
    for median in father:
        marks[np.uint32(median)] &= IN_CHILD
    return exchanged > 0 and kept > 0


@inner
def _partner(median: int, father: Ints, nearby: Ints, stream: Words, marks: Ints) -> int:
    """Return the father's median that is nearest to `median`, among those that the child lacks.

    If none of them is in the list of nearby sites, return any of them; and if there is none at all, -1.
    """
    for site in nearby[median]:
        if marks[np.uint32(site)] == _IN_FATHER:
            return int(site)
    start = below(stream, len(father))
    for k in range(start - len(father), start):
        if marks[np.uint32(father[k])] == _IN_FATHER:
            return int(father[k])
    return -1


@inner
def move_median(nudge: float, nearby: Ints, status: Ints, stream: Words, marks: Ints, child: Ints) -> None:
    """Mutate the child by moving one median to another site.

    With probability `nudge` that is a nearby site, the nearest most often. Otherwise it is any site.
    """
    for _ in range(_MOVE_ATTEMPTS):
        median = child[below(stream, len(child))]
        if uniform(stream) < nudge and nearby.shape[1]:
            # The product of two uniform numbers is most often small, which favours the start of the list.
            site = nearby[median, int(uniform(stream) * uniform(stream) * nearby.shape[1])]
        else:
            site = below(stream, len(status))
        if status[median] == FREE and status[site] == FREE and not marks[site]:
            replace_median(median, site, marks, child)
            return


@inner
def replace_median(leaving: int, entering: int, marks: Ints, child: Ints) -> None:
    """Replace one of the child's medians, keeping its marks up to date and its medians in ascending order."""
    marks[leaving] ^= IN_CHILD
    marks[entering] ^= IN_CHILD
    place = 0
    for median in child:
        place += median < leaving
    while place > 0 and child[place - 1] > entering:
        child[place] = child[place - 1]
        place -= 1
    while place + 1 < len(child) and child[place + 1] < entering:
        child[place] = child[place + 1]
        place += 1
    child[place] = entering
