"""Other optimisers' arrays: real torch tensors on the CPU, and the double's CuPy arrays."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from gpuge import InputError, Problem, make_evaluator
from gpuge.evaluation import tiled_table
from tests.tools import need
from tests.truth import scattered, subsets

PROBLEM = scattered(900, 14, 5)
MEDIANS = subsets(20, 14, 5)
BAD_MEDIANS = [
    ([[0, 1, 2, 3, 14]], "is 14, out of range"),
    ([[0, 1, -1, 3, 4]], "is -1"),
    ([[0, 1, 2, 3, 2**32]], "range"),
    ([[0.0, 1, 2, 3, 4]], "integer"),
    ([[True] * 5], "integer"),
    ([0, 1, 2, 3, 4], "shape"),
    ([[0, 1]], "shape"),
]


def reference(problem=PROBLEM, medians=MEDIANS):
    return make_evaluator(problem, "numpy")(medians)


def two_layer_problem():
    costs = np.random.default_rng(0).random((300, 14)) * 1e-3
    costs[5, :11] = 1e30
    return Problem.from_matrix(costs, p=5)


@pytest.mark.parametrize("backend", ["numpy", "numba", "torch"])
@pytest.mark.parametrize("kind", ["int64", "int32", "uint8", "uint16"])
@pytest.mark.parametrize("problem", [PROBLEM, two_layer_problem()])
def test_a_torch_tensor_gives_either_kind_of_fitness(backend, kind, problem):
    torch = need("torch")
    evaluate = make_evaluator(problem, backend, device="cpu")
    tensor = torch.from_numpy(np.asfortranarray(MEDIANS.astype(kind)))
    assert isinstance(evaluate(tensor), np.ndarray) and evaluate.on_device(tensor).dtype == torch.float64
    for fitness in evaluate(tensor), evaluate.on_device(tensor).numpy(), evaluate.on_device(MEDIANS):
        np.testing.assert_array_equal(fitness, reference(problem))
    assert evaluate.on_device(tensor[:0]).shape == (0,)


def test_torch_works_on_a_torch_tensor_without_numpy(monkeypatch):
    torch = need("torch")
    evaluate = make_evaluator(PROBLEM, "torch", device="cpu")
    monkeypatch.setattr(torch.Tensor, "numpy", pytest.fail)
    assert evaluate.on_device(torch.tensor(MEDIANS)).tolist() == reference().tolist()


@pytest.mark.parametrize(("medians", "message"), BAD_MEDIANS)
def test_indices_are_checked_on_the_device(host_cupy, medians, message):
    for library, backend, device in (need("torch"), "torch", "cpu"), (host_cupy(), "cupy", 0):
        with pytest.raises(InputError, match=message):
            make_evaluator(PROBLEM, backend, device=device).on_device(library.asarray(medians))


@pytest.mark.parametrize("backend", ["cupy", "auto"])
@pytest.mark.parametrize("problem", [PROBLEM, two_layer_problem()])
@pytest.mark.parametrize(("evaluations", "depth"), [(0, None), (1e9, None), (1e9, 2)])
def test_cupys_arrays_stay_on_the_device(host_cupy, monkeypatch, backend, problem, evaluations, depth):
    if depth:  # Most individuals then reach the cut-off.
        monkeypatch.setattr(tiled_table, "_tree_depth", lambda *_: depth)
    cupy = host_cupy()
    evaluate = make_evaluator(problem, backend, evaluations=evaluations)
    evaluate.on_device(cupy.asarray(MEDIANS[::-1]))  # The self-check reads a few rows of the first batch.
    cupy.calls()
    fitness = evaluate.on_device(cupy.asarray(MEDIANS))
    assert not [call for call in cupy.calls() if "load" in call]
    np.testing.assert_array_equal(fitness.get(), reference(problem))


@pytest.mark.parametrize(("backend", "device"), [("numba", None), ("cupy", 1), ("torch", "cpu")])
def test_arrays_on_another_device_go_through_the_host(host_cupy, backend, device):
    cupy = host_cupy(devices=2)
    need(backend)
    medians = cupy.asarray(MEDIANS)
    evaluate = make_evaluator(PROBLEM, backend, device=device)
    np.testing.assert_array_equal(evaluate(medians), reference())
    fitness = evaluate.on_device(medians)
    assert fitness.device.id == 0 and fitness.get().tolist() == reference().tolist()


def test_a_torch_tensor_on_the_gpu_is_shared_with_cupy(host_cupy, monkeypatch):
    cupy = host_cupy()

    class Tensor:
        def __init__(self, array):
            self.exported = lambda: array
            self.__dlpack_device__ = array.__dlpack_device__

    monkeypatch.setitem(sys.modules, "torch", SimpleNamespace(__name__="torch", Tensor=Tensor, from_dlpack=Tensor))
    fitness = make_evaluator(PROBLEM, "cupy").on_device(Tensor(cupy.asarray(MEDIANS)))
    assert isinstance(fitness, Tensor) and fitness.exported().get().tolist() == reference().tolist()


@pytest.mark.gpu
@pytest.mark.parametrize("backend", ["cupy", "torch", "auto"])
def test_real_arrays_on_a_real_gpu(backend):
    cupy = need("cupy")
    torch = need("torch")
    evaluate = make_evaluator(PROBLEM, backend)
    for medians in cupy.asarray(MEDIANS), torch.asarray(MEDIANS, device="cuda"):
        fitness = evaluate.on_device(medians)
        assert type(fitness) is type(medians) and fitness.tolist() == reference().tolist()
