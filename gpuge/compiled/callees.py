"""The registry of the functions that compiled code may call. Registering one does not import Numba."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Callee(NamedTuple):
    """What is needed to compile a function."""

    body: Callable[..., Any]
    """The plain Python function."""
    allocates: bool = False
    """Whether it may allocate or return arrays, which needs Numba's reference counting."""
    generator: str | None = None
    """The "module:function" that emits its LLVM instructions. If there is one, the body is not compiled."""


CALLEES: dict[Callable[..., Any], Callee] = {}
"""The key is the object by which other functions call the callee: what its decorator returned."""
