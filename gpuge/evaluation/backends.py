"""Chooses the backend on which populations are evaluated, and records the reason for the choice."""

import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from operator import attrgetter

from gpuge.compiled import load_numba
from gpuge.errors import BackendError, InputError, first_line, install_hint, require_choice
from gpuge.evaluation.dense_kernel import tile_width
from gpuge.evaluation.drivers import cupy_install_hint, may_have_gpu
from gpuge.evaluation.evaluator import Evaluator, LayeredEvaluator
from gpuge.evaluation.fastest import FastestEvaluator, fallback_reason
from gpuge.evaluation.layers import TILE, build_layers, require_table_memory
from gpuge.evaluation.near_rows import may_skip
from gpuge.evaluation.numba_backend import numba_reduction
from gpuge.evaluation.numpy_backend import NumpyReduction
from gpuge.evaluation.reduction import Reduction
from gpuge.evaluation.self_check import SelfChecked
from gpuge.evaluation.tiled_table import TiledTable
from gpuge.model import MinSum, Model
from gpuge.model.black_box import BlackBox
from gpuge.problem import Problem
from gpuge.problem.problem import require_p
from gpuge.system.tensors import NUMPY, ArrayLibrary

BACKENDS = ("auto", "cupy", "torch", "numba", "numpy")
_SKIPPING_BACKENDS = ("cupy", "numba")  # The others read every median's costs.

CPU = f"the CPU ({platform.machine()})"

Device = str | int | None


@dataclass(frozen=True)
class Backend:
    """A library and a device on which evaluators can be made."""

    name: str
    device: str
    make_reduction: Callable[[TiledTable], Reduction]
    reason: str = ""
    """Why this backend was chosen, in a few words."""
    cpu_backend: "Backend | None" = None
    """The backend on the CPU against which a GPU is timed, if `auto` found that GPU."""
    arrays: ArrayLibrary = NUMPY
    """The arrays that it hands to a user's function."""

    @property
    def on_gpu(self) -> bool:
        return self.device != CPU

    def suited_to(self, model: Model) -> "Backend":
        """Return the backend that is to run the model.

        A user's function can be written for NumPy and CuPy at once, but not for torch too, so `auto` spares it torch.
        """
        if isinstance(model.form, BlackBox) and self.name == "torch" and self.cpu_backend:
            return replace(self.cpu_backend, reason="an Objective gets torch's arrays only with backend=torch")
        return self

    def evaluator(self, model: Model, evaluations: float, check: Callable[[], None] = lambda: None) -> Evaluator:
        """Return an evaluator for the model, prepared for about `evaluations` individuals in all.

        `check` is called while the costs are rounded, and may raise to give up.
        """
        if isinstance(model.form, BlackBox):
            from gpuge.evaluation.black_box_evaluator import BlackBoxEvaluator

            return BlackBoxEvaluator(model, check, backend=self.name, reason=self.reason, device=self.device)
        width = TILE
        if self.name == "numba":
            width = tile_width(model.n_sites)
        order = None
        if self.name in _SKIPPING_BACKENDS and may_skip(model, evaluations):
            from gpuge.evaluation.tiling import neighbours_in_order

            order = neighbours_in_order(model.costs, check)
        else:  # The whole table will be needed, so one that is too large is refused before any pass over it.
            require_table_memory(model.n_demand, model.n_sites)
        layers = build_layers(model, check, width, order)
        tables = [TiledTable(layer, evaluations) for layer in layers]

        def evaluator_on(backend: Backend) -> Evaluator:
            reductions = list(map(backend.make_reduction, tables))
            return LayeredEvaluator(
                model, layers, reductions, backend=backend.name, reason=backend.reason, device=backend.device
            )

        try:
            evaluator = evaluator_on(self)
            if self.cpu_backend:
                evaluator = FastestEvaluator(model, gpu=evaluator, cpu=evaluator_on(self.cpu_backend))
        except BackendError as error:
            if self.cpu_backend is None:
                raise
            evaluator = evaluator_on(replace(self.cpu_backend, reason=fallback_reason(error)))
        if self.on_gpu:  # A search then has two batches in flight, and could not resume if it gave up between them.
            for layer in layers:
                layer.check = lambda: None
        return evaluator


NUMBA = Backend("numba", CPU, numba_reduction)


def make_evaluator(
    problem: Problem, backend: str = "auto", *, device: Device = None, evaluations: float = 100_000
) -> Evaluator:
    """Return an evaluator for `problem`. Except under an Objective, its fitness is bit-identical on every backend.

    `evaluations`, the number of individuals that it will evaluate in all, decides how much preparation pays.
    """
    if not isinstance(problem.model.form, MinSum | BlackBox):
        raise InputError(f"an evaluator adds up costs, which goal={problem.goal.name} does not; use solve")
    if problem.capacities:
        raise InputError("an evaluator sends each point to its nearest site, which ignores capacities; use solve")
    require_p(problem)
    chosen = choose_backend(backend, device).suited_to(problem.model)
    problem = problem.under(None, problem.goal.with_array_library(chosen.arrays))
    return chosen.evaluator(problem.tabulated().model, evaluations)


def choose_backend(backend: str, device: Device, assigned: Device = None) -> Backend:
    """Return the named backend, or for `auto` the first that works of CuPy, torch on a GPU, Numba and NumPy.

    A backend or device asked for by name never falls back. `assigned` is the GPU to try if no device is named.
    """
    require_choice("backend", backend, BACKENDS)
    wanted = device
    if wanted is None:
        wanted = assigned
    if backend != "auto":
        chosen = _OPENERS[backend](wanted)
        return replace(chosen, reason=f"asked for by name, on {chosen.device}")
    if device == "cpu":
        return _best_on_cpu(["device=cpu"])
    if device is None and not may_have_gpu():
        return _best_on_cpu(["no GPU driver was found"])
    faults: list[str] = []
    for opener in _open_cupy, _open_torch_gpu:
        try:
            chosen = opener(wanted)
            cpu_backend = None
            if device is None:
                cpu_backend = _best_on_cpu([])
            return replace(chosen, reason="; ".join([f"on {chosen.device}", *faults]), cpu_backend=cpu_backend)
        except (BackendError, InputError) as error:
            faults.append(str(error))
    if device is not None:
        raise BackendError(f"no backend can use device={device}: {'; '.join(faults)}")
    return _best_on_cpu(faults)


def _best_on_cpu(faults: list[str]) -> Backend:
    """Return Numba's backend, or NumPy's if Numba does not load. `faults` are the reasons why no GPU is used."""
    if fault := load_numba():
        return replace(_open_numpy(None), reason="; ".join([*faults, fault]))
    return replace(_open_numba(None), reason="; ".join(faults))


def gpu_count(backend: str) -> int:
    """Return how many CUDA devices `backend` could use."""
    if backend in ("numba", "numpy") or not may_have_gpu():
        return 0
    for library, counter in ("cupy", "cuda.runtime.getDeviceCount"), ("torch", "cuda.device_count"):
        if backend not in ("auto", library):
            continue
        with suppress(Exception):  # The library may not be installed, or may have no driver.
            count_devices = attrgetter(counter)(import_module(library))
            if count := count_devices():
                return int(count)
    return 0


def _open_cupy(device: Device) -> Backend:
    """Return CuPy's backend on that GPU, or raise an error that says how to make it work."""
    from gpuge.evaluation.cuda_device import CudaDevice
    from gpuge.evaluation.cupy_backend import cupy_reduction

    if device in (None, "cuda"):
        number = "0"
    else:
        number = str(device).removeprefix("cuda:")
    if not number.isdecimal():
        raise InputError(f"device is {device!r} but CuPy takes a GPU's number; give device=0, say")
    try:
        cupy = import_module("cupy")
    except Exception as error:  # A broken installation raises more than ImportError.
        raise BackendError(f"CuPy does not import ({first_line(error)}); {cupy_install_hint(int(number))}") from None
    try:
        gpu = CudaDevice(cupy, int(number))
    except BackendError:
        raise
    except Exception as error:  # CuPy imports without a driver or a compiler, and fails only when used.
        fix = f"check the driver with nvidia-smi, then {cupy_install_hint(int(number))}"
        raise BackendError(f"CuPy has no working GPU ({first_line(error)}); {fix}") from None
    arrays = ArrayLibrary("cupy", f"cuda:{number}")
    return Backend("cupy", gpu.name, lambda table: cupy_reduction(table, gpu), arrays=arrays)


def _open_torch(device: Device, needs_gpu: bool = False) -> Backend:
    """Return torch's backend on that device. On a GPU, a sample of its sums is checked against NumPy's."""
    try:
        from gpuge.evaluation.torch_backend import TorchReduction, open_device
    except (ImportError, OSError) as error:
        raise BackendError(f"torch does not import ({first_line(error)}); {install_hint('torch')}") from None
    opened = open_device(device)
    arrays = ArrayLibrary("torch", str(opened))
    if opened.type != "cpu":
        name = f"torch device {opened}"

        def checked_reduction(table: TiledTable) -> Reduction:
            return SelfChecked(TorchReduction(table.tiles, opened), NumpyReduction(table.tiles), name)

        return Backend("torch", name, checked_reduction, arrays=arrays)
    if needs_gpu:
        raise BackendError("torch sees no GPU")
    return Backend("torch", CPU, lambda table: TorchReduction(table.tiles, opened), arrays=arrays)


def _open_torch_gpu(device: Device) -> Backend:
    return _open_torch(device, needs_gpu=True)


def _open_numba(device: Device) -> Backend:
    _require_cpu("numba", device)
    if fault := load_numba():
        raise BackendError(f"{fault}; repair Numba or use backend=numpy")
    return NUMBA


def _open_numpy(device: Device) -> Backend:
    _require_cpu("numpy", device)
    return Backend("numpy", CPU, lambda table: NumpyReduction(table.tiles))


def _require_cpu(backend: str, device: Device) -> None:
    if device not in (None, "cpu"):
        raise InputError(f"device is {device!r} but backend {backend} runs on the CPU; drop one of them")


_OPENERS: dict[str, Callable[[Device], Backend]] = {
    "cupy": _open_cupy,
    "torch": _open_torch,
    "numba": _open_numba,
    "numpy": _open_numpy,
}
