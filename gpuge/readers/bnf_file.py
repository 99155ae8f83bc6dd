"""Reads a grammar from a file in Backus-Naur form (BNF)."""

import os
from dataclasses import replace
from typing import Any

from gpuge.errors import InputError
from gpuge.grammar import ContextFreeGrammar, read_bnf
from gpuge.readers.text import FilePath, marked_encoding, read_bytes


def with_grammar_read(search: Any) -> Any:
    """Return a search's settings, with its grammar read if that was given as a path."""
    grammar = getattr(search, "grammar", None)
    if isinstance(grammar, str | os.PathLike):
        return replace(search, grammar=read_grammar(grammar))
    return search


def read_grammar(path: FilePath) -> ContextFreeGrammar:
    data = read_bytes(path)
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text; save the file as UTF-8") from None
    return read_bnf(text.rstrip("\x1a"), os.fspath(path))
