"""`backend=auto` beside a GPU, which is CuPy's test double. Its speed is whatever a pretend clock says."""

import numpy as np
import pytest

import gpuge
from gpuge.evaluation import fastest
from gpuge.evaluation.cuda_plan import kernel_source
from tests.cuda.host_device import build
from tests.truth import scattered, subsets

PROBLEM = scattered(200, 20, 6)
MEDIANS = subsets(64, 20, 6)


@pytest.fixture
def expected():
    return gpuge.make_evaluator(PROBLEM, "numpy")(MEDIANS)


def set_speeds(monkeypatch, **seconds):
    """Give each backend's seconds as a function of a batch's size, and return a list that records the timed batches."""
    timed = []

    def pretend(evaluate, batch):
        timed.append((evaluate.backend, len(batch)))
        return evaluate(batch), seconds[evaluate.backend](len(batch))

    monkeypatch.setattr(fastest, "_timed", pretend)
    return timed


def test_each_size_of_batch_goes_to_the_faster(host_cupy, monkeypatch, expected):
    cupy = host_cupy()
    set_speeds(monkeypatch, cupy=lambda size: 20e-6, numba=lambda size: size * 1e-6)
    evaluate = gpuge.make_evaluator(PROBLEM)
    for size, winner in (64, "cupy"), (4, "numba"), (64, "cupy"):
        for _ in range(4):
            cupy.calls()
            np.testing.assert_array_equal(evaluate(MEDIANS[:size]), expected[:size])
        assert evaluate.backend == winner and bool(cupy.calls()) == (winner == "cupy")
    assert "0.312 µs an individual on GPU 0, Host double, and 1 µs on the CPU" in evaluate.reason


def test_a_gpu_far_ahead_does_not_wait_for_the_cpu(host_cupy, monkeypatch):
    host_cupy()
    timed = set_speeds(monkeypatch, cupy=lambda size: 1, numba=lambda size: size)
    gpuge.make_evaluator(PROBLEM)(MEDIANS)
    assert timed == [("cupy", 64), ("numba", 9)]


def test_the_result_names_the_backend_that_ran(host_cupy, monkeypatch):
    host_cupy()
    set_speeds(monkeypatch, cupy=lambda size: 9, numba=lambda size: 1)
    result = gpuge.solve(PROBLEM, search="cge", generations=5, population_size=10, runs=2)
    assert (result.backend, result.device[:7]) == ("numba", "the CPU") and "the faster" in result.backend_reason


def test_a_full_device_falls_back_unless_it_was_named(host_cupy, expected):
    host_cupy(memory=5000)
    evaluate = gpuge.make_evaluator(PROBLEM, evaluations=0)
    np.testing.assert_array_equal(evaluate(MEDIANS), expected)
    assert evaluate.backend == "numba" and "fell back" in evaluate.reason and "too little" in evaluate.reason
    with pytest.raises(gpuge.BackendError, match="too little"):
        gpuge.make_evaluator(PROBLEM, device=0, evaluations=0)


def test_a_failed_self_check_falls_back(host_cupy, tmp_path, expected):
    host_cupy(program=build(kernel_source().replace(" + whole(costs.w)", ""), tmp_path))
    evaluate = gpuge.make_evaluator(PROBLEM, evaluations=0)
    np.testing.assert_array_equal(evaluate(MEDIANS), expected)
    assert evaluate.backend == "numba" and "where NumPy sums" in evaluate.reason


def test_a_device_that_fails_later_loses_no_batch(host_cupy, monkeypatch, expected):
    cupy = host_cupy()
    set_speeds(monkeypatch, cupy=lambda size: 1, numba=lambda size: 9)
    evaluate = gpuge.make_evaluator(PROBLEM)
    for _ in range(3):
        evaluate(MEDIANS)

    def fail(_):
        raise RuntimeError("cudaErrorLaunchFailure")

    pending = evaluate.start(MEDIANS)
    monkeypatch.setattr(cupy.cuda.Event, "synchronize", fail)
    np.testing.assert_array_equal(pending(), expected)
    assert evaluate.backend == "numba" and "cudaErrorLaunchFailure" in evaluate.reason


def test_a_result_of_a_trial_can_be_taken_again_after_it_was_changed(host_cupy, expected):
    host_cupy()
    pending = gpuge.make_evaluator(PROBLEM).start(MEDIANS)
    pending()[:] = 0
    np.testing.assert_array_equal(pending(), expected)
