"""The paper's five genetic operators: selection, crossover, mutation, elision and fusion.

They work on one run's genomes[individuals, codons], of which the first lengths[individuals] codons are in use.
"""

import math
from typing import NamedTuple

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.grammar.mapper import MAX_CODON
from gpuge.search.core.relocation import relocate
from gpuge.search.core.streams import below, uniform


class Operators(NamedTuple):
    """The tournament size, each operator's probability and the kind of codon, in the form that compiled code reads."""

    tournament: int
    crossover: float
    mutation: float
    elision: float
    fusion: float
    relocation: float
    uniform_share: float  # This share of the codons is uniform, and the rest are geometric.
    codon_size: int  # Uniform codons are below it.
    codon_scale: float  # This is the mean of the exponential variable whose floor is a geometric codon.


@inner
def new_codon(operators: Operators, stream: Words) -> int:
    """Return a random codon, from the uniform or the geometric distribution."""
    share = operators.uniform_share
    if share == 1 or (share > 0 and uniform(stream) < share):
        return below(stream, operators.codon_size)
    return int(min(-math.log(1.0 - uniform(stream)) * operators.codon_scale, MAX_CODON))


@leaf
def randomise(genomes: Ints, operators: Operators, stream: Words) -> None:
    """Fill genomes[individuals, codons] with random codons."""
    for genome in genomes:
        for k in range(len(genome)):
            genome[k] = new_codon(operators, stream)


@leaf
def select(fitness: Floats, tournament: int, stream: Words, winners: Ints) -> None:
    """Fill `winners` by tournament selection: each is the fittest of `tournament` individuals drawn at random."""
    for slot in range(len(winners)):
        winner = below(stream, len(fitness))
        for _ in range(tournament - 1):
            rival = below(stream, len(fitness))
            winner = rival if fitness[rival] < fitness[winner] else winner
        winners[slot] = winner


@leaf
def cross(
    genomes: Ints, lengths: Ints, parents: Ints, rate: float, children: Ints, child_lengths: Ints, stream: Words
) -> None:
    """Fill children[offspring, codons] and their lengths by one-point crossover of pairs from parents[2 * offspring].

    A child is crossed with probability `rate`, and otherwise copies its first parent.
    """
    for child in range(len(children)):
        first = parents[2 * child]
        second = parents[2 * child + 1]
        if uniform(stream) >= rate:
            second = first
        cut = below(stream, min(lengths[first], lengths[second]))
        child_lengths[child] = lengths[second]
        head = genomes[first]
        tail = genomes[second]
        genome = children[child]
        for k in range(len(genome)):
            from_head = head[k]
            from_tail = tail[k]
            genome[k] = from_head if k < cut else from_tail


@leaf
def mutate(genomes: Ints, lengths: Ints, operators: Operators, stream: Words) -> None:
    """Redraw a random codon of each genome with probability `mutation`, and repeat that until a trial fails.

    The number of redraws is thus geometric, and at most the genome's length.
    """
    for individual in range(len(genomes)):
        for _ in range(lengths[individual]):
            if uniform(stream) >= operators.mutation:
                break
            genomes[individual, below(stream, lengths[individual])] = new_codon(operators, stream)


@leaf
def elide(genomes: Ints, lengths: Ints, rate: float, stream: Words) -> None:
    """Delete a random codon from each genome with probability `rate`, unless it is the only one."""
    for individual in range(len(genomes)):
        if uniform(stream) < rate and lengths[individual] > 1:
            genome = genomes[individual]
            deleted = below(stream, lengths[individual])
            lengths[individual] -= 1
            for k in range(deleted, lengths[individual]):
                genome[k] = genome[k + 1]


@leaf
def fuse(genomes: Ints, lengths: Ints, rate: float, stream: Words) -> None:
    """Insert a copy of one of each genome's codons at a random place in it, with probability `rate`.

    A full genome loses its last codon.
    """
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
    child_lengths: Ints,
) -> None:
    """Fill children[offspring, codons] and child_lengths[offspring] from one run's population.

    The paper's five operators are applied in turn, and then relocation, which moves a single median and is not in the
    paper. parents[2 * offspring] is filled too.
    """
    select(fitness, operators.tournament, stream, parents)
    cross(genomes, lengths, parents, operators.crossover, children, child_lengths, stream)
    mutate(children, child_lengths, operators, stream)
    elide(children, child_lengths, operators.elision, stream)
    fuse(children, child_lengths, operators.fusion, stream)
    relocate(children, child_lengths, operators.relocation, stream)
