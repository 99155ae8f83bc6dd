from itertools import combinations, product

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gpuge
from gpuge import Constraints, Groups
from gpuge.grammar import DerivationError, RuleMapper, rules_grammar
from gpuge.search.construction import feasible_start
from tests.truth import cost, matrix_of, scattered

COMBINATIONS = list(product([False, True], repeat=4))


def random_case(seed, opened, closed, separated, grouped):
    """A problem, its constraints, and by enumeration the subsets that obey them."""
    rng = np.random.default_rng([seed, opened, closed, separated, grouped])
    n = int(rng.integers(5, 13))
    p = int(rng.integers(1, 6))
    problem = scattered(25, n, p, seed)
    labels = rng.integers(0, 3, n)
    keep, drop = (rng.choice(n, rng.integers(1, 3) * wanted, replace=False).tolist() for wanted in (opened, closed))
    apart = rng.uniform(100, 450) * separated
    least = int(rng.integers(0, 2))
    most = int(rng.integers(1, 4))
    distance = cdist(problem.sites.points, problem.sites.points)
    feasible = [
        subset
        for subset in combinations(range(n), p)
        if set(keep) <= set(subset)
        and not set(drop) & set(subset)
        and all(distance[pair] >= apart for pair in combinations(subset, 2))
        and (not grouped or all(least <= labels[list(subset)].tolist().count(label) <= most for label in labels))
    ]
    return problem, Constraints(keep, drop, apart, Groups(labels, least, most) if grouped else None), feasible


@pytest.mark.parametrize("combination", COMBINATIONS)
def test_every_combination_matches_enumeration(combination):
    for seed in range(25):
        problem, constraints, feasible = random_case(seed, *combination)
        for settings in {"search": "memetic"}, {"search": "cge", "generations": 25, "bound": False}:
            if not feasible:
                with pytest.raises(gpuge.InfeasibleError, match="proven impossible"):
                    gpuge.solve(problem, constraints=constraints, **settings)
                continue
            best = min(cost(matrix_of(problem), problem.weights, subset) for subset in feasible)
            result = gpuge.solve(problem, constraints=constraints, **settings)
            assert tuple(result.medians) in feasible and result.objective == pytest.approx(best, rel=1e-9)
            assert result.search == "cge" or (result.optimal and result.lower_bound <= best)


@pytest.mark.parametrize("combination", COMBINATIONS)
def test_the_mapper_equals_the_grammar_and_reaches_every_feasible_subset(combination):
    for seed in range(25):
        problem, constraints, feasible = random_case(seed, *combination)
        try:
            rules = problem.under(constraints).rules
        except gpuge.InfeasibleError:
            continue
        rng = np.random.default_rng(seed)
        grammar = rules_grammar(rules, problem.p)
        genomes = rng.integers(0, 30, (12, 6))
        lengths = rng.integers(1, 7, 12)
        limit = [0, 2, 30][seed % 3]
        for genome, length, medians in zip(
            genomes, lengths, RuleMapper(rules, problem.p, limit)(genomes, lengths), strict=True
        ):
            try:
                word = tuple(sorted(grammar.derive(genome[:length], max_backtracks=limit)))
                assert word in feasible
            except DerivationError:
                word = (-1,) * problem.p
            assert tuple(medians) == word
        if feasible:
            mapper = RuleMapper(rules, problem.p, max_backtracks=0)
            assert list(map(tuple, mapper(mapper.inverse(feasible)))) == feasible


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_valid_and_closes_where_branching_is_needed(seed):
    rng = np.random.default_rng(seed)
    costs = rng.random((18, 18))
    labels = np.arange(18) % 3
    close = np.minimum(costs, costs.T) < 0.12
    best = min(
        cost(costs, 1, subset)
        for subset in combinations(range(18), 5)
        if not any(close[pair] for pair in combinations(subset, 2)) and len(set(labels[list(subset)])) == 3
    )
    problem = gpuge.Problem.from_matrix(
        costs, p=5, constraints=Constraints(min_separation=0.12, groups=Groups(labels, 1))
    )
    for generations in 1, 3, None:
        result = gpuge.solve(problem, generations=generations)
        assert result.lower_bound <= best <= result.objective
    assert result.optimal


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"open": ["1"], "closed": [0]}, "'1' must be both open and closed"),
        ({"open": [0, 1, 2, 3]}, "4 sites must stay open but p is 3"),
        ({"closed": [0, 1, 2, 3]}, "only 2 sites are not closed"),
        ({"open": [0, 1], "min_separation": 1.5}, "the open sites '1', '2' are closer"),
        ({"min_separation": 2.5}, "proven impossible: there are no 3 sites at least min_separation=2.5 apart"),
        ({"groups": Groups(list("aabbcc"), at_least={"a": 3})}, "group 'a' needs at least 3 sites but has only 2"),
        ({"groups": Groups(list("aabbcd"), at_least=1)}, "need 4 sites but p is 3"),
        ({"groups": Groups(list("aaabbb"), at_most=1)}, "room for 2 sites"),
        ({"groups": {"column": "district", "at_most": 1}}, "no such column"),
        ({"groups": {"column": "district", "max": 1}}, "no key constraints.groups.max"),
        ({"open": ["9"]}, "'9', which is no site's ID"),
        ({"open": [6]}, "from 0 to 5"),
        ({"min_separation": -1}, "min_separation is -1"),
    ],
)
def test_conflicts_are_named(rules, message):
    line = gpuge.Problem.from_points([[x, 0] for x in range(6)], p=3)
    with pytest.raises(gpuge.InputError, match=message):
        gpuge.solve(line, constraints=Constraints(**rules))


def test_none_found_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(feasible_start, "_MAX_CONFLICTS", 0)
    with pytest.raises(gpuge.InfeasibleError, match=r"^none found within the backtracking limit"):
        gpuge.solve(scattered(10, 60, 20), constraints=Constraints(min_separation=400))


def test_separation_needs_distances_between_sites():
    with pytest.raises(gpuge.InputError, match="coordinates, or a square matrix"):
        gpuge.Problem.from_matrix(np.ones((3, 4)), p=2, constraints=Constraints(min_separation=1))


@pytest.mark.parametrize("search", ["tabu", "swap"])
def test_other_searches_refuse_rules(search):
    with pytest.raises(gpuge.InputError, match="cannot honour constraints"):
        gpuge.solve(scattered(5, 5, 2), search=search, constraints=Constraints(closed=[0]))


@pytest.mark.parametrize("search", ["memetic", "cge"])
def test_rules_hold_even_with_no_time(search):
    result = gpuge.solve(scattered(50, 30, 3), search=search, constraints=Constraints(open=[7, 9]), time_limit=0)
    assert {7, 9} < set(result.medians)


def test_brighton_with_its_existing_sites(data, tmp_path):
    costs, demand, sites = (data / "brighton" / name for name in ("driving_times.csv", "demand.csv", "sites.geojson"))
    listed = gpuge.read(costs, demand=demand, p=3, constraints=Constraints(open=["Site 1", "Site 2"]))
    marked = gpuge.read(costs, demand=demand, sites=sites, p=3, columns={"open": "existing"})
    for problem in listed, marked:
        result = gpuge.solve(problem)
        assert result.objective == pytest.approx(127934022.09, abs=0.005) and result.optimal
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "must stay open" in page and page.count("(existing)") == 4  # As chosen sites, and as today's.


@pytest.mark.parametrize("earlier", [gpuge.Constraints(), gpuge.Constraints(open=[0])])
def test_constraints_of_another_type_are_refused(earlier):
    problem = gpuge.Problem.from_matrix(np.eye(4), p=2, constraints=earlier)
    with pytest.raises(gpuge.InputError, match="constraints is a dict"):
        gpuge.solve(problem, constraints={"closed": [1]})
