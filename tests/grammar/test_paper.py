from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuge import InputError, TooLargeError
from gpuge.grammar import SubsetMapper, christiansen_grammar, context_free_grammar
from tests.truth import subsets


def sites(word):
    return tuple(int(terminal) - 1 for terminal in word)


def test_rule_counts():
    assert context_free_grammar(40, 20).rule_count == 4410
    assert len(christiansen_grammar(40, 20).rules) == 22


@pytest.mark.parametrize("make", [context_free_grammar, christiansen_grammar])
@pytest.mark.parametrize(("n", "p"), [(n, p) for n in range(1, 8) for p in range(1, n + 1)])
def test_the_language_is_exactly_the_subsets(make, n, p):
    grammar = make(n, p)
    words = {sites(grammar.derive(genome)) for genome in product(range(n - p + 1), repeat=p)}
    assert words == set(combinations(range(n), p))


@given(st.data())
def test_both_interpreters_and_the_mapper_are_one_map(data):
    n = data.draw(st.integers(1, 40))
    p = data.draw(st.integers(1, n))
    codons = st.integers(0, data.draw(st.sampled_from([3, 255, 2**31 - 1])))
    genomes = data.draw(st.lists(st.lists(codons, min_size=1, max_size=50), min_size=1, max_size=4))
    padded = [genome + [7] * (50 - len(genome)) for genome in genomes]
    medians = SubsetMapper(n, p)(padded, list(map(len, genomes)))
    for grammar in context_free_grammar(n, p), christiansen_grammar(n, p):
        assert [sites(grammar.derive(genome)) for genome in genomes] == list(map(tuple, medians))


def test_a_large_problem_maps_and_inverts_with_no_grammar():
    with pytest.raises(TooLargeError, match="SubsetMapper"):
        context_free_grammar(13509, 1000)
    mapper = SubsetMapper(13509, 1000)
    medians = subsets(20, 13509, 1000)
    np.testing.assert_array_equal(mapper(mapper.inverse(medians)), np.sort(medians))


@pytest.mark.parametrize("arguments", [([[-1]],), ([[0.5]],), ([1],), ([[1]], [2]), ([[1]], [0]), ([[2**32]],)])
def test_bad_genomes_are_refused(arguments):
    with pytest.raises(InputError):
        SubsetMapper(5, 2)(*arguments)


@pytest.mark.parametrize("medians", [[[1, 1]], [[0, 5]], [[-1, 2]], [[1]]])
def test_only_subsets_invert(medians):
    with pytest.raises(InputError):
        SubsetMapper(5, 2).inverse(medians)
