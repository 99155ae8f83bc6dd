"""The paper's five operators, on one run's genomes[individuals, codons] and lengths[individuals]."""

import math
from typing import NamedTuple

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.grammar.mapper import MAX_CODON
from gpuge.search.core.relocation import relocate
from gpuge.search.core.streams import below, uniform


class Operators(NamedTuple):
    """Settings in the form that compiled code reads."""

    tournament: int
    crossover: float
    mutation: float
    elision: float
    fusion: float
    relocation: float
    codon_size: int  # Uniform codons are below it; 0 means geometric codons.
    codon_scale: float  # Of the exponential variable whose floor is a geometric codon.


@inner
def new_codon(operators: Operators, stream: Words) -> int:
    if operators.codon_size:
        return below(stream, operators.codon_size)
    return int(min(-math.log(1.0 - uniform(stream)) * operators.codon_scale, MAX_CODON))


@leaf
def randomise(genomes: Ints, operators: Operators, stream: Words) -> None:
    for genome in genomes:
        for k in range(len(genome)):
            genome[k] = new_codon(operators, stream)


@leaf
def select(fitness: Floats, tournament: int, stream: Words, winners: Ints) -> None:
    """Fill `winners`, each from a tournament."""
    for slot in range(len(winners)):
        winner = below(stream, len(fitness))
        for _ in range(tournament - 1):
            rival = below(stream, len(fitness))
            winner = rival if fitness[rival] < fitness[winner] else winner
        winners[slot] = winner


@leaf
def cross(genomes: Ints, lengths: Ints, parents: Ints, rate: float, children: Ints, sizes: Ints, stream: Words) -> None:
    """One-point crossover of parents[2 * children]; a child that is not crossed copies its first parent."""
    for child in range(len(children)):
        first = parents[2 * child]
        second = parents[2 * child + 1]
        if uniform(stream) >= rate:
            second = first
        cut = below(stream, min(lengths[first], lengths[second]))
        sizes[child] = lengths[second]
        head = genomes[first]
        tail = genomes[second]
        out = children[child]
        for k in range(len(out)):
            from_head = head[k]
            from_tail = tail[k]
            out[k] = from_head if k < cut else from_tail


@leaf
def mutate(genomes: Ints, lengths: Ints, operators: Operators, stream: Words) -> None:
    """Redraw a codon with probability `mutation`; after each, redraw another with that probability."""
    for individual in range(len(genomes)):
        for _ in range(lengths[individual]):
            if uniform(stream) >= operators.mutation:
                break
            genomes[individual, below(stream, lengths[individual])] = new_codon(operators, stream)


@leaf
def elide(genomes: Ints, lengths: Ints, rate: float, stream: Words) -> None:
    """Delete one codon."""
    for individual in range(len(genomes)):
        if uniform(stream) < rate and lengths[individual] > 1:
            genome = genomes[individual]
            gone = below(stream, lengths[individual])
            lengths[individual] -= 1
            for k in range(gone, lengths[individual]):
                genome[k] = genome[k + 1]


@leaf
def fuse(genomes: Ints, lengths: Ints, rate: float, stream: Words) -> None:
    """Insert a copy of one codon at a random place. A full genome loses its last codon."""
    for individual in range(len(genomes)):
        if uniform(stream) < rate:
            genome = genomes[individual]
            codon = genome[below(stream, lengths[individual])]
            lengths[individual] = min(lengths[individual] + 1, len(genome))
            place = below(stream, lengths[individual])
            for k in range(lengths[individual] - 1, place, -1):
                genome[k] = genome[k - 1]
            genome[place] = codon


@inner
def breed(
    genomes: Ints,
    lengths: Ints,
    fitness: Floats,
    operators: Operators,
    stream: Words,
    parents: Ints,
    children: Ints,
    sizes: Ints,
) -> None:
    """Fill parents[2 * offspring], children[offspring, codons] and their sizes[offspring] from one run's population."""
    select(fitness, operators.tournament, stream, parents)
    cross(genomes, lengths, parents, operators.crossover, children, sizes, stream)
    mutate(children, sizes, operators, stream)
    elide(children, sizes, operators.elision, stream)
    fuse(children, sizes, operators.fusion, stream)
    relocate(children, sizes, operators.relocation, stream)
