"""A batch mapper for a grammar that the user supplies, which runs that grammar's interpreter."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InputError, listing
from gpuge.grammar.christiansen import ChristiansenGrammar
from gpuge.grammar.context_free import ContextFreeGrammar
from gpuge.grammar.derivation import DerivationError

# A derivation may take this many steps, and some more for each site, before its genome counts as deriving no word.
_BASE_STEPS = 5000
_STEPS_PER_SITE = 10
_TERMINALS_SHOWN = 12  # An error lists no more of a faulty word than this.


class InterpretedMapper:
    """Maps genomes to medians by deriving them one at a time.

    A terminal that is text is a site's ID; one that is a number is its index from 0. `last_failure` says why the latest
    genome to derive no word did not.
    """

    def __init__(
        self, grammar: ContextFreeGrammar | ChristiansenGrammar, ids: Sequence[str], p: int, check: Callable[[], None]
    ) -> None:
        """`check` is called before each derivation, and may raise to give up."""
        self._grammar = grammar
        self._p = p
        self._check = check
        self._sites: dict[Hashable, int] = {key: site for site, name in enumerate(ids) for key in (name, site)}
        self._max_steps = _BASE_STEPS + _STEPS_PER_SITE * len(ids)
        self.last_failure = ""

    def __call__(self, genomes: Ints, lengths: Ints) -> Ints:
        """Return the medians[individuals, p] of genomes[individuals, codons], which wrap at lengths[individuals].

        A genome that derives no word gets a row of -1.
        """
        medians = np.full((len(genomes), self._p), -1, np.int32)
        for row, genome, length in zip(medians, genomes.tolist(), lengths, strict=True):
            self._check()
            try:
                word = self._grammar.derive(genome[:length], max_steps=self._max_steps)
                row[:] = self._medians(word)
            except DerivationError as error:
                self.last_failure = str(error)
        return medians

    def _medians(self, word: Sequence[Hashable]) -> list[int]:
        """Return the sites that the word names, or raise an `InputError` unless they are p distinct sites."""
        sites = [self._sites.get(terminal, -1) for terminal in word]
        if -1 in sites:
            fault = f"{word[sites.index(-1)]!r} is no site's ID"
        elif len(sites) != self._p:
            fault = f"that is {len(sites)} sites"
        elif len(set(sites)) != self._p:
            fault = "it repeats a site"
        else:
            return sites
        shown = listing(list(map(str, word)), _TERMINALS_SHOWN) or "the empty word"
        raise InputError(f"search.grammar derives {shown}, but {fault}; every word must be p={self._p} distinct sites")
