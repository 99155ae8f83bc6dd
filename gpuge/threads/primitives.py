"""What compiled code needs to share work between threads. The interpreter runs a team of one, and so few of these."""

from collections.abc import Callable
from typing import Any

from gpuge.arrays import Ints
from gpuge.compiled import native

_LLVM = "gpuge.threads.primitives_llvm"


@native(f"{_LLVM}:bind")
def bind(work: Callable[..., None], arguments: tuple[Any, ...]) -> Any:
    """A job: `work`, an `inner` function, and its last arguments. Compiled, it is two addresses on the stack."""
    return work, arguments


@native(f"{_LLVM}:call")
def call(job: Any, part: int, parts: int) -> None:
    work, arguments = job
    work(part, parts, *arguments)


@native(f"{_LLVM}:atomic_load")
def atomic_load(words: Ints, index: int) -> int:
    return int(words[index])


@native(f"{_LLVM}:atomic_add")
def atomic_add(words: Ints, index: int, change: int) -> int:
    """Returns the old value."""
    return atomic_swap(words, index, words[index] + change)


@native(f"{_LLVM}:atomic_swap")
def atomic_swap(words: Ints, index: int, value: int) -> int:
    """Returns the old value."""
    old = int(words[index])
    words[index] = value
    return old


@native(f"{_LLVM}:pause")
def pause() -> None:
    """Tell the processor that this loop only waits."""


@native(f"{_LLVM}:ring")
def ring(bell: int) -> None:
    """Release one of CPython's locks."""
    raise RuntimeError("only compiled code has helpers to wake")


@native(f"{_LLVM}:wait_for")
def wait_for(bell: int) -> None:
    """Sleep until one of CPython's locks is released, and take it."""
    raise RuntimeError("only compiled code has helpers to wait for")
