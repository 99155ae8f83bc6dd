import pytest

import gpuge
from gpuge.grammar import christiansen_grammar, context_free_grammar, write_bnf
from tests.truth import scattered

PROBLEM = scattered(40, 9, 3)
SETTINGS = {"generations": 8, "population_size": 20, "bound": False}


def test_the_papers_grammars_interpreted_repeat_the_compiled_run(write):
    compiled = gpuge.solve(PROBLEM, search="cge", **SETTINGS).best
    path = write("paper.bnf", write_bnf(context_free_grammar(9, 3)).encode("utf-16"))
    for search, grammar in ("ge", path), ("cge", christiansen_grammar(9, 3)):
        run = gpuge.solve(PROBLEM, search=search, grammar=grammar, **SETTINGS).best
        assert (run.sites, run.history[:, 2].tolist()) == (compiled.sites, compiled.history[:, 2].tolist())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<s> ::= 1 2", "that is 2 sites"),
        ("<s> ::= 1 2 2", "it repeats a site"),
        ("<s> ::= 1 2 ten", "'ten' is no site's ID"),
        ("<s> = 1 2 3", r"g\.bnf, line 1"),
        ("<s> ::= 1 <s>", "never ends"),
        ("<s> ::= " + "<s> | " * 200 + "1 2 3", "derived no word.*did not end"),
    ],
)
def test_a_faulty_grammar_is_named(write, text, message):
    with pytest.raises(gpuge.InputError, match=message):
        gpuge.solve(PROBLEM, search="ge", grammar=write("g.bnf", text), **SETTINGS)


def test_a_grammar_must_suit_its_search():
    with pytest.raises(gpuge.InputError, match="does not suit search=cge"):
        gpuge.solve(PROBLEM, search="cge", grammar="g.bnf")
