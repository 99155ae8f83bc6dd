"""Christiansen grammars (Christiansen 1990, in the notation of Shutt 1993), and the mapping of CGE.

They are adaptive attribute grammars, on which Christiansen grammar evolution (CGE) derives its phenotypes.
Attributes are tuples whose first item is a grammar. A nonterminal is expanded by the rules of the grammar that
it inherits, so an action that synthesises a changed grammar changes what the symbols after it can derive.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gpuge.errors import InputError
from gpuge.grammar.derivation import MAX_STEPS, Codons, DerivationError

Attributes = tuple[Any, ...]
# A semantic action takes the head's inherited attributes and those synthesised by the rule's nonterminals so far.
# It returns attributes, or None to reject the derivation, which then backtracks.
Action = Callable[[Attributes, tuple[Attributes, ...]], Attributes | None]

MAX_BACKTRACKS = 1000  # By default, a genome that meets more dead ends than this derives no word.


def pass_along(inherited: Attributes, synthesised: tuple[Attributes, ...]) -> Attributes:
    """Return the latest attributes unchanged. With this default action, they flow through a rule from left to right."""
    if synthesised:
        return synthesised[-1]
    return inherited


@dataclass(frozen=True)
class Call:
    """A nonterminal in a rule's body. `inherit` computes its inherited attributes."""

    name: str
    inherit: Action = pass_along


@dataclass(frozen=True)
class Rule:
    """The production rule `head -> body`, whose `action` synthesises the head's attributes.

    Anything in `body` but a `Call` is a terminal.
    """

    head: str
    body: tuple[Hashable, ...]
    action: Action = pass_along


@dataclass(frozen=True)
class ChristiansenGrammar:
    """An ordered set of rules. The axiom inherits this grammar, followed by `attributes`."""

    rules: tuple[Rule, ...]
    axiom: str = "S"
    attributes: Attributes = ()

    def adding(self, *rules: Rule) -> "ChristiansenGrammar":
        """Return a copy of the grammar with these rules after its others."""
        return replace(self, rules=(*self.rules, *rules))

    def removing(self, unwanted: Callable[[Rule], bool]) -> "ChristiansenGrammar":
        """Return a copy of the grammar without the rules for which `unwanted` is true."""
        return replace(self, rules=tuple(rule for rule in self.rules if not unwanted(rule)))

    def rules_for(self, head: str) -> list[Rule]:
        """Return the rules that expand this nonterminal, in the order in which a codon numbers them."""
        return [rule for rule in self.rules if rule.head == head]

    def derive(
        self,
        genome: Iterable[int],
        *,
        max_wraps: int | None = None,
        max_backtracks: int = MAX_BACKTRACKS,
        max_steps: int = MAX_STEPS,
    ) -> tuple[Hashable, ...]:
        """Return the word that the genome derives by leftmost derivation, with the rules renumbered before each step.

        At a dead end the derivation backtracks: the latest step that has an untried rule takes its next one, in a
        circle, and reads on from the same codon. A `DerivationError` is raised if no word is found within the limits.
        """
        codons = Codons(genome, max_wraps)
        start_rule = Rule("", (Call(self.axiom),))
        start = _Frame(start_rule, next_symbol=0, inherited=(self, *self.attributes), synthesised=(), parent=None)
        state: _Derivation | None = _Derivation(start, position=0, word_length=0)
        word: list[Hashable] = []
        untried: list[Iterator[_Derivation]] = []  # For each step so far, this holds the rules not yet tried.
        backtracks = 0
        for _ in range(max_steps):
            assert state is not None
            del word[state.word_length :]
            stop = _advance(state.frame, word)
            if stop is _COMPLETE:
                return tuple(word)
            if isinstance(stop, _Unexpanded):
                rules = stop.inherited[0].rules_for(stop.name)
                if rules:
                    choice, position = codons.choose(state.position, len(rules))
                    untried.append(_expansions(stop, rules[choice:] + rules[:choice], position, len(word)))
                    state = next(untried[-1])
                    continue
            backtracks += 1
            if backtracks > max_backtracks:
                raise DerivationError(f"no word was found within {max_backtracks:,} backtracks")
            while untried and (state := next(untried[-1], None)) is None:
                untried.pop()
            if not untried:
                raise DerivationError("the grammar derives no word at all")
        raise DerivationError(f"the derivation did not end within {max_steps:,} steps")


class _Frame(NamedTuple):
    """A rule whose body has been expanded up to the index `next_symbol`.

    Frames are immutable, so going back to a choice has nothing to undo.
    """

    rule: Rule
    next_symbol: int
    inherited: Attributes
    synthesised: tuple[Attributes, ...]
    parent: "_Frame | None"


class _Derivation(NamedTuple):
    """A point from which a derivation can go on: its innermost rule, and how much it has read and written."""

    frame: _Frame
    position: int  # This is the position of the next codon.
    word_length: int


class _Unexpanded(NamedTuple):
    """The leftmost nonterminal, with the attributes that it inherits and the frame to return to after it."""

    name: str
    inherited: Attributes
    parent: _Frame


_COMPLETE = object()


def _expansions(nonterminal: _Unexpanded, rules: list[Rule], position: int, word_length: int) -> Iterator[_Derivation]:
    """Yield the derivation that results from expanding the nonterminal by each of the rules in turn."""
    for rule in rules:
        yield _Derivation(_Frame(rule, 0, nonterminal.inherited, (), nonterminal.parent), position, word_length)


def _advance(frame: _Frame, word: list[Hashable]) -> object:
    """Append terminals to the word and run actions, up to the next nonterminal.

    Return that nonterminal as an `_Unexpanded`, None if an action rejects the derivation, or `_COMPLETE` at its end.
    """
    while True:
        for next_symbol in range(frame.next_symbol, len(frame.rule.body)):
            symbol = frame.rule.body[next_symbol]
            if isinstance(symbol, Call):
                inherited = _run_action(symbol.inherit, frame)
                if inherited is None:
                    return None
                return _Unexpanded(symbol.name, inherited, frame._replace(next_symbol=next_symbol + 1))
            word.append(symbol)
        if frame.parent is None:
            return _COMPLETE
        result = _run_action(frame.rule.action, frame)
        if result is None:
            return None
        frame = frame.parent._replace(synthesised=(*frame.parent.synthesised, result))


def _run_action(action: Action, frame: _Frame) -> Attributes | None:
    """Return what the action gives for the frame's attributes, after checking that it is attributes or None."""
    result = action(frame.inherited, frame.synthesised)
    if result is None or (isinstance(result, tuple) and result and isinstance(result[0], ChristiansenGrammar)):
        return result
    raise InputError(
        f"an action in a rule for {frame.rule.head} returned a {type(result).__name__} with no grammar in front; "
        "return a tuple that starts with a ChristiansenGrammar, or None to reject"
    )
