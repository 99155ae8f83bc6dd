"""Compiles on all cores. Numba compiles one function at a time in a process, so this takes further processes.

The job compiles what it needs as it meets it. Helpers take the same kernels from the other end, and leave them in the
cache. They exist only once a kernel is found missing, and no longer than the job.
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
    """`command` is the arguments of a Python process that calls `compile_backwards`."""
    helpers: list[subprocess.Popen[bytes]] = []
    # In a frozen or embedded Python, as in QGIS, the executable is another program.
    startable = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)

    def start() -> None:
        nonlocal startable
        if startable:
            startable = False
            with suppress(OSError):  # The job does without.
                for _ in range(min(count, _MAX_HELPERS, available_bytes() // _HELPER_BYTES)):
                    helpers.append(_start_helper(command))

    try:
        with on_compiling(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()  # Cache files are written whole or not at all, and locks die with their holder.
            helper.wait()


def _start_helper(command: list[str]) -> "subprocess.Popen[bytes]":
    # It must import the very files that this process did, and none from the working folder.
    paths = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    variables = os.environ | {"PYTHONPATH": paths, "NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    unused = subprocess.DEVNULL
    return subprocess.Popen([sys.executable, "-P", *command], env=variables, stdin=unused, stdout=unused, stderr=unused)


def compile_backwards(warm_up: Callable[[], None]) -> None:
    """Cache the kernels that `rehearse` calls, the last first."""
    from gpuge.compiled.compiler import compiler

    with recording() as calls:
        warm_up()
    last_arguments = dict(calls)  # In the order of the first calls.
    for kernel, arguments in reversed(last_arguments.items()):
        compiler().cache_for(kernel.dispatcher, arguments)
