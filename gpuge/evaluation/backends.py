"""Chooses a backend, and says why."""

import ctypes
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from operator import attrgetter
from pathlib import Path

from gpuge.arrays import Singles
from gpuge.compiled import NUMBA_FAULT
from gpuge.errors import BackendError, InputError, first_line, install_hint, require_choice
from gpuge.evaluation.cupy_backend import CudaDevice, CupyReduction
from gpuge.evaluation.evaluator import Evaluator, LayeredEvaluator, Reduction
from gpuge.evaluation.layers import build_layers
from gpuge.evaluation.numpy_backend import NumpyReduction
from gpuge.evaluation.self_check import SelfChecked
from gpuge.problem import Problem

BACKENDS = ("auto", "cupy", "torch", "numba", "numpy")

_CPU = f"the CPU ({platform.machine()})"

Device = str | int | None


@dataclass(frozen=True)
class Backend:
    name: str
    device: str
    # Takes a layer's tiles, p and the number of evaluations to expect.
    make_reduction: Callable[[Singles, int, float], Reduction]
    reason: str = ""

    def evaluator(self, problem: Problem, evaluations: float, check: Callable[[], None] = lambda: None) -> Evaluator:
        """`check` may raise to give up."""
        return LayeredEvaluator(
            problem,
            build_layers(problem, check),
            lambda tiles: self.make_reduction(tiles, problem.p, evaluations),
            self.name,
            self.reason,
        )


def make_evaluator(
    problem: Problem, backend: str = "auto", *, device: Device = None, evaluations: float = 100_000
) -> Evaluator:
    """An evaluator for `problem`. Its fitness is bit-identical on every backend.

    `evaluations`, the number of individuals that it will cost in all, decides how much preparation pays.
    """
    return choose_backend(backend, device).evaluator(problem, evaluations)


def choose_backend(backend: str, device: Device) -> Backend:
    """A backend or device asked for by name never falls back."""
    require_choice("backend", backend, BACKENDS)
    if backend != "auto":
        chosen = _OPENERS[backend](device)
        return replace(chosen, reason=f"asked for by name, on {chosen.device}")
    faults = []
    if device == "cpu":
        faults.append("device=cpu")
    elif device is None and not _may_have_gpu():
        faults.append("no GPU driver was found")
    else:
        for opener in _open_cupy, _open_torch_gpu:
            try:
                chosen = opener(device)
                return replace(chosen, reason="; ".join([f"on {chosen.device}", *faults]))
            except (BackendError, InputError) as error:
                faults.append(str(error))
        if device is not None:
            raise BackendError(f"no backend can use device={device}: {'; '.join(faults)}")
    if NUMBA_FAULT:
        return replace(_open_numpy(None), reason="; ".join([*faults, NUMBA_FAULT]))
    return replace(_open_numba(None), reason="; ".join(faults))


def gpu_count(backend: str) -> int:
    """How many CUDA devices `backend` could use."""
    if backend in ("numba", "numpy") or not _may_have_gpu():
        return 0
    for name, counter in ("cupy", "cuda.runtime.getDeviceCount"), ("torch", "cuda.device_count"):
        with suppress(Exception):  # Not installed, or with no driver.
            if backend in ("auto", name) and (count := attrgetter(counter)(import_module(name))()):
                return int(count)
    return 0


def _may_have_gpu() -> bool:
    """A quick look, which spares a machine without one the seconds that importing CuPy and torch takes."""
    apple_silicon = (sys.platform, platform.machine()) == ("darwin", "arm64")
    if sys.modules.get("cupy") or sys.modules.get("torch") or apple_silicon or Path("/dev/kfd").exists():
        return True
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _open_cupy(device: Device) -> Backend:
    number = "0" if device in (None, "cuda") else str(device).removeprefix("cuda:")
    if not number.isdecimal():
        raise InputError(f"device is {device!r} but CuPy takes a GPU's number; give device=0, say")
    extras = f"{install_hint('cuda13')}, or [cuda12] for a driver older than 580"
    try:
        cupy = import_module("cupy")
    except Exception as error:  # A broken installation raises more than ImportError.
        raise BackendError(f"CuPy does not import ({first_line(error)}); {extras}") from None
    try:
        gpu = CudaDevice(cupy, int(number))
    except BackendError:
        raise
    except Exception as error:  # CuPy imports without a driver or a compiler, and fails only when used.
        raise BackendError(
            f"CuPy has no working GPU ({first_line(error)}); check the driver with nvidia-smi, then {extras}"
        ) from None
    return Backend("cupy", gpu.name, lambda tiles, p, _: SelfChecked(CupyReduction(tiles, p, gpu), tiles, gpu.name))


def _open_torch(device: Device, needs_gpu: bool = False) -> Backend:
    try:
        from gpuge.evaluation.torch_backend import TorchReduction, open_device
    except (ImportError, OSError) as error:
        raise BackendError(f"torch does not import ({first_line(error)}); {install_hint('torch')}") from None
    opened = open_device(device)
    if opened.type != "cpu":
        name = f"torch device {opened}"
        return Backend("torch", name, lambda tiles, *_: SelfChecked(TorchReduction(tiles, opened), tiles, name))
    if needs_gpu:
        raise BackendError("torch sees no GPU")
    return Backend("torch", _CPU, lambda tiles, *_: TorchReduction(tiles, opened))


def _open_torch_gpu(device: Device) -> Backend:
    return _open_torch(device, needs_gpu=True)


def _open_numba(device: Device) -> Backend:
    _require_cpu("numba", device)
    if NUMBA_FAULT:
        raise BackendError(f"{NUMBA_FAULT}; repair Numba or use backend=numpy")
    from gpuge.evaluation.numba_backend import numba_reduction

    return Backend("numba", _CPU, numba_reduction)


def _open_numpy(device: Device) -> Backend:
    _require_cpu("numpy", device)
    return Backend("numpy", _CPU, lambda tiles, *_: NumpyReduction(tiles))


def _require_cpu(backend: str, device: Device) -> None:
    if device not in (None, "cpu"):
        raise InputError(f"device is {device!r} but backend {backend} runs on the CPU; drop one of them")


_OPENERS: dict[str, Callable[[Device], Backend]] = {
    "cupy": _open_cupy,
    "torch": _open_torch,
    "numba": _open_numba,
    "numpy": _open_numpy,
}
