"""Breeding goes on while the device works, and changes no result."""

import threading

import numpy as np
import pytest

import gpuge
from gpuge.evaluation import backends
from gpuge.storage.checkpoint import Checkpoint
from tests.truth import scattered, subsets

PROBLEM = scattered(200, 20, 6)
JOB = {"search": "cge", "generations": 7, "population_size": 12, "runs": 3, "bound": False}


def curves(result):
    return [(run.sites, run.evaluations, run.history[:, 2].tolist()) for run in result.runs]


@pytest.mark.parametrize("late", [True, False])
@pytest.mark.parametrize(
    "change",
    [{}, {"runs": 1}, {"restart_every": 3}, {"search": "cge_large"}, {"constraints": gpuge.Constraints(open=[3])}],
)
def test_a_search_gives_the_cpus_result(host_cupy, late, change):
    host_cupy(late=late)
    gpu = gpuge.solve(PROBLEM, backend="cupy", **JOB | change)
    cpu = gpuge.solve(PROBLEM, backend="numba", **JOB | change)
    assert gpu.backend == "cupy" and curves(gpu) == curves(cpu)


def test_the_device_always_has_a_batch_in_flight(host_cupy):
    cupy = host_cupy()
    gpuge.solve(PROBLEM, backend="cupy", **JOB)
    events = [event for event in cupy.sequence() if event in ("pinned upload", "wait")]
    in_flight = np.cumsum([1 if event == "pinned upload" else -1 for event in events])
    assert len(events) == 2 * 2 * 8 and in_flight[4:-1].min() == 1 and in_flight[-1] == 0


def test_a_missing_wait_is_caught(host_cupy, monkeypatch):
    cupy = host_cupy()
    evaluate = gpuge.make_evaluator(PROBLEM, "cupy")
    first = subsets(8, 20, 6)
    second = subsets(8, 20, 6, seed=1)
    expected = evaluate(second)
    evaluate(first)
    monkeypatch.setattr(cupy.cuda.Event, "synchronize", lambda _: None)
    assert (evaluate(second) != expected).all()


def test_a_checkpoint_taken_with_work_in_flight_resumes_on_the_cpu(host_cupy, tmp_path):
    host_cupy()
    interrupt = threading.Event()
    settings = JOB | {"generations": 400}

    def stop(*_):
        interrupt.set()

    checkpoint = Checkpoint(tmp_path, {}, 60, None)
    part = gpuge.solve(PROBLEM, backend="cupy", progress=stop, interrupt=interrupt, checkpoints=checkpoint, **settings)
    assert 1 < len(part.best.history) < 400
    rest = gpuge.solve(PROBLEM, backend="numba", checkpoints=Checkpoint(tmp_path, {}, 60, None), **settings)
    assert curves(rest) == curves(gpuge.solve(PROBLEM, backend="numba", **settings))


def test_a_slow_start_takes_nothing_from_the_time_limit(monkeypatch):
    def open_slowly(device):
        threading.Event().wait(1.5)
        return backends._open_numpy(None)

    monkeypatch.setitem(backends._OPENERS, "cupy", open_slowly)
    assert len(gpuge.solve(PROBLEM, backend="cupy", time_limit=1.4, **JOB).best.history) == 8
