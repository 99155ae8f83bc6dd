"""The populations of several runs, side by side in a few arrays."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import inner, leaf


class Population(NamedTuple):
    """One generation of each run. A genome uses only the first `lengths` of its codons, and lower fitness is better."""

    genomes: Ints  # [runs, individuals, codons]
    lengths: Ints  # [runs, individuals]
    fitness: Floats  # [runs, individuals]

    @classmethod
    def empty(cls, runs: int, individuals: int, codons: int, length: int) -> "Population":
        """Return a population with infinite fitness, whose genomes are `length` zeros with room for `codons`."""
        shape = (runs, individuals)
        return cls(
            genomes=np.zeros((*shape, codons), np.int32),
            lengths=np.full(shape, length, np.int32),
            fitness=np.full(shape, np.inf),
        )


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
    """Do the work of `keep_elite`. chosen[elite + 1] is scratch space."""
    for run in range(len(fitness)):
        _fittest(fitness[run], chosen)
        for place in range(len(chosen) - 1):
            individual = chosen[place]
            for k in range(genomes.shape[2]):
                new_genomes[run, place, k] = genomes[run, individual, k]
            new_lengths[run, place] = lengths[run, individual]
            new_fitness[run, place] = fitness[run, individual]


@inner
def _fittest(fitness: Floats, chosen: Ints) -> None:
    """Fill all but the last place of `chosen` with the fittest individuals, the best first.

    Of equals the later wins, so that the elite drifts along a plateau.
    """
    for individual in range(len(fitness)):
        place = min(individual, len(chosen) - 1)
        while place > 0 and fitness[individual] <= fitness[chosen[place - 1]]:
            chosen[place] = chosen[place - 1]
            place -= 1
        chosen[place] = individual


@leaf
def keep_best(medians: Ints, fitness: Floats, best_medians: Ints, best_fitness: Floats) -> None:
    """Update each run's incumbent, best_medians[runs, p] and best_fitness[runs].

    The candidates are medians[runs, individuals, p], with their fitness[runs, individuals].
    """
    for run in range(len(fitness)):
        for individual in range(fitness.shape[1]):
            if fitness[run, individual] < best_fitness[run]:
                best_fitness[run] = fitness[run, individual]
                for k in range(medians.shape[2]):
                    best_medians[run, k] = medians[run, individual, k]
