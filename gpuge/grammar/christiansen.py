"""Christiansen grammars and the CGE mapping (Christiansen 1990, in the notation of Shutt 1993).

Attributes are tuples whose first item is a grammar. A nonterminal is expanded by the rules of the grammar that
it inherits, so an action that synthesises a changed grammar changes what the symbols after it can derive.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gpuge.errors import InputError
from gpuge.grammar.derivation import MAX_STEPS, Codons, DerivationError

Attributes = tuple[Any, ...]
# Takes the head's inherited attributes and those synthesised by the rule's nonterminals so far.
# Returning None rejects the derivation, which then backtracks.
Action = Callable[[Attributes, tuple[Attributes, ...]], Attributes | None]

MAX_BACKTRACKS = 1000


def pass_along(inherited: Attributes, synthesised: tuple[Attributes, ...]) -> Attributes:
    """The default action: attributes flow through a rule from left to right."""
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
    """`head -> body`. Anything in `body` but a `Call` is a terminal. `action` synthesises the head's attributes."""

    head: str
    body: tuple[Hashable, ...]
    action: Action = pass_along


@dataclass(frozen=True)
class ChristiansenGrammar:
    """Ordered rules. The axiom inherits this grammar, followed by `attributes`."""

    rules: tuple[Rule, ...]
    axiom: str = "S"
    attributes: Attributes = ()

    def adding(self, *rules: Rule) -> "ChristiansenGrammar":
        return replace(self, rules=(*self.rules, *rules))

    def removing(self, unwanted: Callable[[Rule], bool]) -> "ChristiansenGrammar":
        return replace(self, rules=tuple(rule for rule in self.rules if not unwanted(rule)))

    def rules_for(self, head: str) -> list[Rule]:
        return [rule for rule in self.rules if rule.head == head]

    def derive(
        self,
        genome: Iterable[int],
        *,
        max_wraps: int | None = None,
        max_backtracks: int = MAX_BACKTRACKS,
        max_steps: int = MAX_STEPS,
    ) -> tuple[Hashable, ...]:
        """The leftmost derivation, with the rules renumbered before each step.

        At a dead end the latest step that has an untried rule takes its next one, in a circle, and reads on
        from the same codon.
        """
        codons = Codons(genome, max_wraps)
        start = _Frame(Rule("", (Call(self.axiom),)), 0, (self, *self.attributes), (), None)
        state: _State | None = _State(start, 0, 0)
        word: list[Hashable] = []
        untried: list[Iterator[_State]] = []
        backtracks = 0
        for _ in range(max_steps):
            assert state is not None
            del word[state.length :]
            stop = _advance(state.frame, word)
            if stop is _COMPLETE:
                return tuple(word)
            if isinstance(stop, _Pending):
                rules = stop.inherited[0].rules_for(stop.name)
                if rules:
                    choice, position = codons.choose(state.position, len(rules))
                    untried.append(_expansions(stop, rules[choice:] + rules[:choice], position, len(word)))
                    state = next(untried[-1])
                    continue
            if (backtracks := backtracks + 1) > max_backtracks:
                raise DerivationError(f"no word was found within {max_backtracks:,} backtracks")
            while untried and (state := next(untried[-1], None)) is None:
                untried.pop()
            if not untried:
                raise DerivationError("the grammar derives no word at all")
        raise DerivationError(f"the derivation did not end within {max_steps:,} steps")


class _Frame(NamedTuple):
    """A rule partly expanded. Frames are immutable, so going back to a choice undoes nothing."""

    rule: Rule
    done: int
    inherited: Attributes
    synthesised: tuple[Attributes, ...]
    parent: "_Frame | None"


class _State(NamedTuple):
    frame: _Frame
    position: int  # Of the next codon.
    length: int  # Of the word.


class _Pending(NamedTuple):
    name: str
    inherited: Attributes
    parent: _Frame


_COMPLETE = object()


def _expansions(pending: _Pending, rules: list[Rule], position: int, length: int) -> Iterator[_State]:
    for rule in rules:
        yield _State(_Frame(rule, 0, pending.inherited, (), pending.parent), position, length)


def _advance(frame: _Frame, word: list[Hashable]) -> object:
    """Write terminals and run actions up to the next nonterminal (`_Pending`), a rejection (None) or the end."""
    while True:
        for done in range(frame.done, len(frame.rule.body)):
            symbol = frame.rule.body[done]
            if isinstance(symbol, Call):
                inherited = _run(symbol.inherit, frame)
                return inherited and _Pending(symbol.name, inherited, frame._replace(done=done + 1))
            word.append(symbol)
        if frame.parent is None:
            return _COMPLETE
        if (result := _run(frame.rule.action, frame)) is None:
            return None
        frame = frame.parent._replace(synthesised=(*frame.parent.synthesised, result))


def _run(action: Action, frame: _Frame) -> Attributes | None:
    result = action(frame.inherited, frame.synthesised)
    if result is None or (isinstance(result, tuple) and result and isinstance(result[0], ChristiansenGrammar)):
        return result
    raise InputError(
        f"an action in a rule for {frame.rule.head} returned a {type(result).__name__} with no grammar in front; "
        "return a tuple that starts with a ChristiansenGrammar, or None to reject"
    )
