"""Operators for many sites. Each changes a few medians and leaves the others in place.

A codon counts skipped sites, so the paper's operators shift every later median, which among many sites is a jump to
a random answer. These work on the running totals of the codons, which are the medians. None of them sees a cost.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.model.rules import FREE
from gpuge.search.core.streams import below, uniform
from gpuge.search.evolution.operators import select
from gpuge.threads.primitives import bind
from gpuge.threads.team import run_parts, share, workers_for

_NANOSECONDS_PER_MEDIAN = 5
_TRIES = 8  # To find a median that may move and a site that is free for it.
# Bits of a site's mark.
_IN_CHILD = 1
_IN_FATHER = 2


class Moves(NamedTuple):
    """Settings in the form that compiled code reads."""

    tournament: int
    crossover: float
    nudge: float
    mutation: float


def vary_runs(
    medians: Ints, fitness: Floats, moves: Moves, nearby: Ints, status: Ints, streams: Words, children: Ints
) -> None:
    """From ascending medians[runs, individuals, p] and their fitness, fill ascending children[runs, offspring, p]."""
    runs, offspring, _ = children.shape
    parents = np.empty((runs, 2 * offspring), np.int64)
    marks = np.zeros((runs, len(status)), np.int8)
    with workers_for(children.size * _NANOSECONDS_PER_MEDIAN, runs) as workers:
        _vary_all(*workers, medians, fitness, moves, nearby, status, streams, parents, marks, children)


@leaf
def _vary_all(
    work_queue: Ints,
    threads: int,
    parts: int,
    medians: Ints,
    fitness: Floats,
    moves: Moves,
    nearby: Ints,
    status: Ints,
    streams: Words,
    parents: Ints,
    marks: Ints,
    children: Ints,
) -> None:
    job = bind(_vary_part, (medians, fitness, moves, nearby, status, streams, parents, marks, children))
    run_parts(work_queue, threads, parts, job)


@inner
def _vary_part(
    part: int,
    parts: int,
    medians: Ints,
    fitness: Floats,
    moves: Moves,
    nearby: Ints,
    status: Ints,
    streams: Words,
    parents: Ints,
    marks: Ints,
    children: Ints,
) -> None:
    first, last = share(len(streams), part, parts)
    for run in range(first, last):
        select(fitness[run], moves.tournament, streams[run], parents[run])
        for number in range(children.shape[1]):
            mother = medians[run, parents[run, 2 * number]]
            father = medians[run, parents[run, 2 * number + 1]]
            _make_child(mother, father, moves, nearby, status, streams[run], marks[run], children[run, number])


@inner
def _make_child(
    mother: Ints, father: Ints, moves: Moves, nearby: Ints, status: Ints, stream: Words, marks: Ints, child: Ints
) -> None:
    """marks[sites] is scratch, all zero between uses."""
    for k in range(len(child)):
        child[k] = mother[k]
        marks[np.uint32(mother[k])] = _IN_CHILD
    crossed = uniform(stream) < moves.crossover and trade(mother, father, nearby, stream, marks, child)
    # A copy of its mother would waste an evaluation.
    mutating = not crossed or uniform(stream) < moves.mutation
    while mutating:
        move(moves.nudge, nearby, status, stream, marks, child)
        mutating = uniform(stream) < moves.mutation
    for median in child:
        marks[np.uint32(median)] = 0


@inner
def trade(mother: Ints, father: Ints, nearby: Ints, stream: Words, marks: Ints, child: Ints) -> bool:
    """Crossover: each median that the father lacks gives way, by a coin's toss, to one of his that is near it.

    Returns whether the child differs from both parents.
    """
    for median in father:
        marks[np.uint32(median)] |= _IN_FATHER
    traded = kept = 0
    for median in mother:
        if marks[np.uint32(median)] != _IN_CHILD:
            continue
        partner = _partner(median, father, nearby, stream, marks) if uniform(stream) < 0.5 else -1
        if partner >= 0:
            _replace(median, partner, marks, child)
        traded = traded + (partner >= 0)
        kept = kept + (partner < 0)
    for median in father:
        marks[np.uint32(median)] &= _IN_CHILD
    return traded > 0 and kept > 0


@inner
def _partner(median: int, father: Ints, nearby: Ints, stream: Words, marks: Ints) -> int:
    """The father's nearest median that the child lacks; failing that, any such."""
    for site in nearby[median]:
        if marks[np.uint32(site)] == _IN_FATHER:
            return int(site)
    start = below(stream, len(father))
    for k in range(start - len(father), start):
        if marks[np.uint32(father[k])] == _IN_FATHER:
            return int(father[k])
    return -1


@inner
def move(nudge: float, nearby: Ints, status: Ints, stream: Words, marks: Ints, child: Ints) -> None:
    """Mutation: one median goes to a nearby site, the nearest most often, with chance `nudge`; or else to any site."""
    for _ in range(_TRIES):
        median = child[below(stream, len(child))]
        if uniform(stream) < nudge and nearby.shape[1]:
            site = nearby[median, int(uniform(stream) * uniform(stream) * nearby.shape[1])]
        else:
            site = below(stream, len(status))
        if status[median] == FREE and status[site] == FREE and not marks[site]:
            _replace(median, site, marks, child)
            return


@inner
def _replace(leaving: int, entering: int, marks: Ints, child: Ints) -> None:
    """And keep the child in ascending order."""
    marks[leaving] ^= _IN_CHILD
    marks[entering] ^= _IN_CHILD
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
