"""The intrinsics of primitives.py, in LLVM.

Each public function takes its arguments' Numba types. It returns the result's type, and a function that emits the
instructions.
"""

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
_WAIT_LOCK = 1  # CPython's flag to block until a lock is free.


def bind(work: Any, arguments: Any) -> Any:
    """Store the arguments on the stack, and emit an entry function that loads them and calls `work`."""
    translation = compiler().translate(CALLEES[work.typing_key], (types.int64, types.int64, *arguments))

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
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

    return _JOB, emit


def call_job(*_: Any) -> Any:
    """Call a job's entry function through its address."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        entry, stored = cgutils.unpack_tuple(builder, values[0])
        builder.call(builder.inttoptr(entry, _ENTRY.as_pointer()), [stored, *values[1:]])
        return context.get_dummy_value()

    return types.none, emit


def _word_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the address of `words[index]`, where those are the call's first two arguments."""
    words = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(words.data, [values[1]])


def atomic_load(*_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_word_address(context, builder, signature, values), "seq_cst", align=8)

    return types.int64, emit


def _read_modify_write(operation: str) -> Any:
    """Return the type and the emitter of LLVM's `atomicrmw` with this operation, which gives the old value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw(operation, _word_address(context, builder, signature, values), values[2], "seq_cst")

    return types.int64, emit


def atomic_add(*_: Any) -> Any:
    return _read_modify_write("add")


def atomic_swap(*_: Any) -> Any:
    return _read_modify_write("xchg")


def _call_named(builder: Any, name: str, result: Any, *arguments: Any) -> None:
    """Emit a call to the external function of this name. `result` is the LLVM type that it returns."""
    function_type = ir.FunctionType(result, [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), arguments)


def pause() -> Any:
    """Emit the spin-wait hint of x86 or ARM, and nothing for other processors."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        if builder.module.triple.startswith("x86"):
            _call_named(builder, "llvm.x86.sse2.pause", _VOID)
        elif builder.module.triple.startswith(("aarch64", "arm64")):
            _call_named(builder, "llvm.aarch64.isb", _VOID, _INT32(_FULL_BARRIER))
        return context.get_dummy_value()

    return types.none, emit


def _lock_operation(name: str, result: Any, *further: Any) -> Any:
    """Return the type and the emitter of a call to CPython's `name(lock, *further)`, whose result is dropped."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        _call_named(builder, name, result, builder.inttoptr(values[0], cgutils.voidptr_t), *further)
        return context.get_dummy_value()

    return types.none, emit


def release_semaphore(_: Any) -> Any:
    return _lock_operation("PyThread_release_lock", _VOID)


def acquire_semaphore(_: Any) -> Any:
    return _lock_operation("PyThread_acquire_lock", _INT32, _INT32(_WAIT_LOCK))
