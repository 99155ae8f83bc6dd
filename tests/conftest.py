import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpuge.cli.imports import collect_garbage_seldom
from gpuge.compiled import load_numba
from gpuge.evaluation.cuda_plan import kernel_source
from gpuge.neighbours import candidate_lists
from gpuge.search.interchange import decomposition_run
from gpuge.search.multilevel import level_size, levels, scheme
from gpuge.threads import thread_count
from tests.cuda.cupy_double import make_cupy
from tests.cuda.host_device import HostDevice, build
from tests.tools import missing, retune

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Otherwise whichever tests came first would run in the interpreter. tests/compiled covers that in other processes.
load_numba()
collect_garbage_seldom()

MOST_WORKERS = 8  # Each takes half a gigabyte, and its jobs use every core.


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return min(thread_count(), MOST_WORKERS)


@pytest.fixture(scope="session", autouse=True)
def environment(tmp_path_factory):
    """The tests start hundreds of processes. None needs to translate the source again, or to start BLAS's threads."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GPUGE_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        patch.setenv("PYTHONWARNINGS", "error:the final check failed")  # As pyproject.toml has it for this process.
        yield


@pytest.fixture(scope="session")
def data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared/data is absent")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        if not isinstance(content, bytes):
            content = content.encode()
        path.write_bytes(content)
        return path

    return write


@pytest.fixture(scope="session")
def host_program(tmp_path_factory):
    if sys.platform != "linux" or not shutil.which("g++"):
        missing("g++ on Linux")
    return build(kernel_source(), tmp_path_factory.mktemp("kernels"))


@pytest.fixture
def host_cupy(host_program, monkeypatch):
    """Call it to put the CuPy double, on a host build of the kernels, in CuPy's place."""
    hosts = []
    doubles = []

    def install(program=host_program, **device):
        hosts.append(HostDevice(program))
        doubles.append(make_cupy(hosts[-1], **device))
        monkeypatch.setitem(sys.modules, "cupy", doubles[-1])
        return doubles[-1]

    yield install
    for opened in [*doubles, *hosts]:
        opened.close()


@pytest.fixture(scope="session")
def in_miniature():
    """Within this context a problem of a few hundred points is treated as a million would be."""

    @contextmanager
    def in_miniature():
        with pytest.MonkeyPatch.context() as patch:
            for name in "_LEAST_PAIRS", "_PAIRS_PER_NEIGHBOUR", "_ARCS_PER_NEIGHBOUR":
                patch.setattr(f"gpuge.costs.spatial.{name}", 1)
            patch.setattr(scheme, "_MOST_DIRECT_POINTS", 0)
            retune(patch, decomposition_run.TUNING, least_medians=20, medians_per_region=8)
            retune(patch, candidate_lists.TUNING, most_ample_entries=0)
            retune(patch, levels.TUNING, smallest_tile=8, largest_tile=32)
            retune(
                patch,
                level_size.TUNING,
                least_aggregates=12,
                aggregates_per_median=2,
                least_sampling_cells=4,
                sampling_cells_per_median=1,
                last_level_ratio=1.5,
                most_pairs_without_boxes=0,
                boxes_per_median=8,
                box_cost=2,
            )
            yield

    return in_miniature
