"""Breeds the runs of a population side by side, by the paper's operators."""

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.grammar.mapper import map_subsets
from gpuge.search.evolution.operators import Operators, breed
from gpuge.search.evolution.population import Population
from gpuge.threads.primitives import bind
from gpuge.threads.team import run_parts, share, workers_for

_NANOSECONDS_PER_CODON = 15  # To breed and map it.


def breed_runs(
    operators: Operators, sites: int, old: Population, new: Population, streams: Words, medians: Ints
) -> None:
    """Breed into the places of `new` after the elite.

    Unless `sites` is 0, the paper's grammar maps the offspring to medians[runs, offspring, p], while they are in cache.
    """
    parents = np.empty((len(streams), 2 * medians.shape[1]), np.int64)
    with workers_for(new.genomes.size * _NANOSECONDS_PER_CODON, len(streams)) as workers:
        _breed_all(*workers, *old, new.genomes, new.lengths, operators, streams, parents, sites, medians)


@leaf
def _breed_all(
    work_queue: Ints,
    threads: int,
    parts: int,
    genomes: Ints,
    lengths: Ints,
    fitness: Floats,
    children: Ints,
    sizes: Ints,
    operators: Operators,
    streams: Words,
    parents: Ints,
    sites: int,
    medians: Ints,
) -> None:
    job = bind(_breed_part, (genomes, lengths, fitness, children, sizes, operators, streams, parents, sites, medians))
    run_parts(work_queue, threads, parts, job)


@inner
def _breed_part(
    part: int,
    parts: int,
    genomes: Ints,
    lengths: Ints,
    fitness: Floats,
    children: Ints,
    sizes: Ints,
    operators: Operators,
    streams: Words,
    parents: Ints,
    sites: int,
    medians: Ints,
) -> None:
    elite = children.shape[1] - medians.shape[1]
    first, last = share(len(streams), part, parts)
    for run in range(first, last):
        offspring = children[run, elite:]
        used = sizes[run, elite:]
        breed(genomes[run], lengths[run], fitness[run], operators, streams[run], parents[run], offspring, used)
        if sites:
            map_subsets(offspring, used, sites, medians[run])
