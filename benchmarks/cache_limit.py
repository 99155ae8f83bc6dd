"""The most that this CPU can load and min: a loop that does nothing else, on all threads."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from gpuge.arrays import Singles
from gpuge.threads import thread_count

WIDTH = 128


@intrinsic
def _sweep(_typing: Any, buffer: Any, passes: Any) -> Any:
    """Take the minimum of the rows of buffer[rows, WIDTH], in order, `passes` times; store it in the first."""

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

    return numba.none(buffer, passes), generate


@numba.njit(parallel=True)
def _sweep_all(buffers: Singles, passes: int) -> None:
    for thread in numba.prange(len(buffers)):
        _sweep(buffers[thread], passes)


def load_and_min(working_set: int) -> tuple[Callable[[], None], int]:
    """A call that sweeps `working_set` bytes a thread many times, and the bytes that it loads."""
    size = thread_count() * working_set // 4
    raw = np.ones(size + 16, np.float32)
    buffers = raw[-raw.ctypes.data % 64 // 4 :][:size].reshape(thread_count(), -1, WIDTH)
    passes = 10**9 // working_set
    return lambda: _sweep_all(buffers, passes), buffers.nbytes * passes
