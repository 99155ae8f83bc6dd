import pytest

import gpuge
from gpuge.grammar import christiansen_grammar, context_free_grammar, write_bnf
from tests.truth import scattered, subsets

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
        ("<s> ::= " + "<s> <s> | " * 2000 + "1 2 3", "derived no word.*did not end"),
    ],
)
def test_a_faulty_grammar_is_named(write, text, message):
    with pytest.raises(gpuge.InputError, match=message):
        gpuge.solve(PROBLEM, search="ge", grammar=write("g.bnf", text), **SETTINGS)


def test_a_grammar_must_suit_its_search():
    with pytest.raises(gpuge.InputError, match="does not suit search=cge"):
        gpuge.solve(PROBLEM, search="cge", grammar="g.bnf")


@pytest.mark.parametrize("words", [21, 300])
def test_a_rules_last_production_is_reached(write, words):
    problem = scattered(100, 30, 22)
    language = sorted(subsets(words, 30, 22).tolist(), key=problem.objective, reverse=True)
    text = "<s> ::= " + " | ".join(" ".join(str(site + 1) for site in word) for word in language)
    keys = {"search": "ge", "grammar": write("g.bnf", text), "generations": 40, "runs": 3, "bound": False}
    assert {run.objective for run in gpuge.solve(problem, **keys).runs} == {problem.objective(language[-1])}
    assert gpuge.solve(problem, codons="geometric", **keys).objective > problem.objective(language[-1])


def test_a_grammar_whose_codons_skip_sites_keeps_mostly_geometric_ones():
    """It is the paper's grammar on all but the last site, so uniform codons would crowd the medians into the end."""
    problem = scattered(100, 41, 10)
    first_populations = []
    keys = {"search": "cge", "grammar": christiansen_grammar(40, 10), "generations": 0, "bound": False}
    for codons in "auto", "uniform":
        gpuge.solve(problem, codons=codons, on_generation=first_populations.append, **keys)
    suited, uniform = (population.medians.mean() for population in first_populations)
    assert suited < 28 < uniform  # Random subsets have a mean of 19.5.
