"""Makes solutions of medians that an operator has changed without regard to each other or to the rules."""

import numpy as np

from gpuge.arrays import Ints, Words
from gpuge.grammar import RuleMapper
from gpuge.model.rules import CLOSED, FREE, OPEN
from gpuge.search.evolution.user_operators import generator_from


def with_allowed_sites(medians: Ints, status: Ints, stream: Words) -> Ints:
    """Return ascending medians[individuals, p] that are distinct, with every open site and no closed one.

    A faulty row keeps as many of its free sites as it has room for, and is filled up with random ones.
    """
    repaired = np.sort(medians)
    opened = np.flatnonzero(status == OPEN)
    kinds = status[repaired]
    has_repeats = (np.diff(repaired) == 0).any(axis=1)
    is_faulty = has_repeats | (kinds == CLOSED).any(axis=1) | ((kinds == OPEN).sum(axis=1) != len(opened))
    if not is_faulty.any():
        return repaired
    rng = generator_from(stream)
    free = np.flatnonzero(status == FREE)
    p = medians.shape[1]
    for row in np.flatnonzero(is_faulty):
        kept = rng.permutation(repaired[row, kinds[row] == FREE])
        spare = rng.choice(free, p - len(opened), replace=False)
        in_order_of_preference = np.concatenate([opened, kept, spare]).tolist()
        repaired[row] = sorted(list(dict.fromkeys(in_order_of_preference))[:p])
    return repaired


def within_the_rules(medians: Ints, mapper: RuleMapper, fallback: Ints) -> Ints:
    """Return the words that the grammar of the rules derives in place of `with_allowed_sites`' medians[individuals, p].

    A row that satisfies the rules stays as it is. One for which the grammar finds no word becomes fallback[p].
    """
    words = mapper(mapper.nearest_genomes(medians))
    words[words[:, 0] < 0] = np.sort(fallback)
    return words
