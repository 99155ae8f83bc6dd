"""The part of `cge_large` that leaves local optima: one individual, the *leader*, recombines with its own mutants.

A generation holds the leader and many mutants of it, each with one median moved. Once the evaluator has costed them,
the Metropolis rule accepts some of the mutants, and the next leader takes all of their moves that lie apart. The
temperature falls to 0 as the run goes on. This is simulated annealing with a batch of trials at once, and also a
(mu/mu, lambda) evolution strategy. It sees no costs, only whole individuals' fitness, so it serves any objective.
"""

import math
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.search.core.streams import uniform
from gpuge.search.evolution.median_operators import IN_CHILD, mark, move_median, replace_median

# At first the temperature is this share of the lower quartile of the mutants' losses. On points, graphs and covers,
# anything from 0.25 to 0.5 did as well; a hotter start only wastes generations.
_FIRST_TEMPERATURE = 0.35
# Annealing keeps a leader about half a temperature for each median above the best. One that is this many above has
# fallen behind the rest of the population, or has lost some demand, and the best individual takes its place.
_MOST_TEMPERATURES_BEHIND = 2
_NEAR_A_MOVE = 2  # This bit of marks[sites] says that an accepted move may have changed what a move there would cost.


class Annealing(NamedTuple):
    """What one generation's annealing needs, in the form that compiled code reads."""

    leader: int
    """The leader's place in a population, which its mutants follow. An initial population has random individuals
    there, which differ in too many medians for any move to be taken."""
    progress: float
    """How far the run has come, from 0 to 1. The temperature falls evenly with it."""
    nudge: float
    nearby: Ints
    """[sites, count]: the sites near each site. A median is nudged to one of them, and two moves there interfere."""
    status: Ints


@leaf
def anneal(annealing: Annealing, medians: Ints, fitness: Floats, stream: Words, marks: Ints, children: Ints) -> None:
    """Fill children[count, p] with one run's next leader and its mutants, from the run's medians[individuals, p].

    All medians are in ascending order. marks[sites] is scratch space.
    """
    leader = annealing.leader
    mutants = slice(leader + 1, leader + len(children))
    usual_loss = _lower_quartile_of_losses(fitness[mutants], fitness[leader])
    temperature = _FIRST_TEMPERATURE * (1 - annealing.progress) * usual_loss
    best = 0
    for individual in range(len(fitness)):
        if fitness[individual] < fitness[best]:
            best = individual
    has_kept_up = fitness[leader] <= fitness[best] + _MOST_TEMPERATURES_BEHIND * temperature * medians.shape[1]
    if not has_kept_up:
        leader = best

    for site in range(len(marks)):
        marks[site] = 0
    _copy(medians[leader], children[0])
    mark(children[0], marks, IN_CHILD)
    if has_kept_up:
        for mutant in range(mutants.start, mutants.stop):
            if fitness[mutant] - fitness[leader] <= -temperature * math.log(1 - uniform(stream)):
                _take_move(medians[leader], medians[mutant], annealing.nearby, marks, children[0])

    for site in range(len(marks)):
        marks[site] = 0
    for number in range(1, len(children)):
        _copy(children[0], children[number])
        mark(children[number], marks, IN_CHILD)
        move_median(annealing.nudge, annealing.nearby, annealing.status, stream, marks, children[number])
        mark(children[number], marks, 0)


@inner
def _lower_quartile_of_losses(fitness: Floats, leader_fitness: float) -> float:
    """Return the lower quartile of the finite amounts by which mutants are worse than their leader, or else 0.

    It counts ranks, which for a hundred mutants is as quick as sorting and needs no array.
    """
    losers = 0
    for value in fitness:
        losers += (leader_fitness < value) & (value < np.inf)
    quartile = 0.0
    for value in fitness:
        smaller_losses = 0
        for other in fitness:
            smaller_losses += (leader_fitness < other) & (other < value)
        if leader_fitness < value < np.inf and 4 * smaller_losses <= losers:
            quartile = max(quartile, value - leader_fitness)
    return quartile


@inner
def _take_move(leader: Ints, mutant: Ints, nearby: Ints, marks: Ints, child: Ints) -> None:
    """Make in the child the move that leads from the leader to the mutant, unless it is near an earlier move.

    Nothing is done if the two differ in more than one median, as they may once rules have repaired the mutant.
    """
    leaving = _only_in_first(leader, mutant)
    entering = _only_in_first(mutant, leader)
    if leaving < 0 or (marks[leaving] | marks[entering]) & _NEAR_A_MOVE:
        return
    replace_median(leaving, entering, marks, child)
    for site in leaving, entering:
        marks[site] |= _NEAR_A_MOVE
        for neighbour in nearby[site]:
            marks[neighbour] |= _NEAR_A_MOVE


@inner
def _only_in_first(first: Ints, second: Ints) -> int:
    """Return the site that one ascending list has and the other lacks, or -1 unless there is exactly one."""
    found = -1
    place = 0
    for site in first:
        while place < len(second) - 1 and second[place] < site:
            place += 1
        if second[place] != site:
            if found >= 0:
                return -1
            found = int(site)
    return found


@inner
def _copy(source: Ints, target: Ints) -> None:
    for k in range(len(source)):
        target[k] = source[k]
