"""SIMD operations for the CPU's kernels. Each body here is a definition; simd_llvm.py has the instructions."""

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, Singles, Words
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


@native(f"{_LLVM}:sum_of_minima")
def sum_of_minima(rows: Singles, chosen: Ints, count: int) -> float:
    """Return the sum over the columns of rows[any, TILE] of the least cost in the rows chosen[:count].

    There is at least one such row, `chosen` is int64, and both arrays are contiguous.
    """
    return float(rows[chosen[:count]].min(axis=0).sum(dtype=np.float64))


@native(f"{_LLVM}:gather_transposed")
def gather_transposed(masks: Words, places: Ints, transposed: Words) -> None:
    """Set bit k of transposed[j] to bit j of masks[places[k]], for j and k below 64.

    `places` is int32, and all arrays are contiguous.
    """
    shifts = np.arange(64, dtype=np.uint64)
    bits = masks[places[:64]] >> shifts[:, None] & np.uint64(1)
    transposed[:64] = (bits << shifts).sum(axis=1)


@native(f"{_LLVM}:count_bits")
def count_bits(word: np.uint64) -> int:
    """Return how many bits of the word are set."""
    return int(word).bit_count()


@native(f"{_LLVM}:lowest_bit")
def lowest_bit(word: np.uint64) -> int:
    """Return the place of the word's lowest set bit. It must have one."""
    return (int(word) & -int(word)).bit_length() - 1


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
