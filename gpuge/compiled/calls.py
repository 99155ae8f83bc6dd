"""Teaches Numba the calls between our functions.

Numba would optimise each callee and make machine code of it, then do both again inside every caller, and all that
once for each constant argument. Here a callee is only translated, once, and its kernel is optimised as a whole.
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
    return {"nopython": True, "_nrt": callee.allocates, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def translate(callee: Callee, arguments: tuple[Any, ...]) -> Any:
    """Numba's compile result for arguments of these types."""
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), options(callee) | {"no_cpython_wrapper": True})
    flags.no_compile = True
    typing = cpu_target.typing_context
    target = cpu_target.target_context
    library = Translation(target.codegen(), callee.body.__qualname__)
    return compiler.compile_extra(typing, target, callee.body, arguments, None, flags, {}, library)


def _widened(kind: Any) -> Any:
    """Numba computes with 64-bit integers anyway, so one translation serves every signed width and constant."""
    kind = types.unliteral(kind)
    if isinstance(kind, types.Integer) and kind.signed:
        return types.int64
    return kind


def _implementation(callee: Callee, arguments: tuple[Any, ...]) -> tuple[Any, Callable[..., Any]]:
    if callee.generator:
        return resolve_name(callee.generator)(*arguments)
    translation = translate(callee, arguments)

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.add_linking_libs([translation.library])
        return context.call_internal(builder, translation.fndesc, signature, values)

    return translation.signature.return_type, call


def register_callees() -> None:
    """Those of the modules imported since the last call."""
    for function in CALLEES.keys() - _registered:
        _register(function, CALLEES[function])
        _registered.add(function)


def withdraw_callees() -> None:
    """Leave the calls to whoever registers these functions next. Numba itself cannot forget a registration."""
    _registered.clear()


def _register(function: Callable[..., Any], callee: Callee) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if function not in _registered:
                return None
            assert not keywords, "kernels pass arguments by position"
            arguments = tuple(map(_widened, arguments))
            return _implementation(callee, arguments)[0](*arguments)

    @lower_builtin(function, types.VarArg(types.Any))
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _implementation(callee, signature.args)[1](context, builder, signature, values)
