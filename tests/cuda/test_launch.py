"""The real launch code drives the real kernel source on the host."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuge
from gpuge.evaluation import cupy_backend, cupy_reduction
from gpuge.evaluation.cuda_plan import KERNELS, Launch, kernel_source, plan_launch
from gpuge.evaluation.tiled_table import TiledTable
from tests.cuda.host_device import HostDevice, build
from tests.tools import retune
from tests.truth import scattered, subsets


def force_kernel(monkeypatch, kernel):
    """Use one kernel whatever the shape, three tiles a block."""

    def plan(tiles, sites, individuals, *_):
        if kernel == "sum_direct":
            group = 8
            shared_bytes = 0
        else:
            group = 32
            shared_bytes = 512 * sites
        return Launch(kernel, (-(-individuals // group), -(-tiles // 3)), 3, shared_bytes)

    monkeypatch.setattr(cupy_backend, "plan_launch", plan)
    monkeypatch.setattr(TiledTable, "tree", None)


def check(problem, individuals, **options):
    medians = subsets(individuals, problem.n_sites, problem.p)
    evaluate = gpuge.make_evaluator(problem, **options)
    assert evaluate.backend == "cupy"
    np.testing.assert_array_equal(evaluate(medians), gpuge.make_evaluator(problem, "numpy")(medians))


@pytest.mark.parametrize("kernel", KERNELS[:2])
@pytest.mark.parametrize("demand", [1, 31, 33, 4999])
@pytest.mark.parametrize(("p", "individuals"), [(1, 65), (13, 1), (6, 9), (6, 0)])
def test_each_kernel_on_awkward_shapes(host_cupy, monkeypatch, kernel, demand, p, individuals):
    cupy = host_cupy()
    force_kernel(monkeypatch, kernel)
    check(scattered(demand, 13, p), individuals, backend="cupy")
    assert cupy.calls()[kernel] == bool(individuals)


def test_a_generation_is_one_upload_one_launch_and_one_download(host_cupy):
    cupy = host_cupy()
    evaluate = gpuge.make_evaluator(scattered(300, 40, 20), "cupy", evaluations=0)
    evaluate(subsets(100, 40, 20))
    assert cupy.calls()["upload"] == 1
    evaluate(subsets(98, 40, 20))
    assert cupy.calls() == {"pinned upload": 1, "sum_staged": 1, "pinned download": 1, "wait": 1}


@pytest.mark.parametrize("memory", [9000, 40_000])
def test_a_small_device_streams_tiles_and_splits_batches(host_cupy, memory):
    cupy = host_cupy(memory=memory)
    check(scattered(1400, 12, 5), 200, backend="cupy", evaluations=0)
    calls = cupy.calls()
    assert calls["upload"] > 2 and calls["pinned upload"] > 1


def test_short_launches_do_not_stream_the_tiles_again(host_cupy, monkeypatch):
    uploads = []
    for costs_per_launch in 1 << 32, 1:
        retune(monkeypatch, cupy_reduction.TUNING, costs_per_launch=costs_per_launch)
        cupy = host_cupy(memory=40_000)
        check(scattered(1400, 12, 5), 4, backend="cupy", evaluations=0)
        uploads.append(cupy.calls()["upload"])
    assert uploads[0] == uploads[1] > 2


def test_a_device_too_small_for_one_block_is_refused_with_the_sizes(host_cupy):
    host_cupy(memory=400_000)
    with pytest.raises(gpuge.BackendError, match=r"0\.4 MB free.*0\.5 MB block of the 1\.5 MB"):
        gpuge.make_evaluator(scattered(300, 1000, 5), "cupy")


def test_device_picks_the_gpu_and_opens_no_other(host_cupy):
    cupy = host_cupy(devices=2)
    problem = scattered(5, 4, 2)
    check(problem, 3, device="cuda:1")
    assert "GPU 1" in gpuge.make_evaluator(problem, device=1).reason
    assert cupy.contexts == {1}
    with pytest.raises(gpuge.BackendError, match="no GPU 2"):
        gpuge.make_evaluator(problem, "cupy", device=2)


def test_a_program_that_uses_another_gpu_keeps_it(host_cupy):
    cupy = host_cupy(devices=3)
    cupy.cuda.runtime.setDevice(2)
    check(scattered(5, 4, 2), 3, device=1)
    assert cupy.cuda.runtime.getDevice() == 2 and cupy.contexts == {1, 2}


def test_offsets_beyond_32_bits(host_program):
    """Tile 2 starts 2**32 vectors in. Only the pages that are touched exist."""
    host = HostDevice(host_program)
    sites = 2**26
    tiles = host.allocate(3 * sites * 512, "r")
    medians = host.allocate(4)
    sums = host.allocate(8)
    host.request("u", tiles + (3 * sites - 1) * 512, 512, np.full(128, 3, np.float32).tobytes())
    host.request("u", medians, 4, np.int32(sites - 1).tobytes())
    host.request("s", sums, 0, 8)
    arguments = [(1, 8, pointer) for pointer in (tiles, medians, sums)] + [(0, 4, n) for n in (3, 3, sites, 1, 1)]
    host.request("l", 10, b"sum_direct", 1, 1, 256, 0, 8, *(word for argument in arguments for word in argument))
    assert np.frombuffer(host.request("d", sums, 8, reply=8), np.int64) == 3 * 128
    host.close()


@pytest.mark.parametrize(
    ("kernel", "old", "new", "symptom"),
    [
        ("sum_staged", "__syncthreads();  // The tile", "// The tile", "where NumPy sums"),
        ("sum_staged", "__syncthreads();  // No warp", "// No warp", "where NumPy sums"),
        ("sum_staged", "if (k < held) totals", "totals", "AddressSanitizer"),
        ("sum_direct", "if (individual >= (u64)individuals) return;", "", "AddressSanitizer"),
        ("sum_direct", "min(tiles_per_block, tile_count - first)", "tiles_per_block", "AddressSanitizer"),
        ("sum_direct", "int individuals, int p", "long long individuals, int p", "wrong argument type"),
    ],
)
def test_the_harness_catches_a_broken_kernel(host_cupy, monkeypatch, tmp_path, kernel, old, new, symptom):
    assert old in kernel_source()
    host_cupy(program=build(kernel_source().replace(old, new), tmp_path))
    force_kernel(monkeypatch, kernel)
    with pytest.raises(gpuge.BackendError, match=symptom):
        check(scattered(500, 13, 6), 65, backend="cupy")


@given(st.integers(1, 10**7), st.integers(1, 10**6), st.integers(1, 2 * 10**7), st.integers(1, 200), st.data())
def test_plans_cover_the_work_within_cudas_limits(tiles, sites, individuals, processors, data):
    plan = plan_launch(tiles, sites, individuals, data.draw(st.integers(1, sites)), processors)
    group = {"sum_direct": 8, "sum_staged": 32}[plan.kernel]
    assert (plan.grid[0] - 1) * group < individuals <= plan.grid[0] * group
    assert (plan.grid[1] - 1) * plan.per_block < tiles <= plan.grid[1] * plan.per_block
    assert plan.grid[1] <= 65535 and plan.shared_bytes <= 48 * 1024


@pytest.mark.parametrize("individuals", [100, 2450, 10**6])
def test_the_papers_problem_fills_a_large_device(individuals):
    assert np.prod(plan_launch(40, 40, individuals, 20, processors=132).grid) >= 2 * 132
