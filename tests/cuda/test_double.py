"""The double takes only what the real CuPy takes."""

import ast
import inspect
import re
from functools import reduce

import pytest

from tests.cuda.cupy_double import make_cupy
from tests.tools import need

DOUBLE = make_cupy(host=None)


def resolve(root, path):
    return reduce(getattr, path.split("."), root)


def real_parameters(function):
    """Cython keeps a signature as a docstring's first line, with C types before the names."""
    try:
        return list(inspect.signature(function).parameters)
    except ValueError:
        text = function.__doc__.splitlines()[0].partition(" ->")[0].partition("(")[2]
        call = ast.parse("def f(" + re.sub(r"\b\w+ (?=\w)", "", text) + ": pass").body[0].args
        return [argument.arg for argument in call.args + call.kwonlyargs]


@pytest.mark.parametrize(
    "path",
    [
        *("RawModule", "RawModule.get_function", "cuda.Device", "cuda.Stream", "cuda.Stream.synchronize"),
        *("cuda.Event.record", "cuda.Event.synchronize", "cuda.get_current_stream", "cuda.driver.ctxGetCurrent"),
        *("asarray", "zeros", "ascontiguousarray", "from_dlpack", "ndarray.get", "ndarray.__dlpack_device__"),
        *("cuda.Event", "cuda.Memory", "cuda.MemoryPointer", "cuda.alloc_pinned_memory"),
        *(f"cuda.runtime.{name}" for name, value in vars(DOUBLE.cuda.runtime).items() if callable(value)),
    ],
)
def test_signatures_match(path):
    real = real_parameters(resolve(need("cupy"), path))
    double = inspect.signature(resolve(DOUBLE, path)).parameters.values()
    positional = [parameter.name for parameter in double if parameter.kind != parameter.KEYWORD_ONLY]
    assert positional == real[: len(positional)]
    assert {parameter.name for parameter in double} <= set(real)


def test_launches_constants_and_contexts_match():
    cupy = need("cupy")
    assert "__call__(self, grid, block, args, \\*, shared_mem=0)" in cupy.RawKernel.__call__.__doc__
    for name in "memcpyHostToDevice", "memcpyDeviceToHost":
        assert getattr(cupy.cuda.runtime, name) == getattr(DOUBLE.cuda.runtime, name)
    assert all(hasattr(kind, "__enter__") for kind in (cupy.cuda.Device, cupy.cuda.Stream))
    assert all(hasattr(cupy.cuda.MemoryPointer, name) for name in ("ptr", "__add__")) and cupy.cuda.Stream.null.ptr == 0
    assert issubclass(cupy.cuda.runtime.CUDARuntimeError, RuntimeError)
    assert issubclass(cupy.cuda.driver.CUDADriverError, RuntimeError)


def test_real_pinned_memory_reads_as_an_array():
    cupy = need("cupy")
    np = need("numpy")
    backing = np.arange(8, dtype=np.int32)
    memory = cupy.cuda.PinnedMemory(0)
    memory.ptr = backing.ctypes.data
    memory.size = backing.nbytes
    try:
        view = np.frombuffer(cupy.cuda.PinnedMemoryPointer(memory, 0), np.int32, 5)
        assert view.tolist() == [0, 1, 2, 3, 4] and view.flags.writeable
    finally:
        memory.ptr = 0  # It is not CUDA's to free.
