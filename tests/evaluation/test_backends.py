import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from gpuge import BackendError, InputError, make_evaluator
from gpuge.evaluation import backends, drivers
from gpuge.evaluation.numpy_backend import NumpyReduction
from gpuge.evaluation.self_check import SelfChecked
from tests.tools import need
from tests.truth import scattered

PROBLEM = scattered(10, 4, 2)


@pytest.fixture
def driverless(monkeypatch):
    """Make the real CuPy fail as it does without a driver, and make torch see no GPU."""
    runtime = need("cupy.cuda.runtime")
    torch = need("torch")

    def fail():
        raise runtime.CUDARuntimeError(35)

    monkeypatch.setattr(runtime, "getDeviceCount", fail)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)


def test_auto_passes_over_cupy_without_a_driver(driverless):
    evaluate = make_evaluator(PROBLEM)
    assert evaluate.backend == "numba"
    assert "InsufficientDriver" in evaluate.reason and "torch sees no GPU" in evaluate.reason
    assert "\n" not in evaluate.reason


@pytest.mark.parametrize("options", [{"backend": "cupy"}, {"device": 0}])
def test_a_named_backend_or_device_never_falls_back(driverless, options):
    with pytest.raises(BackendError, match="no working GPU"):
        make_evaluator(PROBLEM, **options)


def test_auto_takes_torch_on_a_gpu_before_numba(driverless, monkeypatch):
    on_cpu = backends._open_torch("cpu")
    monkeypatch.setattr(backends, "_open_torch_gpu", lambda _: on_cpu)
    assert make_evaluator(PROBLEM).backend == "torch"
    assert make_evaluator(PROBLEM, device="cpu").backend == "numba"


@pytest.mark.parametrize(("backend", "extra"), [("cupy", "cuda13"), ("torch", "torch")])
def test_a_missing_extra_gives_the_install_command(monkeypatch, backend, extra):
    monkeypatch.setitem(sys.modules, backend, None)
    monkeypatch.delitem(sys.modules, "gpuge.evaluation.torch_backend", raising=False)
    with pytest.raises(BackendError, match=rf'pip install "\.\[{extra}\]"'):
        make_evaluator(PROBLEM, backend)


def test_a_device_must_suit_its_backend():
    with pytest.raises(InputError, match="runs on the CPU"):
        make_evaluator(PROBLEM, "numba", device=0)
    with pytest.raises(InputError, match="GPU's number"):
        make_evaluator(PROBLEM, "cupy", device="cpu")


def test_a_wrong_device_is_stopped_on_every_try():
    wrong = SimpleNamespace(start=lambda medians: lambda: np.ones(len(medians)))
    checked = SelfChecked(wrong, NumpyReduction(np.ones((1, 2, 128), np.float32)), "GPU 0")
    for _ in range(2):
        with pytest.raises(BackendError, match="GPU 0 summed 1 where NumPy sums 128"):
            checked(np.zeros((3, 1), np.int32))


@pytest.mark.parametrize(
    ("capability", "driver", "extra"),
    [((7, 0), 13_000, "cuda12"), ((6, 1), 13_000, "cuda12"), ((8, 0), 12_040, "cuda12"), ((7, 5), 13_000, "cuda13")],
)
def test_the_install_hint_suits_the_gpu_and_its_driver(monkeypatch, capability, driver, extra):
    def give(pointer, value):
        pointer.contents.value = value
        return 0

    library = SimpleNamespace(
        cuInit=lambda flags: 0,
        cuDeviceGet=give,
        cuDriverGetVersion=lambda pointer: give(pointer, driver),
        cuDeviceGetAttribute=lambda pointer, attribute, device: give(pointer, capability[attribute - 75]),
    )
    monkeypatch.setattr(drivers, "_cuda_driver", lambda: library)
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(BackendError) as raised:
        make_evaluator(PROBLEM, "cupy")
    assert re.findall(r"\[(\w+)\]", str(raised.value)) == [extra]


def test_torch_out_of_memory_is_one_line(monkeypatch):
    torch = need("torch")
    evaluate = make_evaluator(PROBLEM, "torch", device="cpu")

    def full(*_, **__):
        raise torch.cuda.OutOfMemoryError("CUDA out of memory. Tried to allocate 256.00 MiB.\nSee the documentation")

    monkeypatch.setattr(torch, "zeros", full)
    with pytest.raises(
        BackendError, match=r"^torch failed on cpu \(CUDA out of memory\); free it, or use backend=numba$"
    ):
        evaluate([[0, 1]])
