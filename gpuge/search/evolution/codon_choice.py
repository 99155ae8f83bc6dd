"""Chooses how to draw codons for a user's grammar, by deriving some random genomes of each kind.

Geometric codons suit a grammar whose codons count skipped sites, as the paper's do. In most others they would almost
never reach a rule's later productions.
"""

import numpy as np

from gpuge.arrays import Ints
from gpuge.grammar import SubsetMapper
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.search.core.streams import make_streams
from gpuge.search.evolution.operators import Operators, randomise

_TRIAL_GENOMES = 48  # This many tell an even use of the sites from a crowded one, and cost half a generation.
_WIDE_CODON_SIZE = 1 << 30  # Modulo any number of productions, such a codon favours none.
_LEAST_UNIFORM_SHARE = 0.1  # With this share of uniform codons among geometric ones, every production is reached.


def with_suitable_codons(operators: Operators, mapper: InterpretedMapper, sites: int, p: int, length: int) -> Operators:
    """Return the geometric `operators` if the grammar maps as the paper's do, and otherwise some with uniform codons.

    Those are all the codons or a few of them, whichever spreads genomes of that `length` more evenly over the sites.
    """
    lengths = np.full(_TRIAL_GENOMES, length, np.int32)
    candidates = [
        operators._replace(codon_size=_WIDE_CODON_SIZE, uniform_share=share) for share in (1.0, _LEAST_UNIFORM_SHARE)
    ]
    entropies = []
    maps_as_the_papers = True
    for candidate in candidates:
        genomes = np.empty((_TRIAL_GENOMES, length), np.int32)
        randomise(genomes, candidate, make_streams([0])[0])
        medians = mapper(genomes, lengths)
        maps_as_the_papers &= np.array_equal(np.sort(medians), SubsetMapper(sites, p)(genomes))
        entropies.append(_entropy(medians))
    if maps_as_the_papers:
        return operators
    return candidates[int(np.argmax(entropies))]


def _entropy(medians: Ints) -> float:
    """Return the entropy of the sites in medians[individuals, p]. A genome that derived no word adds nothing to it."""
    counts = np.unique(medians[medians >= 0], return_counts=True)[1]
    return float(counts @ np.log(counts.sum() / counts)) / medians.size
