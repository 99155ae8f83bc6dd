"""The most that this CPU can load and min: a loop that does nothing else, on all threads."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, none
from numba.core import cgutils
from numba.extending import intrinsic

from gpuge.arrays import Singles
from gpuge.compiled.processor import vector_bytes
from gpuge.threads import in_parallel, thread_count

WIDTH = 8 * vector_bytes() // 4  # Eight registers of minima: enough to fill the processor, and none is spilled.


@intrinsic
def _sweep_rows(_typing: Any, buffer: Any, passes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(buffer)(context, builder, arguments[0])
        rows = builder.bitcast(array.data, ir.VectorType(ir.FloatType(), WIDTH).as_pointer())
        count = builder.extract_value(array.shape, 0)
        low = cgutils.alloca_once_value(builder, builder.load(rows, align=64))
        with cgutils.for_range(builder, arguments[1]), cgutils.for_range(builder, count) as loop:
            old, new = builder.load(low), builder.load(builder.gep(rows, [loop.index]), align=64)
            builder.store(builder.select(builder.fcmp_ordered("<", old, new), old, new), low)
        builder.store(builder.load(low), rows, align=64)
        return context.get_dummy_value()

    return none(buffer, passes), generate


@njit(nogil=True)
def _sweep(buffer: Singles, passes: int) -> None:
    """Take the minimum of the rows of buffer[rows, WIDTH], in order, `passes` times; store it in the first."""
    _sweep_rows(buffer, passes)


def load_and_min(working_set: int, at_least: int = 10**9) -> tuple[Callable[[], object], int]:
    """A call in which each thread sweeps its own `working_set` bytes until it has loaded `at_least`; and the total."""
    rows = working_set // (4 * WIDTH)
    raw = np.ones(thread_count() * rows * WIDTH + 16, np.float32)
    buffers = raw[-raw.ctypes.data % 64 // 4 :][: len(raw) - 16].reshape(thread_count(), rows, WIDTH)
    passes = max(1, at_least // working_set)
    return lambda: in_parallel(lambda buffer: _sweep(buffer, passes), list(buffers)), buffers.nbytes * passes
