"""The populations of several runs, side by side in a few arrays."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import inner, leaf


class Population(NamedTuple):
    genomes: Ints  # [runs, individuals, codons]
    lengths: Ints  # [runs, individuals]
    fitness: Floats  # [runs, individuals]

    @classmethod
    def empty(cls, runs: int, individuals: int, codons: int, length: int) -> "Population":
        shape = (runs, individuals)
        return cls(np.zeros((*shape, codons), np.int32), np.full(shape, length, np.int32), np.full(shape, np.inf))


def keep_elite(population: Population, successor: Population, elite: int) -> None:
    """Copy each run's best individuals to the first places of its next generation."""
    _copy_elite(*population, *successor, np.empty(elite + 1, np.int64))


@leaf
def _copy_elite(
    genomes: Ints,
    lengths: Ints,
    fitness: Floats,
    new_genomes: Ints,
    new_lengths: Ints,
    new_fitness: Floats,
    chosen: Ints,
) -> None:
    for run in range(len(fitness)):
        _fittest(fitness[run], chosen)
        for place in range(len(chosen) - 1):
            individual = chosen[place]
            for k in range(genomes.shape[2]):
                new_genomes[run, place, k] = genomes[run, individual, k]
            new_lengths[run, place], new_fitness[run, place] = lengths[run, individual], fitness[run, individual]


@inner
def _fittest(fitness: Floats, chosen: Ints) -> None:
    """Fill all but the last of `chosen`, best first. Of equals the later wins, so elites drift along a plateau."""
    for individual in range(len(fitness)):
        place = min(individual, len(chosen) - 1)
        while place > 0 and fitness[individual] <= fitness[chosen[place - 1]]:
            chosen[place] = chosen[place - 1]
            place -= 1
        chosen[place] = individual


@leaf
def keep_best(medians: Ints, fitness: Floats, best_medians: Ints, best_fitness: Floats) -> None:
    """Update each run's best so far from medians[runs, individuals, p] and their fitness[runs, individuals]."""
    for run in range(len(fitness)):
        for individual in range(fitness.shape[1]):
            if fitness[run, individual] < best_fitness[run]:
                best_fitness[run] = fitness[run, individual]
                for k in range(medians.shape[2]):
                    best_medians[run, k] = medians[run, individual, k]
