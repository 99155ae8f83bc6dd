"""The operations of primitives.py, in LLVM. Each takes Numba types, and gives the result's type and its writer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpuge.compiled.callees import CALLEES
from gpuge.compiled.compiler import compiler

_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_VOID = ir.VoidType()
_JOB = types.UniTuple(types.int64, 2)
_ENTRY = ir.FunctionType(_VOID, [_INT64] * 3)  # Takes the address of the arguments, the part and the number of parts.
_FULL_BARRIER = 15  # The operand of ARM's isb, which idles about as long as x86's pause.


def bind(work: Any, arguments: Any) -> Any:
    translation = compiler().translate(CALLEES[work.typing_key], (types.int64, types.int64, *arguments))

    def write(context: Any, builder: Any, _: Any, values: Any) -> Any:
        stored = cgutils.alloca_once(builder, values[1].type)
        builder.store(values[1], stored)
        entry = ir.Function(builder.module, _ENTRY, builder.module.get_unique_name("part"))
        entry.linkage = "internal"
        inside = ir.IRBuilder(entry.append_basic_block())
        loaded = cgutils.unpack_tuple(inside, inside.load(inside.inttoptr(entry.args[0], stored.type)))
        context.add_linking_libs([translation.library])
        context.call_internal_no_propagate(
            inside, translation.fndesc, translation.signature, [*entry.args[1:], *loaded]
        )
        inside.ret_void()
        return context.make_tuple(builder, _JOB, [builder.ptrtoint(address, _INT64) for address in (entry, stored)])

    return _JOB, write


def call(*_: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, values: Any) -> Any:
        entry, stored = cgutils.unpack_tuple(builder, values[0])
        builder.call(builder.inttoptr(entry, _ENTRY.as_pointer()), [stored, *values[1:]])
        return context.get_dummy_value()

    return types.none, write


def _word(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


def atomic_load(*_: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_word(context, builder, signature, values), "seq_cst", 8)

    return types.int64, write


def _atomic(operation: str) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw(operation, _word(context, builder, signature, values), values[2], "seq_cst")

    return types.int64, write


def atomic_add(*_: Any) -> Any:
    return _atomic("add")


def atomic_swap(*_: Any) -> Any:
    return _atomic("xchg")


def _call_named(builder: Any, name: str, result: Any, *arguments: Any) -> None:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def pause() -> Any:
    def write(context: Any, builder: Any, *_: Any) -> Any:
        if builder.module.triple.startswith("x86"):
            _call_named(builder, "llvm.x86.sse2.pause", _VOID)
        elif builder.module.triple.startswith(("aarch64", "arm64")):
            _call_named(builder, "llvm.aarch64.isb", _VOID, _INT32(_FULL_BARRIER))
        return context.get_dummy_value()

    return types.none, write


def _on_lock(name: str, result: Any, *further: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, values: Any) -> Any:
        _call_named(builder, name, result, builder.inttoptr(values[0], cgutils.voidptr_t), *further)
        return context.get_dummy_value()

    return types.none, write


def ring(_: Any) -> Any:
    return _on_lock("PyThread_release_lock", _VOID)


def wait_for(_: Any) -> Any:
    return _on_lock("PyThread_acquire_lock", _INT32, _INT32(1))
