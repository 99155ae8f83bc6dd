"""Reads and writes context-free grammars in Backus-Naur form (BNF).

This example defines one nonterminal with four alternatives, of which the last is the empty word:

<S> ::= 1 <A> | 2 <B>    # a comment
      | "a quoted terminal" | ""
"""

import re

from gpuge.errors import InputError
from gpuge.grammar.context_free import ContextFreeGrammar, Nonterminal, Symbol

_UNQUOTED_TERMINAL = r"""(?:(?!::=)[^\s<>|#"'])+"""
_TOKEN = re.compile(
    rf"""(?P<comment>\#.*) | <(?P<head>[^<>\s]+)>\s*::= | <(?P<name>[^<>\s]+)> | (?P<bar>\|)
    | "(?P<double>[^"\n]*)" | '(?P<single>[^'\n]*)' | (?P<bare>{_UNQUOTED_TERMINAL}) | (?P<stray>::=|\S)""",
    re.VERBOSE,
)


def read_bnf(text: str, source: str = "the grammar") -> ContextFreeGrammar:
    """Return the grammar that the BNF text defines. `source` names the text in errors.

    A nonterminal that is defined twice gets the rules of both definitions.
    """
    rules: dict[str, list[list[Symbol]]] = {}
    bodies: list[list[Symbol]] | None = None
    empty_alternative: str | None = None  # While the latest alternative has no symbol, this says where it began.
    for number, line in enumerate(text.splitlines(), 1):
        place = f"{source}, line {number}"
        for token in _TOKEN.finditer(line):
            kind = token.lastgroup or "stray"
            if kind == "comment":
                continue
            if kind == "stray" or (bodies is None and kind != "head"):
                raise InputError(f"{place}: unexpected {token[0]!r}; write rules as <name> ::= a <b> | c")
            if kind in ("head", "bar"):
                _refuse_empty_alternative(empty_alternative)
                empty_alternative = place
            if kind == "head":
                bodies = rules.setdefault(token[kind], [])
            assert bodies is not None
            if kind in ("head", "bar"):
                bodies.append([])
                continue
            empty_alternative = None
            if kind == "name":
                bodies[-1].append(Nonterminal(token[kind]))
            elif token[kind]:  # Empty quotes are the empty word, which adds no symbol.
                bodies[-1].append(token[kind])
    _refuse_empty_alternative(empty_alternative)
    try:
        return ContextFreeGrammar(rules)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _refuse_empty_alternative(place: str | None) -> None:
    """Raise an error about the empty alternative at this place in the text, unless `place` is None."""
    if place:
        raise InputError(f'{place}: an alternative is empty; remove it, or write "" for the empty word')


def write_bnf(grammar: ContextFreeGrammar) -> str:
    """Return the grammar as BNF text, with a line for each nonterminal."""
    lines = []
    for head, bodies in grammar.rules.items():
        alternatives = (" ".join(map(_symbol_text, body)) or '""' for body in bodies)
        lines.append(f"<{head}> ::= {' | '.join(alternatives)}\n")
    return "".join(lines)


def _symbol_text(symbol: Symbol) -> str:
    """Return the symbol as it is written in BNF. A terminal is quoted only if it needs to be."""
    if isinstance(symbol, Nonterminal):
        return f"<{symbol.name}>"
    if re.fullmatch(_UNQUOTED_TERMINAL, symbol):
        return symbol
    if symbol.splitlines() != [symbol] or ('"' in symbol and "'" in symbol):
        raise InputError(f"BNF cannot quote the terminal {symbol!r}; split it at its line break or quotes")
    if '"' in symbol:
        return f"'{symbol}'"
    return f'"{symbol}"'
