import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuge import Problem, make_evaluator
from gpuge.evaluation import numba_backend
from gpuge.evaluation.dense_kernel import DenseReduction
from gpuge.evaluation.layers import TILE_WIDTHS, build_layers
from gpuge.evaluation.numpy_backend import NumpyReduction
from gpuge.evaluation.prefix_tree import build_tree
from gpuge.evaluation.tiled_table import TiledTable
from gpuge.evaluation.tree_walk import TreeReduction
from tests.truth import instances, scattered, subsets, threads


def tiles_of(problem, width=128):
    return build_layers(problem.model, width=width)[0].tiles


def numba_reduction(problem, evaluations):
    return numba_backend.numba_reduction(TiledTable(build_layers(problem.model)[0], evaluations))


@pytest.mark.parametrize("width", TILE_WIDTHS)
@pytest.mark.parametrize("p", [1, 2, 3, 4, 5, 8, 23])
def test_every_tile_width_gives_the_same_sums(width, p):
    problem = scattered(700, 30, p)
    medians = subsets(1100, 30, p).astype(np.int32)
    np.testing.assert_array_equal(
        DenseReduction(tiles_of(problem, width))(medians), NumpyReduction(tiles_of(problem))(medians)
    )


@given(instances(max_demand=200, max_sites=140), st.data())
def test_a_tree_of_any_depth_equals_the_reference(instance, data):
    costs, weights, p = instance
    sites = costs.shape[1]
    tiles = tiles_of(Problem.from_matrix(costs, p=p, weights=weights))
    tree = build_tree(tiles, data.draw(st.integers(1, sites)), max_nodes=50_000)
    medians = np.random.default_rng(0).integers(0, sites, (130, p), dtype=np.int32)
    walk = TreeReduction(tree, sites, p, DenseReduction(tiles))
    np.testing.assert_array_equal(walk(medians), NumpyReduction(tiles)(medians))


def test_a_full_tree_needs_no_dense_help():
    tiles = tiles_of(scattered(3000, 40, 20))
    medians = subsets(200, 40, 20).astype(np.int32)
    walk = TreeReduction(build_tree(tiles, 21, 50_000), 40, 20, dense=pytest.fail)
    np.testing.assert_array_equal(walk(medians), NumpyReduction(tiles)(medians))


def test_the_tree_is_chosen_only_where_it_pays():
    geometric = scattered(5000, 40, 20)
    random = Problem.from_matrix(np.random.default_rng(0).random((5000, 40)), p=20)
    assert isinstance(numba_reduction(geometric, 1e5), TreeReduction)
    assert isinstance(numba_reduction(geometric, 100), DenseReduction)
    assert isinstance(numba_reduction(random, 1e9), DenseReduction)
    assert isinstance(numba_reduction(scattered(1000, 400, 20), 1e9), DenseReduction)


@pytest.mark.parametrize(("demand", "evaluations"), [(5000, 1e6), (5000, 1), (300, 1)])
def test_thread_count_changes_no_bit(demand, evaluations):
    problem = scattered(demand, 40, 20)
    medians = subsets(2451, 40, 20)
    evaluate = make_evaluator(problem, "numba", evaluations=evaluations)
    expected = make_evaluator(problem, "numpy")
    for count in 1, 2:
        with threads(count):
            np.testing.assert_array_equal(evaluate(medians), expected(medians))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_an_evaluator_serves_several_threads_and_a_forked_child():
    evaluate = make_evaluator(scattered(5000, 40, 20), "numba")
    medians = subsets(2000, 40, 20)
    expected = evaluate(medians)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(evaluate, [medians] * 16)), [expected] * 16)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: np.testing.assert_array_equal(evaluate(medians), expected)
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_repeated_phenotypes_are_evaluated_once(monkeypatch):
    tiles = tiles_of(scattered(9000, 100, 50))
    sizes = []
    sums = DenseReduction._sums
    monkeypatch.setattr(DenseReduction, "_sums", lambda self, rows: sizes.append(len(rows)) or sums(self, rows))
    medians = subsets(3, 100, 50).astype(np.int32)[[2, 0, 2, 1, 0]]
    np.testing.assert_array_equal(DenseReduction(tiles)(medians), NumpyReduction(tiles)(medians))
    assert sizes == [3]
