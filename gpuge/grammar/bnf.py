"""Context-free grammars as BNF text.

<S> ::= 1 <A> | 2 <B>    # a comment
      | "a quoted terminal" | ""
"""

import re

from gpuge.errors import InputError
from gpuge.grammar.context_free import ContextFreeGrammar, Nonterminal, Symbol

_BARE = r"""(?:(?!::=)[^\s<>|#"'])+"""
_TOKEN = re.compile(
    rf"""(?P<comment>\#.*) | <(?P<head>[^<>\s]+)>\s*::= | <(?P<name>[^<>\s]+)> | (?P<bar>\|)
    | "(?P<double>[^"\n]*)" | '(?P<single>[^'\n]*)' | (?P<bare>{_BARE}) | (?P<stray>::=|\S)""",
    re.VERBOSE,
)


def read_bnf(text: str, source: str = "the grammar") -> ContextFreeGrammar:
    """`source` names the text in errors. A nonterminal defined twice gets the rules of both definitions."""
    rules: dict[str, list[list[Symbol]]] = {}
    bodies: list[list[Symbol]] | None = None
    unfilled: str | None = None  # Where an alternative began that has no symbol yet.
    for number, line in enumerate(text.splitlines(), 1):
        place = f"{source}, line {number}"
        for token in _TOKEN.finditer(line):
            kind = token.lastgroup or "stray"
            if kind == "comment":
                continue
            if kind == "stray" or (bodies is None and kind != "head"):
                raise InputError(f"{place}: unexpected {token[0]!r}; write rules as <name> ::= a <b> | c")
            if kind in ("head", "bar"):
                _require_filled(unfilled)
                unfilled = place
            if kind == "head":
                bodies = rules.setdefault(token[kind], [])
            assert bodies is not None
            if kind in ("head", "bar"):
                bodies.append([])
                continue
            unfilled = None
            if token[kind]:
                bodies[-1].append(Nonterminal(token[kind]) if kind == "name" else token[kind])
    _require_filled(unfilled)
    try:
        return ContextFreeGrammar(rules)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _require_filled(place: str | None) -> None:
    if place:
        raise InputError(f'{place}: an alternative is empty; remove it, or write "" for the empty word')


def write_bnf(grammar: ContextFreeGrammar) -> str:
    lines = []
    for head, bodies in grammar.rules.items():
        alternatives = (" ".join(map(_spell, body)) or '""' for body in bodies)
        lines.append(f"<{head}> ::= {' | '.join(alternatives)}\n")
    return "".join(lines)


def _spell(symbol: Symbol) -> str:
    if isinstance(symbol, Nonterminal):
        return f"<{symbol.name}>"
    if re.fullmatch(_BARE, symbol):
        return symbol
    if symbol.splitlines() != [symbol] or ('"' in symbol and "'" in symbol):
        raise InputError(f"BNF cannot quote the terminal {symbol!r}; split it at its line break or quotes")
    if '"' in symbol:
        return f"'{symbol}'"
    return f'"{symbol}"'
