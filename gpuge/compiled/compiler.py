"""Chooses how Numba is driven: through hooks into its internals, which is quicker, or through its public decorators.

Numba does not promise to keep those hooks, so a version that lacks one falls back to the decorators.
"""

from functools import cache
from importlib import import_module
from pkgutil import resolve_name
from typing import Any, Protocol, cast

import numba

from gpuge.compiled.callees import CALLEES, Callee
from gpuge.errors import GpugeError
from gpuge.system.address_space import is_out_of_address_space

# The latest version on which the tests have passed with the hooks. On a later one they are tried before they are used.
_TESTED_VERSION = (0, 68)
# What dispatcher.py, calls.py and libraries.py call or override. An override of a method that has gone is never called.
HOOKS = (
    "numba.core.caching:FunctionCache._index_key",
    "numba.core.caching:FunctionCache._load_overload",
    "numba.core.caching:IndexDataCacheFile._load_index",
    "numba.core.caching:IndexDataCacheFile.save",
    "numba.core.codegen:JITCodeLibrary._finalize_dynamic_globals",
    "numba.core.codegen:JITCodeLibrary._finalize_final_module",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary._optimize_functions",
    "numba.core.codegen:JITCPUCodegen._module_pass_manager",
    "numba.core.compiler:Compiler.compile_extra",
    "numba.core.compiler:compile_extra",
    "numba.core.registry:CPUDispatcher._compile_for_args",
    "numba.core.registry:cpu_target.options._nrt",
    "numba.core.runtime:rtsys.initialize",
    "numba.core.typing.templates:infer_global",
)


class Compiler(Protocol):
    """The functions of a module that drives Numba."""

    def make_dispatcher(self, callee: Callee) -> Any:
        """Return a function that compiles the kernel for its arguments' types, or loads it, and calls it."""

    def cache_for(self, dispatcher: Any, arguments: tuple[Any, ...]) -> None:
        """Compile the kernel for these arguments' types into the disk cache, so that other processes can load it."""

    def translate(self, callee: Callee, arguments: tuple[Any, ...]) -> Any:
        """Return Numba's compile result for arguments of these types."""


@cache
def compiler() -> Compiler:
    """Return the module that drives Numba in this process."""
    if _has_hooks() and (tuple(numba.version_info.short) <= _TESTED_VERSION or _hooks_work()):
        return cast(Compiler, import_module("gpuge.compiled.dispatcher"))
    return cast(Compiler, import_module("gpuge.compiled.public_numba"))


def _has_hooks() -> bool:
    """Return whether this Numba has every name in `HOOKS`, and the module that uses them can be imported."""
    try:
        for name in HOOKS:
            resolve_name(name)
        import_module("gpuge.compiled.dispatcher")
    except (ImportError, AttributeError) as error:
        if is_out_of_address_space(error):
            raise
        return False
    return True


def _hooks_work() -> bool:
    """Compile or load a small kernel that calls another function, and return whether its result is right."""
    from gpuge.compiled.calls import withdraw_callees
    from gpuge.compiled.dispatcher import make_dispatcher

    CALLEES[_twice] = Callee(_twice)
    try:
        if make_dispatcher(Callee(_twice_and_one))(20) == 41:
            return True
    except (GpugeError, MemoryError):
        raise
    except Exception:  # A hook that has changed may fail in any way.
        pass
    withdraw_callees()
    return False


def _twice(number: int) -> int:
    return 2 * number


def _twice_and_one(number: int) -> int:
    return _twice(number) + 1
