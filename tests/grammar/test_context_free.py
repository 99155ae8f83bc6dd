import pytest

from gpuge import InputError
from gpuge.grammar import ContextFreeGrammar, DerivationError, context_free_grammar, read_bnf, write_bnf

SUMS = read_bnf("""
<e> ::= <e> "+" <e>  # recursion
      | <v>
<v> ::= x | y | z
""")


def test_derivation_is_leftmost_by_codon_mod_rule_count():
    assert SUMS.derive([4, 7, 5, 3, 9]) == ("z", "+", "x")


def test_a_short_genome_wraps_up_to_the_limit():
    assert SUMS.derive([1], max_wraps=1) == ("y",)
    with pytest.raises(DerivationError, match="after 0 wraps"):
        SUMS.derive([1], max_wraps=0)
    with pytest.raises(DerivationError, match="did not end"):
        SUMS.derive([0], max_steps=100)


def test_a_lone_rule_uses_no_codon():
    assert read_bnf("<s> ::= <a> <a>\n<a> ::= 0 | 1").derive([1, 0], max_wraps=0) == ("1", "0")


@pytest.mark.parametrize(
    "grammar",
    [SUMS, context_free_grammar(7, 3), ContextFreeGrammar({"s": [[], ["<", "a b", "|", '"', "#", "::="]]})],
)
def test_bnf_round_trips(grammar):
    assert read_bnf(write_bnf(grammar)) == grammar


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rules"),
        ("s ::= a", "line 1: unexpected 's'"),
        ("<s> ::= a\n<t ::= b", "line 2: unexpected '<'"),
        ('<s> ::= "a', "line 1: unexpected"),
        ("<s> ::= a |\n<t> ::= b", "line 1: an alternative is empty"),
        ("<s> ::= <t>", "<t>, which has no rule"),
        ("<s> ::= a <s>", "<s> never ends"),
    ],
)
def test_malformed_bnf_is_named(text, message):
    with pytest.raises(InputError, match=f"my.bnf.*{message}"):
        read_bnf(text, "my.bnf")
