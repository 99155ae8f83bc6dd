"""SIMD operations for the CPU's kernels. Each body here is a definition; simd_llvm.py has the instructions."""

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Singles, Words
from gpuge.compiled import native

Offsets = NDArray[np.uint32]

_LLVM = "gpuge.evaluation.simd_llvm"


@native(f"{_LLVM}:add_tile_sums")
def add_tile_sums(tile: Singles, offsets: Offsets, sums: Floats, first: int, last: int) -> None:
    """Add to sums[first:last] those individuals' costs in tile[sites, width]. The width is one of `TILE_WIDTHS`.

    offsets[individuals, p] are those of the medians' rows in the flattened tile. All arrays are contiguous.
    """
    medians = offsets[first:last] // tile.shape[1]
    sums[first:last] += tile[medians].min(axis=1).sum(axis=1, dtype=np.float64)


@native(f"{_LLVM}:add_masked")
def add_masked(masks: Words, values: Floats, sums: Floats) -> None:
    """Add values[k] to those of sums[64] whose bits are set in masks[k], for each mask.

    The values are finite, and all arrays are contiguous.
    """
    bits = masks[:, None] >> np.arange(64, dtype=np.uint64) & np.uint64(1)
    sums += values[: len(masks)] @ bits


@native(f"{_LLVM}:prefetch")
def prefetch(tile: Singles, offset: int) -> None:
    """Start loading into the L2 cache the row at `offset` in the flattened tile. It may lie beyond the tile's end."""
