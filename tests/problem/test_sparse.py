"""Listed pairs mean what a matrix with gaps means."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.spatial import KDTree

import gpuge
from gpuge.search import SEARCHES
from tests.truth import instances, matrix_of, subsets


def listed(matrix):
    pairs = np.random.default_rng(0).permutation(np.argwhere(np.isfinite(matrix))).T
    return sparse.coo_array((matrix[*pairs], pairs), shape=matrix.shape)


def with_gaps(costs, share=0.4):
    rng = np.random.default_rng(costs.size)
    gaps = rng.random(costs.shape) < share
    gaps[np.arange(len(costs)), rng.integers(costs.shape[1], size=len(costs))] = False
    return np.where(gaps, np.inf, costs)


def outcome(problem, **settings):
    try:
        result = gpuge.solve(problem, **settings)
    except gpuge.InfeasibleError as error:
        return str(error).partition(";")[0]
    return pytest.approx(result.objective, rel=1e-9), result.optimal


@given(instances(max_demand=14))
def test_a_sparse_array_is_the_same_problem_as_its_matrix(instance):
    costs, weights, p = instance
    matrix = with_gaps(costs)
    matrix[weights == 0] = np.inf
    dense, pairs = (gpuge.Problem.from_matrix(own, p, weights) for own in (matrix, listed(matrix)))
    [medians] = subsets(1, dense.n_sites, p)
    assert np.array_equal(matrix_of(pairs), matrix)
    assert np.array_equal(
        pairs.costs.block(np.array([0, 0]), medians[[0, -1, 0]]), matrix[[0, 0]][:, medians[[0, -1, 0]]]
    )
    assert np.array_equal(pairs.assign(medians), dense.assign(medians))
    assert outcome(pairs) == outcome(dense)


@pytest.mark.parametrize("search", SEARCHES)
def test_every_search_takes_it(search):
    matrix = with_gaps(np.random.default_rng(0).random((40, 10)), 0.2)
    truth = gpuge.solve(gpuge.Problem.from_matrix(matrix, 4))
    assert gpuge.solve(gpuge.Problem.from_matrix(listed(matrix), 4), search=search, generations=30).sites == truth.sites


@pytest.mark.parametrize("kind", ["coo_array", "csr_array", "csc_matrix", "csr_matrix"])
def test_a_stored_zero_is_a_cost_and_a_stored_nan_is_no_route(kind):
    costs = getattr(sparse, kind)(([0.0, 5, np.nan, 2], ([0, 0, 1, 1], [0, 2, 0, 1])), shape=(2, 3))
    expected = [[0, np.inf, 5], [np.inf, 2, np.inf]]
    for problem in gpuge.Problem.from_matrix(costs, 2), gpuge.read(costs, p=2), gpuge.read(costs.T, p=2, rows="sites"):
        assert matrix_of(problem).tolist() == expected
    assert matrix_of(gpuge.read(costs, p=2, no_route=[5]))[0, 2] == np.inf


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (sparse.coo_array(([1, 2], ([0, 0], [1, 1]))), r"costs\[0, 1\] is stored twice"),
        (sparse.coo_array(([1, -2], ([0, 1], [1, 0]))), r"costs\[1, 0\] is negative"),
        (sparse.coo_array(([1j], ([0], [0]))), "give real numbers"),
        (sparse.eye_array(3), "pads its pairs with zeros"),
        (sparse.coo_array(([1], ([0], [0])), shape=(2, 2)), "no allowed site has a route to demand '2'"),
        (sparse.csr_array((2, 2)), "no allowed site has a route"),
    ],
)
def test_a_doubtful_array_is_refused(costs, message):
    for make in gpuge.Problem.from_matrix, gpuge.read:
        with pytest.raises(gpuge.InputError, match=message):
            make(costs, p=1)


def test_a_separation_holds_in_either_direction():
    matrix = with_gaps(np.random.default_rng(0).random((30, 30)))
    apart = gpuge.Constraints(min_separation=0.2)
    dense, pairs = (gpuge.Problem.from_matrix(own, 3, constraints=apart).rules for own in (matrix, listed(matrix)))
    assert len(dense.conflict) and all(map(np.array_equal, dense, pairs))


def test_memory_follows_the_pairs_and_not_the_cells():
    rng = np.random.default_rng(0)
    demand = KDTree(rng.random((20_000, 2)))
    sites = KDTree(rng.random((10_000, 2)))
    costs = demand.sparse_distance_matrix(sites, 0.03, output_type="coo_matrix")
    gpuge.solve(gpuge.Problem.from_matrix(costs, 2000), generations=2)  # Loads the code.
    tracemalloc.start()
    try:
        result = gpuge.solve(gpuge.Problem.from_matrix(costs, 2000), gap_limit=0.01)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.gap <= 0.01 and peak < 150 * costs.nnz < 20_000 * 10_000 / 2
    assert result.objective == pytest.approx(KDTree(sites.data[result.medians]).query(demand.data)[0].sum())
