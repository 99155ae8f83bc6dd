import csv
from types import SimpleNamespace

import pytest

import gpuge
from gpuge.cli import placement
from tests.tools import need

SWEEP = ["-m", "search=cge", "search.generations=20", "problem.n_demand=200", "p=3,99,8"]


def rows(folder):
    return list(csv.DictReader((folder / "summary.csv").read_text().splitlines()))


def test_every_launcher_gives_the_serial_sweep_and_a_failure_loses_nothing(run, tmp_path):
    need("hydra_plugins.hydra_joblib_launcher")
    need("hydra_plugins.hydra_submitit_launcher")
    assert "1 failed" in run(*SWEEP, "hydra.sweep.dir=serial", status=1).stdout
    serial = rows(tmp_path / "serial")
    assert [(row["p"], row["status"], row["evaluations"]) for row in serial] == [
        ("3", "ok", "2060"),
        ("99", "failed", ""),
        ("8", "ok", "2060"),
    ]
    assert "only 40 sites" in serial[1]["error"] and (tmp_path / "serial/summary.png").exists()
    for launcher in "joblib", "submitit_local":
        run(*SWEEP, "report=false", f"hydra/launcher={launcher}", f"hydra.sweep.dir={launcher}", status=1)
        assert [row | {"seconds": 0} for row in rows(tmp_path / launcher)] == [row | {"seconds": 0} for row in serial]
        assert gpuge.load_result(tmp_path / launcher / "0").provenance["threads"] == 1


@pytest.mark.parametrize(("asked", "expected"), [(None, ["1", "2", "0", "1"]), ("2", ["2"] * 4)])
def test_workers_spread_over_the_gpus(host_cupy, monkeypatch, asked, expected):
    host_cupy(devices=3)
    limits = []
    devices = []
    monkeypatch.setattr(placement, "limit_threads", limits.append)
    monkeypatch.setattr(placement, "core_count", lambda: 12)
    hydra = SimpleNamespace(launcher=SimpleNamespace(_target_="JoblibLauncher", n_jobs=4))
    for worker in range(1, 5):
        monkeypatch.setattr(placement.multiprocessing.current_process(), "name", f"LokyProcess-{worker}")
        devices.append(placement.place_job(hydra, "auto", asked))
    assert (devices, limits) == (expected, [3] * 4)


def test_the_restart_experiment_writes_its_study(run, tmp_path):
    done = run("experiment=restarts_p20", "search.generations=15", "hydra.run.dir=job")
    assert "with restarts every" in done.stdout and len(gpuge.load_result(tmp_path / "job").runs) == 200
    assert len((tmp_path / "job/restarts.csv").read_text().splitlines()) == 17
    assert (tmp_path / "job/restarts.png").exists()
