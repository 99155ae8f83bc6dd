"""The decorators that mark a loop for compiling, and the choice between interpreting and compiling it.

Using a decorator imports nothing: Numba is loaded by the first call that needs it.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from gpuge.compiled.callees import CALLEES, Callee
from gpuge.compiled.state import load_numba, numba_was_tried, preparing

Function = TypeVar("Function", bound=Callable[..., Any])

# Loading Numba takes most of a second and compiling takes many, so a small job ends sooner in plain Python.
INTERPRETER_SECONDS = 1.0  # Once kernels have been interpreted for this much processor time in all, they are compiled.
_MOST_INTERPRETED_ELEMENTS = 20_000  # A call whose arguments have more array elements is compiled.


class KernelCall(NamedTuple):
    """A call to a kernel, as `recording` lists it."""

    kernel: "Kernel"
    arguments: tuple[Any, ...]


class _Nesting(threading.local):
    """Whether this thread is inside an interpreted kernel, so that a nested one loads nothing and is timed once."""

    interpreting = False


_nesting = _Nesting()
_interpreted_seconds = 0.0
_recorded: list[KernelCall] | None = None


class Kernel:
    """A function that Python calls, and that is interpreted until compiling it pays.

    Interpreted or compiled, it must give the same bits.
    """

    def __init__(self, body: Callable[..., Any], allocates: bool) -> None:
        update_wrapper(self, body)
        self.callee = Callee(body, allocates)
        CALLEES[self] = self.callee
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is not None:
            return self._dispatcher(*arguments)
        if _nesting.interpreting:
            return self.callee.body(*arguments)
        if _recorded is not None:
            _recorded.append(KernelCall(self, arguments))
        elif not _is_worth_interpreting(arguments) and load_numba() is None:  # None means that Numba works.
            return self.dispatcher(*arguments)
        return self._interpret(arguments)

    @property
    def dispatcher(self) -> Any:
        """Numba's dispatcher for this kernel. It is made on first use, and then takes every call."""
        if self._dispatcher is None:
            with preparing():
                from gpuge.compiled.compiler import compiler

                if self._dispatcher is None:  # Another thread may have made it while this one waited.
                    self._dispatcher = compiler().make_dispatcher(self.callee)
        return self._dispatcher

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        """Run the body as plain Python, and count its processor time toward `INTERPRETER_SECONDS`."""
        global _interpreted_seconds
        start = time.thread_time()
        _nesting.interpreting = True
        try:
            with np.errstate(all="ignore"):  # Machine code is silent too, and the random streams wrap on purpose.
                return self.callee.body(*arguments)
        finally:
            _nesting.interpreting = False
            _interpreted_seconds += time.thread_time() - start


def _is_worth_interpreting(arguments: tuple[Any, ...]) -> bool:
    """Return whether this call is small, in a process that has neither tried Numba nor interpreted for long."""
    if numba_was_tried() or _interpreted_seconds >= INTERPRETER_SECONDS:
        return False
    return _count_elements(arguments) <= _MOST_INTERPRETED_ELEMENTS


def _count_elements(value: object) -> int:
    """Return the number of elements in an array, or in all the arrays of a nested tuple."""
    if isinstance(value, tuple):
        return sum(map(_count_elements, value))
    return getattr(value, "size", 0)


@contextmanager
def recording() -> Iterator[list[KernelCall]]:
    """Interpret the kernels that this process has not loaded, and list the calls to them."""
    global _recorded
    _recorded = []
    try:
        yield _recorded
    finally:
        _recorded = None


def compiled(function: Function) -> Function:
    """Mark a kernel: a function that is compiled when first needed, and cached on disk.

    It may allocate and return arrays; if it need not, `leaf` is cheaper. Once compiled, it releases the GIL. Without
    Numba it stays plain Python.
    """
    return cast(Function, Kernel(function, allocates=True))


def leaf(function: Function) -> Function:
    """Mark a kernel, as `compiled` does, that neither allocates nor returns an array.

    It compiles sooner, and Numba counts no references in it; those cost more than a short function's work.
    """
    return cast(Function, Kernel(function, allocates=False))


def inner(function: Function) -> Function:
    """Mark a function that only kernels call, and that neither allocates nor returns an array.

    It is linked into each kernel that calls it, and has no separate file in the cache.
    """
    CALLEES[function] = Callee(function)
    return function


def native(generator: str) -> Callable[[Function], Function]:
    """Mark an intrinsic: an operation that Numba lacks, and only kernels call. Its Python body is its definition.

    `generator` names a "module:function" that takes the arguments' Numba types, and returns the result's type and
    a function that emits the LLVM instructions.
    """

    def declare(function: Function) -> Function:
        CALLEES[function] = Callee(function, generator=generator)
        return function

    return declare
