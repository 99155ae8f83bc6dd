"""A machine that runs out of something ends a job with one line, which names the cause and the fix."""

import errno
import os
import subprocess
import sys

import pytest
from hydra.errors import InstantiationException

import gpuge
from gpuge.cli.messages import error_line, is_job_error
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
