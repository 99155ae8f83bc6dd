"""Grammars, their interpreters (the definition) and batch mappers (what runs use)."""

from gpuge.grammar.bnf import read_bnf, write_bnf
from gpuge.grammar.christiansen import Call, ChristiansenGrammar, Rule
from gpuge.grammar.context_free import ContextFreeGrammar, Nonterminal
from gpuge.grammar.derivation import DerivationError
from gpuge.grammar.mapper import SubsetMapper
from gpuge.grammar.paper import christiansen_grammar, context_free_grammar

__all__ = [
    "Call",
    "ChristiansenGrammar",
    "ContextFreeGrammar",
    "DerivationError",
    "Nonterminal",
    "Rule",
    "SubsetMapper",
    "christiansen_grammar",
    "context_free_grammar",
    "read_bnf",
    "write_bnf",
]
