"""The functions that compiled code may call. Listing one needs no Numba."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Callee(NamedTuple):
    """How compiled code calls a function."""

    body: Callable[..., Any]
    allocates: bool = False
    generator: str | None = None  # "module:function" that writes it in LLVM instead.


CALLEES: dict[Callable[..., Any], Callee] = {}
