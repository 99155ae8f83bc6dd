"""A researcher's own grammar as a batch mapper, through its interpreter."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InputError, listing
from gpuge.grammar.christiansen import ChristiansenGrammar
from gpuge.grammar.context_free import ContextFreeGrammar
from gpuge.grammar.derivation import DerivationError


class InterpretedMapper:
    """A terminal that is text is a site's ID; one that is a number is its index from 0."""

    def __init__(
        self, grammar: ContextFreeGrammar | ChristiansenGrammar, ids: Sequence[str], p: int, check: Callable[[], None]
    ) -> None:
        """`check` is called before each derivation, and may raise to give up."""
        self._grammar = grammar
        self._p = p
        self._check = check
        self._sites: dict[Hashable, int] = {key: site for site, name in enumerate(ids) for key in (name, site)}
        self._max_steps = 5000 + 10 * len(ids)
        self.last_failure = ""

    def __call__(self, genomes: Ints, lengths: Ints) -> Ints:
        """genomes[individuals, codons] to medians[individuals, p]; a row of -1 where none is derived."""
        medians = np.full((len(genomes), self._p), -1, np.int32)
        for row, genome, length in zip(medians, genomes.tolist(), lengths, strict=True):
            self._check()
            try:
                row[:] = self._medians(self._grammar.derive(genome[:length], max_steps=self._max_steps))
            except DerivationError as error:
                self.last_failure = str(error)
        return medians

    def _medians(self, word: Sequence[Hashable]) -> list[int]:
        sites = [self._sites.get(terminal, -1) for terminal in word]
        if -1 in sites:
            fault = f"{word[sites.index(-1)]!r} is no site's ID"
        elif len(sites) != self._p:
            fault = f"that is {len(sites)} sites"
        elif len(set(sites)) != self._p:
            fault = "it repeats a site"
        else:
            return sites
        shown = listing(list(map(str, word)), 12) or "the empty word"
        raise InputError(f"search.grammar derives {shown}, but {fault}; every word must be p={self._p} distinct sites")
