"""Context-free grammars, and the mapping of grammatical evolution (O'Neill and Ryan; section 3 of the paper)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from gpuge.errors import InputError
from gpuge.grammar.derivation import MAX_STEPS, Codons, DerivationError


@dataclass(frozen=True)
class Nonterminal:
    """A symbol that rules expand. Any other symbol in a rule's body is a string, and a terminal."""

    name: str


Symbol = Nonterminal | str


@dataclass(frozen=True)
class ContextFreeGrammar:
    """A grammar whose `rules` give each nonterminal's right-hand sides in order. The first nonterminal is the axiom."""

    rules: Mapping[str, Sequence[Sequence[Symbol]]]

    def __post_init__(self) -> None:
        rules = {head: tuple(map(tuple, bodies)) for head, bodies in self.rules.items()}
        object.__setattr__(self, "rules", MappingProxyType(rules))
        if not rules:
            raise InputError("the grammar has no rules; write at least one, such as <S> ::= 1 | 2")
        for head, bodies in rules.items():
            if unknown := [name for body in bodies for name in _nonterminals(body) if name not in rules]:
                raise InputError(f"<{head}> uses <{unknown[0]}>, which has no rule; add one or mend the name")
        if unproductive := self._unproductive():
            raise InputError(f"<{unproductive[0]}> never ends in terminals; give it a rule that stops the recursion")

    def _unproductive(self) -> list[str]:
        """Return the nonterminals from which no derivation ever ends in terminals."""
        remaining = dict(self.rules)
        size = None
        while size != len(remaining):
            size = len(remaining)
            for head in reversed(list(remaining)):
                if any(remaining.keys().isdisjoint(_nonterminals(body)) for body in remaining[head]):
                    del remaining[head]
        return list(remaining)

    @property
    def axiom(self) -> str:
        return next(iter(self.rules))

    @property
    def rule_count(self) -> int:
        return sum(map(len, self.rules.values()))

    def derive(
        self, genome: Iterable[int], *, max_wraps: int | None = None, max_steps: int = MAX_STEPS
    ) -> tuple[str, ...]:
        """Return the word that the genome derives, or raise a `DerivationError` if it passes a limit.

        The leftmost nonterminal is expanded by rule number `codon mod rule count`, until only terminals are left.
        """
        codons = Codons(genome, max_wraps)
        position = 0
        steps = 0
        word: list[str] = []
        pending: list[Symbol] = [Nonterminal(self.axiom)]
        while pending:
            symbol = pending.pop()
            if not isinstance(symbol, Nonterminal):
                word.append(symbol)
                continue
            steps += 1
            if steps > max_steps:
                raise DerivationError(f"the derivation did not end within {max_steps:,} steps")
            bodies = self.rules[symbol.name]
            choice, position = codons.choose(position, len(bodies))
            pending.extend(reversed(bodies[choice]))
        return tuple(word)


def _nonterminals(body: Sequence[Symbol]) -> list[str]:
    return [symbol.name for symbol in body if isinstance(symbol, Nonterminal)]
