"""The reductions that skip medians give the bits of the reference, which reads them all."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist

import gpuge
from gpuge import Constraints, Cover, Problem, make_evaluator
from gpuge.evaluation import layers, near_rows, skipping_kernel
from gpuge.evaluation.far_rows import FarRows
from gpuge.evaluation.skipping_kernel import SkippingReduction
from gpuge.evaluation.tiling import neighbours_in_order
from tests.goals.powers import Powers
from tests.tools import retune
from tests.truth import matrix_of, scattered, subsets, threads

RNG = np.random.default_rng(0)
DEMAND = RNG.uniform(0, 60, (1900, 2))
SITES = RNG.uniform(0, 60, (600, 2))
WEIGHTS = RNG.integers(0, 50, len(DEMAND)) ** 2 / 7
DISTANCES = cdist(DEMAND, SITES)
P = 90


def on_points(**keys):
    return Problem.from_points(DEMAND, SITES, p=P, weights=WEIGHTS, **keys)


def listed(within):
    is_listed = within >= DISTANCES
    return Problem.from_matrix(sparse.coo_array((DISTANCES[is_listed], is_listed.nonzero())), P, WEIGHTS)


PROBLEMS = {
    "points": on_points,
    "great circles": lambda: on_points(metric="great_circle"),
    "a float32 table": lambda: Problem.from_matrix(DISTANCES.astype(np.float32), P, WEIGHTS),
    "many ties": lambda: Problem.from_matrix(DISTANCES // 4, P),
    "sparse": lambda: listed(9),
    "several layers": lambda: Problem.from_matrix(np.where(DISTANCES < 7, DISTANCES, 1e30), P, WEIGHTS),
    "cover": lambda: on_points(goal=Cover(4)),
    "cover with decay": lambda: on_points(goal=Cover(6, "linear")),
    "max_distance": lambda: on_points(constraints=Constraints(max_distance=8)),
    "a function": lambda: on_points(goal=Powers(1.5)),
}


def population(problem, size=70):
    """Return random individuals, relatives of one, some with repeats, and some that are bunched on one side."""
    rng = np.random.default_rng(1)
    random = subsets(size, problem.n_sites, problem.p)
    relatives = np.tile(random[0], (2 * size, 1))
    for _ in range(2):
        relatives[np.arange(2 * size), rng.integers(0, problem.p, 2 * size)] = rng.integers(
            0, problem.n_sites, 2 * size
        )
    by_distance = matrix_of(problem)[0].argsort()
    bunched = [by_distance[: problem.p], by_distance[-problem.p :], np.zeros(problem.p, np.int64)]
    return np.vstack([relatives, bunched, random])


def skipping_evaluator(problem):
    evaluate = make_evaluator(problem, "numba", evaluations=1e9)
    assert isinstance(evaluate._reductions[0], SkippingReduction)
    return evaluate


@pytest.fixture
def without_table(monkeypatch):
    retune(monkeypatch, near_rows.TUNING, small_table_bytes=0)


@pytest.mark.parametrize("keeps_table", [True, False])
@pytest.mark.parametrize("kind", PROBLEMS)
def test_every_kind_of_costs_and_goal(request, monkeypatch, kind, keeps_table):
    retune(monkeypatch, near_rows.TUNING, most_near_share=0.99)  # Ties make many sites near, among so few.
    if not keeps_table:
        request.getfixturevalue("without_table")
    problem = PROBLEMS[kind]()
    medians = population(problem)
    evaluate = skipping_evaluator(problem)
    np.testing.assert_array_equal(evaluate(medians), make_evaluator(problem, "numpy")(medians))
    assert evaluate._reductions[0]._far_rows._layer.has_table == keeps_table


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(1, 700), st.sampled_from([1, 2, 30]), st.sampled_from([0.2, 2, 12]))
def test_any_table_with_near_rows_of_any_depth(monkeypatch, seed, demand, dimensions, medians_near):
    """Shallow near rows leave most tiles in doubt, and in many dimensions no row dominates."""
    retune(monkeypatch, near_rows.TUNING, medians_near=medians_near, most_near_share=0.99, sufficient_quantile=0)
    monkeypatch.setattr(near_rows, "MOST_NEAR_SITES", 10**6)
    rng = np.random.default_rng(seed)
    points = rng.integers(0, rng.choice([3, 1000]), (demand + 520, dimensions))
    weights = np.append(1, rng.choice([0, 1e-3, 1, 1e4], demand - 1))
    problem = Problem.from_matrix(cdist(points[:demand], points[demand:]), int(rng.integers(30, 520)), weights)
    medians = population(problem, 40)
    evaluate = make_evaluator(problem, "numba", evaluations=1e9)
    np.testing.assert_array_equal(evaluate(medians), make_evaluator(problem, "numpy")(medians))


@pytest.mark.parametrize("size", [1, 62, 63, 64, 63 * 16 + 1])
def test_any_size_of_batch_on_any_number_of_threads(size):
    problem = on_points()
    medians = subsets(size, problem.n_sites, P)
    evaluate = skipping_evaluator(problem)
    for count in 1, 2:
        with threads(count):
            np.testing.assert_array_equal(evaluate(medians), make_evaluator(problem, "numba", evaluations=0)(medians))


def test_the_kernel_gives_the_same_bits_in_the_interpreter(monkeypatch):
    problem = Problem.from_points(DEMAND[:300] / 3, SITES, p=P)
    medians = population(problem, 4)
    evaluate = skipping_evaluator(problem)
    expected = evaluate(medians)

    def interpreted(_queue, _threads, parts, *arguments):
        for part in range(parts):
            skipping_kernel._sum_part(part, parts, *arguments)

    monkeypatch.setattr(skipping_kernel, "_sum_all", interpreted)
    np.testing.assert_array_equal(evaluate(medians), expected)


def walks_and_rows(monkeypatch, problem, medians):
    """Return how many walks an individual takes in a tile on average, and how many rows each of those reads."""
    evaluate = skipping_evaluator(problem)
    rows_read = []
    walk = skipping_kernel._walk

    def counted(near, tile, masks, lane, scratch):
        total = walk(near, tile, masks, lane, scratch)
        if lane:
            rows_read.append(scratch.progress[skipping_kernel._READ_ROWS])
        return total

    with monkeypatch.context() as patch:
        patch.setattr(skipping_kernel, "_walk", counted)
        patch.setattr(skipping_kernel, "_sum_all", lambda *given: skipping_kernel._sum_part(0, 1, *given[3:]))
        evaluate(medians)
    return len(rows_read) / len(medians) / -(-problem.n_demand // 128), np.mean(rows_read)


def test_few_rows_are_read_and_relatives_share_most_tiles(monkeypatch):
    problem = scattered(10_000, 600, P)
    medians = population(problem, 10)
    walks, rows = walks_and_rows(monkeypatch, problem, medians[-10:])
    assert walks == 1 and rows < 0.1 * P
    assert walks_and_rows(monkeypatch, problem, medians[:20])[0] < 0.3


def test_skipping_is_chosen_only_where_it_pays():
    def skips(problem, evaluations):
        return isinstance(make_evaluator(problem, "numba", evaluations=evaluations)._reductions[0], SkippingReduction)

    assert skips(on_points(), 1e5)
    assert not skips(on_points(), 100)
    assert not skips(on_points().changed(p=10), 1e9)
    assert not skips(Problem.from_matrix(RNG.random(DISTANCES.shape), P), 1e9)


@pytest.mark.parametrize("kind", ["points", "a float32 table", "sparse", "several layers"])
def test_tiles_are_compact_with_or_without_coordinates(kind):
    order = neighbours_in_order(PROBLEMS[kind]().costs, lambda: None)
    assert sorted(order) == list(range(len(DEMAND)))
    tiles = DEMAND[order[: 14 * 128]].reshape(14, 128, 2)
    assert tiles.var(axis=1).mean() < 0.12 * DEMAND.var(axis=0).mean()  # Squares would give 0.067.


def test_a_sparse_table_in_separate_parts_is_tiled_part_by_part():
    part = RNG.permutation(np.arange(1280) // 256)
    table = sparse.coo_array((np.ones(1280), (np.arange(1280), part)))
    order = neighbours_in_order(Problem.from_matrix(table, 5).costs, lambda: None)
    assert not np.ptp(part[order].reshape(10, 128), axis=1).any()


def test_a_table_that_does_not_fit_is_done_without(monkeypatch):
    def refuse(demand, sites):
        raise gpuge.TooLargeError("the cost table")

    expected = gpuge.solve(on_points(), search="cge_large", generations=5, backend="numpy")
    for module in "backends", "layers":
        monkeypatch.setattr(f"gpuge.evaluation.{module}.require_table_memory", refuse)
    for module in "near_rows", "far_rows":
        monkeypatch.setattr(f"gpuge.evaluation.{module}.available_bytes", lambda: 1000)
    found = gpuge.solve(on_points(), search="cge_large", generations=5, backend="numba")
    np.testing.assert_array_equal(found.best.history[:, 2], expected.best.history[:, 2])


def test_bunched_individuals_get_the_table_after_all(without_table):
    problem = on_points()
    evaluate = skipping_evaluator(problem)
    bunched = np.tile(SITES[:, 0].argsort()[:P], (9, 1))
    has_table = []
    for _ in range(12):
        np.testing.assert_array_equal(evaluate(bunched), make_evaluator(problem, "numpy")(bunched))
        has_table.append(evaluate._reductions[0]._far_rows._layer.has_table)
    assert not has_table[3] and has_table[-1]


@pytest.mark.parametrize("width", layers.TILE_WIDTHS)
def test_far_rows_read_a_table_of_any_width(width):
    problem = Problem.from_points(DEMAND[:130], SITES, p=P)
    medians = subsets(3, problem.n_sites, P).astype(np.int32)
    [layer] = layers.build_layers(problem.model, width=width)
    assert layer.tiles.shape[2] == width
    sums = FarRows(layer).sums(medians, np.array([0, 1, 1]), np.array([2, 0, 2])) * layer.unit
    nearest = DISTANCES[:130, medians].min(axis=2)
    assert sums == pytest.approx([nearest[128:, 0].sum(), 0, nearest[:, 2].sum()], rel=1e-6)
