"""The prefix tree's kernel, on the host, through the real launch code."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuge
from gpuge.evaluation import cupy_backend
from gpuge.evaluation.cuda_device import CudaDevice
from gpuge.evaluation.cuda_plan import kernel_source, plan_tree_launch
from gpuge.evaluation.layers import build_layers
from gpuge.evaluation.numpy_backend import NumpyReduction
from gpuge.evaluation.prefix_tree import build_tree
from tests.cuda.host_device import build
from tests.truth import instances, scattered, subsets


def check(cupy, monkeypatch, problem, depth, individuals, nodes_per_block):
    def plan(nodes, *others):
        planned = plan_tree_launch(nodes, *others)
        return planned._replace(grid=(planned.grid[0], -(-nodes // nodes_per_block)), per_block=nodes_per_block)

    monkeypatch.setattr(cupy_backend, "plan_tree_launch", plan)
    tiles = build_layers(problem.model)[0].tiles
    medians = subsets(individuals, problem.n_sites, problem.p).astype(np.int32)
    reduce = cupy_backend.CupyTree(build_tree(tiles, depth, 50_000), tiles, problem.p, CudaDevice(cupy, 0))
    np.testing.assert_array_equal(reduce(medians), NumpyReduction(tiles)(medians))


@settings(max_examples=25)
@given(instance=instances(max_demand=30, max_sites=70), data=st.data())
def test_a_tree_of_any_depth_in_runs_of_any_length(host_cupy, monkeypatch, instance, data):
    costs, weights, p = instance
    depth = data.draw(st.integers(1, min(costs.shape[1], 12)))
    run = data.draw(st.integers(7, 200))
    check(host_cupy(), monkeypatch, gpuge.Problem.from_matrix(costs, p=p, weights=weights), depth, 9, run)


@pytest.mark.parametrize(("sites", "p", "individuals", "run"), [(1, 1, 1, 1), (9, 4, 257, 1), (512, 300, 33, 64)])
def test_awkward_shapes(host_cupy, monkeypatch, sites, p, individuals, run):
    check(host_cupy(), monkeypatch, scattered(60, sites, p), min(sites, 3), individuals, run)


@pytest.mark.parametrize("run", [5, 37, 10_000])
def test_a_full_tree_needs_no_dense_help(host_cupy, monkeypatch, run):
    cupy = host_cupy()
    check(cupy, monkeypatch, scattered(40, 36, 18), 19, 40, run)
    assert not {"sum_direct", "sum_staged"} & set(cupy.calls())


def test_few_sites_take_the_tree_in_one_launch(host_cupy):
    cupy = host_cupy()
    problem = scattered(3000, 40, 20)
    medians = subsets(98, 40, 20)
    evaluate = gpuge.make_evaluator(problem, "cupy")
    evaluate(medians)
    cupy.calls()
    np.testing.assert_array_equal(evaluate(medians), gpuge.make_evaluator(problem, "numpy")(medians))
    assert cupy.sequence() == ["pinned upload", "sum_tree", "pinned download", "wait"]


@pytest.mark.parametrize(
    ("old", "new", "depth", "symptom"),
    [
        ("if (walker >= (u64)individuals) return;", "", 16, "AddressSanitizer"),
        ("min((unsigned)nodes_per_block, node_count - at)", "nodes_per_block", 16, "AddressSanitizer"),
        ("if (is_open(open, nodes[above])) at = nodes[above].y;", ";", 16, "not equal"),
        ("open[word * LANES * WARPS] = 0;", ";", 16, "not equal"),
        ("if (reached) atomicOr(sums + walker, CUT_OFF);", "", 4, "not equal"),
    ],
)
def test_the_harness_catches_a_broken_kernel(host_cupy, monkeypatch, tmp_path, old, new, depth, symptom):
    assert old in kernel_source()
    cupy = host_cupy(program=build(kernel_source().replace(old, new), tmp_path))
    with pytest.raises((gpuge.BackendError, AssertionError), match=symptom):
        check(cupy, monkeypatch, scattered(60, 30, 15), depth, 40, 37)


@given(st.integers(2, 2**21), st.integers(1, 512), st.integers(1, 2 * 10**7), st.integers(1, 200), st.data())
def test_plans_cover_the_work_within_cudas_limits(nodes, sites, individuals, processors, data):
    plan = plan_tree_launch(nodes, sites, individuals, data.draw(st.integers(1, sites)), processors)
    assert (plan.grid[0] - 1) * 256 < individuals <= plan.grid[0] * 256
    assert (plan.grid[1] - 1) * plan.per_block < nodes <= plan.grid[1] * plan.per_block
    assert plan.grid[1] <= 65535 and 256 * sites <= 8 * plan.shared_bytes <= 8 * 48 * 1024
