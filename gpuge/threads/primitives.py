"""The intrinsics by which compiled code shares work between threads: closures, atomics and semaphores.

The Python bodies define them, but are not atomic. The interpreter runs a team of one thread, so it needs only `bind`
and `call_job`.
"""

from collections.abc import Callable
from typing import Any

from gpuge.arrays import Ints
from gpuge.compiled import native

_LLVM = "gpuge.threads.primitives_llvm"


@native(f"{_LLVM}:bind")
def bind(work: Callable[..., None], arguments: tuple[Any, ...]) -> Any:
    """Return a job: a closure of the `inner` function `work(part, parts, *arguments)` over its last arguments.

    Compiled, a job is two addresses: of a function, and of the arguments on the caller's stack.
    """
    return work, arguments


@native(f"{_LLVM}:call_job")
def call_job(job: Any, part: int, parts: int) -> None:
    """Run one of the `parts` parts of a job from `bind`."""
    work, arguments = job
    work(part, parts, *arguments)


@native(f"{_LLVM}:atomic_load")
def atomic_load(words: Ints, index: int) -> int:
    """Return `words[index]`. Like the other atomics, it takes an int64 array and is sequentially consistent."""
    return int(words[index])


@native(f"{_LLVM}:atomic_add")
def atomic_add(words: Ints, index: int, change: int) -> int:
    """Add `change` to `words[index]`, and return the old value."""
    return atomic_swap(words, index, words[index] + change)


@native(f"{_LLVM}:atomic_swap")
def atomic_swap(words: Ints, index: int, value: int) -> int:
    """Set `words[index]` to `value`, and return the old value."""
    old = int(words[index])
    words[index] = value
    return old


@native(f"{_LLVM}:pause")
def pause() -> None:
    """Tell the processor that this loop is a spin-wait."""


@native(f"{_LLVM}:release_semaphore")
def release_semaphore(semaphore: int) -> None:
    """Wake the thread that waits for a binary semaphore, which is the address of one of CPython's locks."""
    raise RuntimeError("only compiled code has workers to wake")


@native(f"{_LLVM}:acquire_semaphore")
def acquire_semaphore(semaphore: int) -> None:
    """Sleep until the semaphore is released, and take it."""
    raise RuntimeError("only compiled code has workers to wait for")
