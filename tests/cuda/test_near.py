"""The kernel that skips medians, on the host, through the real launch code."""

import numpy as np
import pytest

import gpuge
from gpuge.evaluation import cupy_reduction, near_rows
from gpuge.evaluation.backends import choose_backend
from gpuge.evaluation.cuda_plan import MOST_SKIPPING_SITES, kernel_source, plan_near_launch
from tests.cuda.host_device import build
from tests.evaluation.test_skipping import PROBLEMS, population
from tests.tools import retune
from tests.truth import scattered, subsets


def check(problem, size=2):
    medians = population(problem, size)
    evaluate = gpuge.make_evaluator(problem, "cupy", evaluations=1e9)
    np.testing.assert_array_equal(evaluate(medians), gpuge.make_evaluator(problem, "numpy")(medians))


@pytest.mark.parametrize("kind", PROBLEMS)
def test_every_kind_of_costs_and_goal_without_a_table(host_cupy, monkeypatch, kind):
    retune(monkeypatch, near_rows.TUNING, small_table_bytes=0, most_near_share=0.99)
    cupy = host_cupy()
    check(PROBLEMS[kind]())
    assert cupy.calls()["sum_near"]


def test_more_tiles_than_one_word_of_doubts(host_cupy):
    host_cupy()
    check(scattered(66 * 128, 520, 200), size=1)


def test_a_batch_is_one_upload_one_launch_and_one_download(host_cupy):
    cupy = host_cupy()
    evaluate = gpuge.make_evaluator(PROBLEMS["points"](), "cupy")
    evaluate(subsets(3, 600, 90))
    cupy.calls()
    evaluate(subsets(3, 600, 90))
    assert cupy.sequence() == ["pinned upload", "sum_near", "pinned download", "wait"]


def test_medians_on_the_device_stay_there_unless_a_tile_is_in_doubt(host_cupy):
    cupy = host_cupy()
    problem = PROBLEMS["points"]()
    medians = population(problem, 2)
    expected = gpuge.make_evaluator(problem, "numpy")(medians)
    evaluate = gpuge.make_evaluator(problem, "cupy")
    np.testing.assert_array_equal(evaluate.on_device(cupy.asarray(medians)).get(), expected)
    evaluate.on_device(cupy.asarray(medians[-2:]))
    cupy.calls()
    fitness = evaluate.on_device(cupy.asarray(medians[-2:]))
    assert "array download" not in cupy.calls()
    np.testing.assert_array_equal(fitness.get(), expected[-2:])


def test_near_rows_that_do_not_fit_give_way_to_the_dense_kernel(host_cupy):
    cupy = host_cupy(memory=2_000_000)
    check(PROBLEMS["points"](), size=1)
    assert set(cupy.calls()) & {"sum_near", "sum_direct"} == {"sum_direct"}


@pytest.mark.parametrize(
    ("shape", "evaluations", "kernel"),
    [((1000, 600, 90), 1e9, "sum_near"), ((1000, 600, 9), 0, "sum_direct"), ((3000, 40, 20), 1e9, "sum_tree")],
)
def test_a_long_batch_is_cut_into_short_launches(host_cupy, monkeypatch, shape, evaluations, kernel):
    retune(monkeypatch, cupy_reduction.TUNING, costs_per_launch=20_000)
    cupy = host_cupy()
    problem = scattered(*shape)
    medians = subsets(7, *shape[1:])
    expected = gpuge.make_evaluator(problem, "numpy")(medians)
    evaluate = gpuge.make_evaluator(problem, "cupy", evaluations=evaluations)
    np.testing.assert_array_equal(evaluate(medians), expected)
    calls = cupy.calls()
    assert calls[kernel] >= 4 and calls["pinned upload"] == 1
    np.testing.assert_array_equal(evaluate.on_device(cupy.asarray(medians)).get(), expected)


@pytest.mark.parametrize(
    ("old", "new", "symptom"),
    [
        ("__syncwarp();  // The set is empty", "// The set is empty", "where NumPy sums"),
        ("__syncwarp();  // The set is whole", "// The set is whole", "where NumPy sums"),
        ("if (lane < words) relevant", "relevant", "AddressSanitizer"),
        ("min(first + tiles_per_block, tile_count)", "first + tiles_per_block", "AddressSanitizer"),
        ("if (!in_doubt) total", "if (true) total", "where NumPy sums|not equal"),
    ],
)
def test_the_harness_catches_a_broken_kernel(host_cupy, tmp_path, old, new, symptom):
    assert old in kernel_source()
    host_cupy(program=build(kernel_source().replace(old, new), tmp_path))
    with pytest.raises((gpuge.BackendError, AssertionError), match=symptom):
        check(PROBLEMS["points"]())


@pytest.mark.parametrize("tiles", [1, 9, 10**7])
@pytest.mark.parametrize("individuals", [1, 10**6])
def test_plans_cover_the_work_within_cudas_limits(tiles, individuals):
    plan = plan_near_launch(tiles, MOST_SKIPPING_SITES, individuals, 132)
    assert (plan.grid[0] - 1) * 8 < individuals <= plan.grid[0] * 8
    assert (plan.grid[1] - 1) * plan.per_block < tiles <= plan.grid[1] * plan.per_block
    assert plan.grid[1] <= 65535 and MOST_SKIPPING_SITES <= plan.shared_bytes <= 48 * 1024


def test_a_batch_on_a_gpu_is_never_given_up_halfway(host_cupy, monkeypatch):
    """Two groups of runs take turns there, and a checkpoint needs both at one generation."""
    retune(monkeypatch, near_rows.TUNING, small_table_bytes=0)
    host_cupy()
    problem = PROBLEMS["points"]()
    checks = []
    evaluate = choose_backend("cupy", None).evaluator(problem.model, 1e9, lambda: checks.append(None))
    while_building = len(checks)
    evaluate(population(problem, 1))
    assert len(checks) == while_building > 0
