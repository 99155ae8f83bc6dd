"""Registers with Numba how to type and lower the calls between our functions.

Numba would optimise each callee and make machine code of it, then do both again inside every caller, and all that
once for each constant argument. Here a callee is only translated to unoptimised LLVM IR, once for each signature, and
its kernel is optimised as a whole.
"""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from gpuge.compiled.callees import CALLEES, Callee
from gpuge.compiled.libraries import Translation

_registered: set[Callable[..., Any]] = set()


def options(callee: Callee) -> dict[str, Any]:
    """Return Numba's options for compiling a function. `_nrt` turns on allocation and reference counting."""
    return {"nopython": True, "_nrt": callee.allocates, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def translate(callee: Callee, arguments: tuple[Any, ...]) -> Any:
    """Translate a function to LLVM IR for arguments of these types, and return Numba's compile result."""
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), options(callee) | {"no_cpython_wrapper": True})
    flags.no_compile = True
    typing = cpu_target.typing_context
    target = cpu_target.target_context
    library = Translation(target.codegen(), callee.body.__qualname__)
    return compiler.compile_extra(typing, target, callee.body, arguments, None, flags, {}, library)


def _widened(numba_type: Any) -> Any:
    """Return the type without any literal value, and int64 for a signed integer.

    Numba computes with 64-bit integers anyway, so one translation serves every signed width and constant.
    """
    numba_type = types.unliteral(numba_type)
    if isinstance(numba_type, types.Integer) and numba_type.signed:
        return types.int64
    return numba_type


def _implementation(callee: Callee, arguments: tuple[Any, ...]) -> tuple[Any, Callable[..., Any]]:
    """Return the result's type for arguments of these types, and a function that emits the call into its caller."""
    if callee.generator:
        return resolve_name(callee.generator)(*arguments)
    translation = translate(callee, arguments)

    def emit_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.add_linking_libs([translation.library])
        return context.call_internal(builder, translation.fndesc, signature, values)

    return translation.signature.return_type, emit_call


def register_callees() -> None:
    """Register with Numba the callees of the modules that have been imported since the last call."""
    for function in CALLEES.keys() - _registered:
        _register(function, CALLEES[function])
        _registered.add(function)


def withdraw_callees() -> None:
    """Leave the calls to whoever registers these functions next. Numba itself cannot forget a registration."""
    _registered.clear()


def _register(function: Callable[..., Any], callee: Callee) -> None:
    """Give Numba a typing template and a lowering for calls to the function."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if function not in _registered:
                return None
            assert not keywords, "kernels pass arguments by position"
            arguments = tuple(map(_widened, arguments))
            result_type, _ = _implementation(callee, arguments)
            return result_type(*arguments)  # Calling a Numba type makes a signature.

    @lower_builtin(function, types.VarArg(types.Any))
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, emit = _implementation(callee, signature.args)
        return emit(context, builder, signature, values)
