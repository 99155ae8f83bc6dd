"""Vector operations for the CPU's kernels. Each body here is a definition; simd_llvm.py has the instructions."""

import numpy as np

from gpuge.arrays import Floats, Ints, Singles, Words
from gpuge.compiled import native

_LLVM = "gpuge.evaluation.simd_llvm"


@native(f"{_LLVM}:tile_sum")
def tile_sum(tile: Singles, medians: Ints) -> float:
    """For a contiguous tile[sites, width], whose width is one of `TILE_WIDTHS`, and int32 medians[p]."""
    return float(tile[medians].min(axis=0).sum(dtype=np.float64))


@native(f"{_LLVM}:add_masked")
def add_masked(masks: Words, values: Floats, sums: Floats) -> None:
    """Add to each of sums[64] the finite values whose mask has that bit set. All arrays are contiguous."""
    bits = masks[:, None] >> np.arange(64, dtype=np.uint64) & np.uint64(1)
    sums += values[: len(masks)] @ bits


@native(f"{_LLVM}:prefetch")
def prefetch(array: Singles, index: int) -> None:
    """Start loading a contiguous array's flat `index` into the L2 cache. An index past the end is harmless."""
