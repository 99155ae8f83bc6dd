"""What a kernel's machine code is made from, so that the disk cache notices any change in it.

Numba freezes each global that a function reads into its code, and each named tuple's field into a position. Its
cache looks only at the kernel's file, and knows a named tuple only by its class's name and its fields' types.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from enum import Enum, EnumType
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType, ModuleType, NoneType
from typing import Any

import numpy as np
from numba import types

from gpuge.compiled.callees import CALLEES, Callee

# No edit changes these. They are not searched, since what they hold depends on which of their parts have been imported.
_LIBRARIES = {"numpy", "numba", *sys.stdlib_module_names}
# Values of these types have a repr that is exact, and the same in every process.
_LITERALS = (NoneType, int, float, complex, str, bytes, slice, range, np.dtype, types.Type)


def source_digest(kernel: Callee) -> str:
    """Return a digest of the kernel, of all that it calls, of the values that they read, and of `gpuge.compiled`."""
    reached = {kernel}
    waiting = [kernel]
    while waiting:
        for callee in _callees(waiting.pop()) - reached:
            reached.add(callee)
            waiting.append(callee)
    return _digest("\n".join([_compiler_digest(), *sorted(map(_function_digest, reached))]).encode())


def describe_type(numba_type: Any) -> str:
    """Return the name of a Numba type, with the class and the fields of every named tuple in it."""
    if isinstance(numba_type, types.BaseTuple):
        tuple_class = _describe(getattr(numba_type, "instance_class", tuple))
        items = ", ".join(map(describe_type, numba_type))
        return f"{tuple_class}[{items}]"
    if isinstance(numba_type, types.Container):
        return f"{numba_type} of {describe_type(numba_type.dtype)}"
    return str(numba_type)


def _callees(callee: Callee) -> set[Callee]:
    """Return the registered functions to which this one refers directly."""
    return {CALLEES[value] for value in _values_read(callee).values() if _is_callee(value)}


def _is_callee(value: Any) -> bool:
    return callable(value) and value in CALLEES


@cache
def _function_digest(callee: Callee) -> str:
    """Return a digest of one function's file and of the values that it reads, without those of its callees."""
    values = _values_read(callee)
    lines = [_describe(callee.body), _file_digest(inspect.getfile(callee.body))]
    if callee.generator:
        # The generator may leave its work to any function of its module, so all of that module's globals count.
        module = import_module(callee.generator.partition(":")[0])
        lines.append(_file_digest(inspect.getfile(module)))
        values = values | {f"llvm {name}": value for name, value in vars(module).items() if not name.startswith("__")}
    lines += [f"{name} = {_describe(value)}" for name, value in sorted(values.items())]
    return _digest("\n".join(lines).encode())


@cache
def _values_read(callee: Callee) -> dict[str, Any]:
    """Return by name the globals, module attributes, closure variables and defaults that a function may read."""
    body = callee.body
    code = body.__code__
    names = set(_names(code))
    scope = {name: body.__globals__[name] for name in names if name in body.__globals__}
    scope |= {name: cell.cell_contents for name, cell in zip(code.co_freevars, body.__closure__ or (), strict=True)}
    return dict(_with_attributes(scope, names, ())) | {"default arguments": body.__defaults__}


def _names(code: CodeType) -> Iterator[str]:
    """Yield the names of globals and attributes in the code, and in its comprehensions and nested functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _with_attributes(
    scope: Mapping[str, Any], names: set[str], parents: tuple[ModuleType, ...]
) -> Iterator[tuple[str, Any]]:
    """Yield the items of `scope`, and under dotted names those attributes of its modules that are among `names`.

    `parents` are the modules through which `scope` was reached. They are not entered again.
    """
    for name, value in scope.items():
        yield name, value
        if isinstance(value, ModuleType) and value not in parents and value.__name__.split(".")[0] not in _LIBRARIES:
            attributes = {f"{name}.{key}": vars(value)[key] for key in names if key in vars(value)}
            yield from _with_attributes(attributes, names, (*parents, value))


def _describe(value: Any) -> str:
    """Return text that differs between any two values that Numba would compile differently."""
    if isinstance(value, np.ndarray | np.generic):
        return f"{type(value).__name__}({value.dtype!r}, {value.shape}, {value.strides}, {_digest(value.tobytes())})"
    if isinstance(value, tuple):
        return f"{_describe(type(value))}({', '.join(map(_describe, value))})"
    if isinstance(value, Enum):
        return f"{_describe(type(value))}.{value.name}"
    if isinstance(value, _LITERALS):
        return repr(value)
    if not (callable(value) or isinstance(value, ModuleType)) or not hasattr(value, "__name__"):
        return type(value).__name__  # Compiled code cannot read such an object.
    name = f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', value.__name__)}"
    if isinstance(value, EnumType):
        members: Mapping[str, Enum] = value.__members__
        return name + _describe(tuple((key, member.value) for key, member in members.items()))
    if isinstance(value, type) and hasattr(value, "_fields"):
        return name + _describe((value._fields, value.__new__.__defaults__))
    return name


@cache
def _compiler_digest() -> str:
    """Return the digests of this package's files, which decide how every kernel is compiled."""
    return "".join(_file_digest(str(path)) for path in sorted(Path(__file__).parent.glob("*.py")))


@cache
def _file_digest(path: str) -> str:
    return _digest(Path(path).read_bytes())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
