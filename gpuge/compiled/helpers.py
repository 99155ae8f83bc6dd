"""Parallel compilation. Numba compiles one function at a time in a process, so this takes helper processes.

The job compiles each kernel when it first calls it. The helpers compile the same kernels in the reverse order, and
leave them in the disk cache. They start only once a kernel is found missing, and end with the job.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gpuge.compiled.kernel import recording
from gpuge.compiled.state import on_compiling
from gpuge.system.memory import available_bytes

_MAX_HELPERS = 7  # With more, the longest kernel alone sets the time.
_HELPER_BYTES = 500_000_000  # Twice what one takes.


@contextmanager
def compile_helpers(count: int, command: list[str]) -> Iterator[None]:
    """Within this context, start up to `count` helper processes when the first kernel has to be compiled.

    `command` holds the arguments of a Python process that calls `compile_backwards`.
    """
    helpers: list[subprocess.Popen[bytes]] = []
    # In a frozen or embedded Python, as in QGIS, the executable is another program.
    may_start = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)

    def start_once() -> None:
        nonlocal may_start
        if may_start:
            may_start = False
            with suppress(OSError):  # The job does without.
                for _ in range(min(count, _MAX_HELPERS, available_bytes() // _HELPER_BYTES)):
                    helpers.append(_start_helper(command))

    try:
        with on_compiling(start_once):
            yield
    finally:
        for helper in helpers:
            helper.kill()  # Cache files are written whole or not at all, and locks die with their holder.
            helper.wait()


def _start_helper(command: list[str]) -> "subprocess.Popen[bytes]":
    """Start a silent Python that imports the same files as this process, and none from the working folder."""
    paths = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    variables = os.environ | {"PYTHONPATH": paths, "NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    null = subprocess.DEVNULL
    return subprocess.Popen([sys.executable, "-P", *command], env=variables, stdin=null, stdout=null, stderr=null)


def compile_backwards(warm_up: Callable[[], None]) -> None:
    """Run `warm_up` in the interpreter, then compile the kernels that it called into the cache, the last first."""
    from gpuge.compiled.compiler import compiler

    with recording() as calls:
        warm_up()
    last_arguments = dict(calls)  # In the order of the first calls.
    for kernel, arguments in reversed(last_arguments.items()):
        compiler().cache_for(kernel.dispatcher, arguments)
