"""Grammars, and the mapping from genotype to phenotype in grammatical evolution.

The interpreters are the definition of the mapping. Runs use the batch mappers, which are tested equal to them.
"""

from gpuge.grammar.bnf import read_bnf, write_bnf
from gpuge.grammar.christiansen import Call, ChristiansenGrammar, Rule
from gpuge.grammar.context_free import ContextFreeGrammar, Nonterminal
from gpuge.grammar.derivation import DerivationError
from gpuge.grammar.mapper import SubsetMapper
from gpuge.grammar.paper import christiansen_grammar, context_free_grammar
from gpuge.grammar.planning import rules_grammar, site_grammar, without
from gpuge.grammar.rule_mapper import RuleMapper

__all__ = [
    "Call",
    "ChristiansenGrammar",
    "ContextFreeGrammar",
    "DerivationError",
    "Nonterminal",
    "Rule",
    "RuleMapper",
    "SubsetMapper",
    "christiansen_grammar",
    "context_free_grammar",
    "read_bnf",
    "rules_grammar",
    "site_grammar",
    "without",
    "write_bnf",
]
