"""The decorators for loops. Using one imports nothing: Numba is loaded by the first call that needs it."""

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
INTERPRETER_SECONDS = 1.0  # Of processor time in all. A process that needs more is better off compiled.
_SMALL = 20_000  # Array elements in one call's arguments.


class Call(NamedTuple):
    kernel: "Kernel"
    arguments: tuple[Any, ...]


class _Nesting(threading.local):
    interpreting = False


_nesting = _Nesting()
_interpreted_seconds = 0.0
_recorded: list[Call] | None = None


class Kernel:
    """A function that Python calls. Interpreted or compiled, it must give the same bits."""

    def __init__(self, body: Callable[..., Any], allocates: bool) -> None:
        update_wrapper(self, body)
        CALLEES[self] = self.callee = Callee(body, allocates)
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is not None:
            return self._dispatcher(*arguments)
        if _nesting.interpreting:
            return self.callee.body(*arguments)
        if _recorded is not None:
            _recorded.append(Call(self, arguments))
        elif not _is_small(arguments) and load_numba() is None:
            return self.dispatcher(*arguments)
        return self._interpret(arguments)

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            with preparing():
                from gpuge.compiled.compiler import compiler

                self._dispatcher = self._dispatcher or compiler().make_dispatcher(self.callee)
        return self._dispatcher

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        global _interpreted_seconds
        start = time.thread_time()
        _nesting.interpreting = True
        try:
            with np.errstate(all="ignore"):  # Machine code is silent too, and the random streams wrap on purpose.
                return self.callee.body(*arguments)
        finally:
            _nesting.interpreting = False
            _interpreted_seconds += time.thread_time() - start


def _is_small(arguments: tuple[Any, ...]) -> bool:
    return not numba_was_tried() and _interpreted_seconds < INTERPRETER_SECONDS and _elements(arguments) <= _SMALL


def _elements(value: object) -> int:
    if isinstance(value, tuple):
        return sum(map(_elements, value))
    return getattr(value, "size", 0)


@contextmanager
def recording() -> Iterator[list[Call]]:
    """Interpret the kernels that this process has not loaded, and list the calls to them."""
    global _recorded
    _recorded = []
    try:
        yield _recorded
    finally:
        _recorded = None


def compiled(function: Function) -> Function:
    """Compiled on first need and cached on disk; it then releases the GIL. Without Numba it stays plain Python."""
    return cast(Function, Kernel(function, allocates=True))


def leaf(function: Function) -> Function:
    """As `compiled`, for a function that allocates and returns no array.

    It compiles sooner, and Numba counts no references in it; those cost more than a short function's own work.
    """
    return cast(Function, Kernel(function, allocates=False))


def inner(function: Function) -> Function:
    """As `leaf`, for a function that only kernels call. It becomes part of each, and costs no file of its own."""
    CALLEES[function] = Callee(function)
    return function


def native(generator: str) -> Callable[[Function], Function]:
    """As `inner`, for an operation that Numba lacks. Its Python body is its definition.

    `generator` names a "module:function" that takes the arguments' Numba types, and gives the result's type and
    a function that writes the LLVM instructions.
    """

    def declare(function: Function) -> Function:
        CALLEES[function] = Callee(function, generator=generator)
        return function

    return declare
