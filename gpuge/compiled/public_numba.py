"""Compiles kernels through Numba's public decorators, for a version of Numba that lacks the hooks of dispatcher.py.

The machine code gives the same results and is about as fast. Compiling and loading it take longer.
"""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, wraps
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.extending import lower_builtin, overload, type_callable

from gpuge.compiled.callees import CALLEES, Callee
from gpuge.compiled.fingerprint import source_digest
from gpuge.compiled.state import announce_compiling, preparing

_DIGEST_LETTERS = 16  # In the name of a cache file.
_registered: set[Callable[..., Any]] = set()


def make_dispatcher(callee: Callee) -> Any:
    """Return a function that compiles the kernel for its arguments' types, or loads it, and calls it."""
    _register_listeners()
    _register_callees()
    options = _options(callee) | {"nogil": True}
    try:
        return numba.njit(_named_after_its_sources(callee), cache=True, **options)
    except RuntimeError:  # No folder is writable, so there is nowhere to keep a cache.
        return numba.njit(callee.body, **options)


def cache_for(dispatcher: Any, arguments: tuple[Any, ...]) -> None:
    """Compile the kernel for these arguments' types into the disk cache, so that other processes can load it."""
    dispatcher.compile(tuple(map(numba.typeof, arguments)))


@cache
def translate(callee: Callee, arguments: tuple[Any, ...]) -> Any:
    """Return Numba's compile result for arguments of these types."""
    dispatcher = numba.njit(callee.body, **_options(callee))
    dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]


def _options(callee: Callee) -> dict[str, Any]:
    options: dict[str, Any] = {"error_model": "numpy"}
    if not callee.allocates and _can_skip_reference_counts():
        options["_nrt"] = False
    return options


@cache
def _can_skip_reference_counts() -> bool:
    """Return whether Numba still has the undocumented option `_nrt`.

    Counting references costs more than a short loop's work.
    """
    from numba.core.registry import cpu_target

    return hasattr(cpu_target.options, "_nrt")


def _named_after_its_sources(callee: Callee) -> Callable[..., Any]:
    """Return a copy of the function whose name ends in a digest of all that it is made from.

    Numba's cache notices a change only in the file that defines a kernel. But it keeps a file for each name of a
    function, so a new name makes it compile again.
    """
    body = callee.body
    copy = FunctionType(body.__code__, body.__globals__, body.__name__, body.__defaults__, body.__closure__)
    digest = hashlib.sha256(f"{source_digest(callee)} {_package_stamp()}".encode()).hexdigest()
    copy.__qualname__ = f"{body.__qualname__}_{digest[:_DIGEST_LETTERS]}"
    return copy


@cache
def _package_stamp() -> str:
    """Return text that changes with any file of the package, since a named tuple in an argument may be from any."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    return " ".join(str(path.stat().st_mtime_ns) for path in paths)


def _register_callees() -> None:
    """Register with Numba the callees of the modules that have been imported since the last call."""
    for function in CALLEES.keys() - _registered:
        _register(function, CALLEES[function])
        _registered.add(function)


def _register(function: Callable[..., Any], callee: Callee) -> None:
    if callee.generator:
        _register_generator(function, callee.generator)
    else:
        overload(function, jit_options=_options(callee), strict=False, prefer_literal=False)(lambda *_: callee.body)


def _register_generator(function: Callable[..., Any], generator: str) -> None:
    """Have the "module:function" emit its LLVM straight into each caller, whose stack it may use."""

    @wraps(function)  # Numba reads the parameters from it.
    def result_type(*arguments: Any) -> Any:
        numba_type, _ = resolve_name(generator)(*arguments)
        return numba_type

    type_callable(function)(lambda _: result_type)

    @lower_builtin(function, numba.types.VarArg(numba.types.Any))
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, emit = resolve_name(generator)(*signature.args)
        return emit(context, builder, signature, values)


class _Preparing(event.Listener):
    """Stays within `preparing` while Numba compiles or loads, which stops a job's clock."""

    def __init__(self) -> None:
        self._entered: list[ExitStack] = []

    def on_start(self, _: Any) -> None:
        stack = ExitStack()
        stack.enter_context(preparing())
        self._entered.append(stack)

    def on_end(self, _: Any) -> None:
        if self._entered:
            self._entered.pop().close()


class _Compiling(event.Listener):
    """Tells the listeners of `on_compiling` when Numba starts to compile."""

    def on_start(self, _: Any) -> None:
        announce_compiling()

    def on_end(self, _: Any) -> None:
        pass


@cache
def _register_listeners() -> None:
    """Subscribe to Numba's events, once in a process."""
    event.register("numba:compiler_lock", _Preparing())
    event.register("numba:compile", _Compiling())
