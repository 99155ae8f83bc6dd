"""Breeds the next generation of several runs in parallel, by the paper's genetic operators."""

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.grammar.mapper import MAX_CODON, map_subsets
from gpuge.search.core.relocation import relocate
from gpuge.search.evolution.operators import Operators, breed, cross, elide, fuse, mutate
from gpuge.search.evolution.population import Population
from gpuge.search.evolution.user_operators import UserOperators
from gpuge.threads.primitives import bind
from gpuge.threads.team import run_parts, share, workers_for

_NANOSECONDS_PER_CODON = 15  # The estimated time to breed and map a codon, from which the threads are counted.


def breed_runs(
    operators: Operators,
    n_sites: int,
    population: Population,
    successor: Population,
    streams: Words,
    medians: Ints,
    _progress: float,
) -> None:
    """Fill the places after the elite in `successor` with offspring of `population`. Each run has a random stream.

    Unless `n_sites` is 0, the paper's grammar also maps the offspring to medians[runs, offspring, p], while their
    genomes are still in the cache.
    """
    parents = np.empty((len(streams), 2 * medians.shape[1]), np.int64)
    with workers_for(successor.genomes.size * _NANOSECONDS_PER_CODON, len(streams)) as workers:
        _breed_all(
            *workers, *population, successor.genomes, successor.lengths, operators, streams, parents, n_sites, medians
        )


def breed_with_user_operators(
    user: UserOperators,
    operators: Operators,
    n_sites: int,
    population: Population,
    successor: Population,
    streams: Words,
    medians: Ints,
    _progress: float,
) -> None:
    """Do as `breed_runs`, with a user's functions in place of some of the operators.

    A function is given genomes of one length, to which each is wrapped, and all the codons that it returns count.
    """
    offspring = medians.shape[1]
    for run, stream in enumerate(streams):
        genomes, lengths, fitness = (array[run] for array in population)
        children = successor.genomes[run, -offspring:]
        child_lengths = successor.lengths[run, -offspring:]
        parents = user.parents(fitness, 2 * offspring, operators.tournament, stream)
        if user.crossover:
            children[:] = user.crossed(_wrapped(genomes, lengths), parents, MAX_CODON + 1, stream)
            child_lengths[:] = children.shape[1]
        else:
            cross(genomes, lengths, parents, operators.crossover, children, child_lengths, stream)
        if user.mutation:
            children[:] = user.mutated(_wrapped(children, child_lengths), MAX_CODON + 1, stream)
            child_lengths[:] = children.shape[1]
        else:
            mutate(children, child_lengths, operators, stream)
        elide(children, child_lengths, operators.elision, stream)
        fuse(children, child_lengths, operators.fusion, stream)
        relocate(children, child_lengths, operators.relocation, stream)
        if n_sites:
            map_subsets(children, child_lengths, n_sites, medians[run])


def _wrapped(genomes: Ints, lengths: Ints) -> Ints:
    """Return genomes[individuals, codons] with the codons that each uses repeated to fill its row."""
    return np.take_along_axis(genomes, np.arange(genomes.shape[1]) % lengths[:, None], axis=1)


@leaf
def _breed_all(
    work_queue: Ints,
    threads: int,
    parts: int,
    genomes: Ints,
    lengths: Ints,
    fitness: Floats,
    children: Ints,
    child_lengths: Ints,
    operators: Operators,
    streams: Words,
    parents: Ints,
    n_sites: int,
    medians: Ints,
) -> None:
    """Run every part of `_breed_part` on the workers. parents[runs, 2 * offspring] is scratch space."""
    job = bind(
        _breed_part, (genomes, lengths, fitness, children, child_lengths, operators, streams, parents, n_sites, medians)
    )
    run_parts(work_queue, threads, parts, job)


@inner
def _breed_part(
    part: int,
    parts: int,
    genomes: Ints,
    lengths: Ints,
    fitness: Floats,
    children: Ints,
    child_lengths: Ints,
    operators: Operators,
    streams: Words,
    parents: Ints,
    n_sites: int,
    medians: Ints,
) -> None:
    """Breed one part's share of the runs, and map their offspring to medians unless `n_sites` is 0."""
    elite = children.shape[1] - medians.shape[1]
    first, last = share(len(streams), part, parts)
    for run in range(first, last):
        offspring = children[run, elite:]
        offspring_lengths = child_lengths[run, elite:]
        breed(
            genomes[run],
            lengths[run],
            fitness[run],
            operators,
            streams[run],
            parents[run],
            offspring,
            offspring_lengths,
        )
        if n_sites:
            map_subsets(offspring, offspring_lengths, n_sites, medians[run])
