"""A machine that runs out of something ends a job with one line, which names the cause and the fix."""

import errno
import os
import subprocess
import sys

import pytest
from hydra.errors import InstantiationException

import gpuge
from gpuge.cli.messages import error_line, is_job_error
from gpuge.system import address_space
from tests.truth import scattered

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and a limit on address space")

JOB = ["problem.n_demand=30", "report=false"]


def wrapped(wrapper, cause):
    wrapper.__cause__ = cause
    return wrapper


@on_linux
@pytest.mark.parametrize(
    ("arguments", "file", "key"),
    [([], ".hydra/config.yaml", "hydra.run.dir"), (["-m", "p=2,3"], "multirun.yaml", "hydra.sweep.dir")],
)
def test_a_full_disk_under_hydras_files_is_named(run, tmp_path, arguments, file, key):
    (tmp_path / "job/.hydra").mkdir(parents=True)
    (tmp_path / "job" / file).symlink_to("/dev/full")
    [line] = run(*arguments, *JOB, f"{key}=job", status=1).stderr.splitlines()
    assert line.endswith(f"No space left on device; free some space, or choose another place with {key}=")


@on_linux
@pytest.mark.parametrize(("arguments", "results"), [(["--help"], 0), (JOB, 1), (["-m", "p=2,3", *JOB], 2)])
def test_a_full_disk_under_the_printed_output_costs_no_result(tmp_path, pytestconfig, arguments, results):
    command = [sys.executable, "-m", "gpuge", *arguments]
    variables = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)}
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, cwd=tmp_path, env=variables, stdout=full, stderr=subprocess.PIPE, text=True)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and "No space left on device; free some space" in line
    assert len(list(tmp_path.rglob("result.json"))) == results


@on_linux
def test_a_full_disk_under_a_log_gives_no_traceback(run):
    handler = "hydra.hydra_logging.handlers.console"
    log = [f"{handler}.class=logging.FileHandler", f"~{handler}.stream", f"+{handler}.filename=/dev/full"]
    assert run("-m", "p=2,3", *JOB, *log).stderr == ""


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
@pytest.mark.parametrize("wrapper", [InstantiationException, ValueError, RuntimeError])
def test_a_full_disk_is_found_inside_another_error(wrapper, number):
    error = wrapped(wrapper("Unable to configure handler 'file'"), OSError(number, os.strerror(number)))
    assert is_job_error(error) and f"{os.strerror(number)}; free some space" in error_line(error)


def test_no_fault_of_a_disk_is_blamed_on_the_command():
    assert "key=value" not in error_line(OSError(errno.EIO, os.strerror(errno.EIO)))


def test_a_workbook_needs_no_room_in_the_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    gpuge.solve(scattered(30, 5, 2)).save(tmp_path, workbook=True, report=False)
    assert (tmp_path / "result.xlsx").exists() and not [path for path in tmp_path.iterdir() if path.is_dir()]


@pytest.fixture
def limited(tmp_path, pytestconfig):
    """Runs code in a process that can map only so many more megabytes, once it has imported the command line."""

    def limited(megabytes, code, before="", **variables):
        lines = [
            "import psutil, resource, sys, threading, gpuge.system.memory",
            "from gpuge.cli.main import main",
            before,
            f"limit = psutil.Process().memory_info().vms + {megabytes} * 10**6",
            "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))",
            code,
        ]
        command = [sys.executable, "-c", "\n".join(lines)]
        variables = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)} | variables
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=60)

    return limited


def job(*arguments):
    return f"sys.argv[1:] = {list(arguments)}; main()"


@on_linux
@pytest.mark.parametrize(
    ("megabytes", "before", "arguments", "cause"),
    [
        (100, "", ["experiment=cge_p20"], "out of memory"),  # LLVM's library cannot be mapped.
        (100, "threading.stack_size(200 * 10**6)", JOB, "out of memory"),  # A thread cannot start.
        (100, "", ["problem=points", "problem.demand=homes.csv", "p=2"], "loading PyArrow"),
        (50, "import gpuge.compiled.dispatcher", ["experiment=cge_p20"], "loading SciPy"),
        (
            35,
            "from numba.core.registry import cpu_target; cpu_target.target_context.refresh()",
            ["experiment=cge_p20"],
            "compiling",
        ),
    ],
    ids=["library", "thread", "arrow", "openblas", "llvm"],
)
def test_a_low_limit_on_address_space_is_named(limited, tmp_path, megabytes, before, arguments, cause):
    done = limited(megabytes, job(*arguments), before, NUMBA_CACHE_DIR=str(tmp_path / "empty"), NUMBA_NUM_THREADS="1")
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and cause in line and "ulimit -v" in line and "raise that limit" in line


@on_linux
def test_free_memory_counts_the_limit_on_address_space(limited):
    done = limited(
        300, "print(gpuge.system.memory.available_bytes()); gpuge.system.memory.require_memory(4 * 10**8, 'a table')"
    )
    assert 290e6 < int(done.stdout) <= 300e6
    assert "a table needs 400.0 MB, and the limit of" in done.stderr


@on_linux
def test_no_library_reserves_a_jobs_address_space(limited, write):
    write("homes.csv", "x,y\n" + "".join(f"{k},{k * k % 17}\n" for k in range(20)))
    report = "import atexit; atexit.register(lambda: print(limit - psutil.Process().memory_info().vms))"
    done = limited(3000, job("problem=points", "problem.demand=homes.csv", "p=2", "report=false"), report)
    assert done.returncode == 0 and int(done.stdout.split()[-1]) > 2500e6


@on_linux
def test_numba_is_not_given_up_for_want_of_address_space(limited):
    refusing = "class Refusing:\n    def find_spec(*_): raise ImportError('failed to map segment from shared object')\n"
    done = limited(500, refusing + "sys.meta_path.insert(0, Refusing()); gpuge.compiled.load_numba()")
    assert done.returncode == 1 and "failed to map" in done.stderr


def test_without_a_limit_none_is_blamed(monkeypatch):
    monkeypatch.setattr(address_space, "address_space_limit", lambda: float("inf"))
    assert not is_job_error(RuntimeError("can't start new thread"))
