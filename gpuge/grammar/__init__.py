"""Grammars, and the mapping from genotype to phenotype in grammatical evolution.

The interpreters are the definition of the mapping. Runs use the batch mappers, which are tested equal to them.

A *genome* is a row of whole numbers, its *codons*. Each codon picks the production that expands the leftmost
nonterminal, and the terminals that result are a *word*, which here names p medians. "The paper" is the one that
docs/paper.md describes.

The interpreters are the `derive` methods in context_free.py and christiansen.py. paper.py builds the paper's two
grammars, which mapper.py maps in batches. planning.py builds grammars from a problem's site rules, which rule_mapper.py
maps. A user's grammar has no compiled form, and goes through interpreted.py.

"Rule" has two senses. A `Rule`, or a rule of a grammar, is a production. The rules of a problem, as in `SiteRules`,
`rules_grammar` and `RuleMapper`, are constraints on which sites may be chosen.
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
