"""The dense reduction on a CPU: vectorised, cache-tiled and threaded.

Each individual reads the rows of its p medians in every tile, takes their minimum, and sums it over the tile's demand.
"""

from dataclasses import dataclass

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.compiled import inner, leaf
from gpuge.errors import TooLargeError
from gpuge.evaluation.layers import TILE, TILE_WIDTHS
from gpuge.evaluation.reduction import Reduction
from gpuge.evaluation.simd import Offsets, add_tile_sums, prefetch
from gpuge.threads.cores import cache_bytes
from gpuge.threads.primitives import bind
from gpuge.threads.team import run_parts, share, workers_for

# The kernel takes individuals in groups of about this many medians in all, which stay in cache while the tiles pass.
_MEDIANS_PER_GROUP = 1 << 15
_LEAST_GROUP = 1024  # Each group reads the whole table, so it has at least this many individuals, whatever p is.
_PREFETCH_BURST = 256  # This many costs are prefetched at once: about as many lines as a core can have on their way.

_HASH_MULTIPLIER = 0x1E3779B97F4A7C15  # Its powers, which wrap at 64 bits, hash a row of medians.


@dataclass(frozen=True)
class DenseTuning:
    nanoseconds_per_cost: float = 1 / 32
    """The estimated time for one core to read a cost from its L2 cache."""
    nanoseconds_worth_deduplicating: int = 10_000
    """If an individual takes longer than this, a batch is first searched for duplicates."""
    max_partial_sums: int = 1 << 20
    """Threads share out the tiles only if all their partial sums number no more than this."""
    sampled_medians_per_site: int = 6
    """A sample this large misses under one in 400 of the sites that a random batch uses."""
    tiles_in_cache: int = 3
    """The L2 cache holds a tile, the next one as it is prefetched, and as much again for the individuals."""


TUNING = DenseTuning()


def tile_width(sites: int) -> int:
    """Return the width of the widest tile whose minima fit in the registers, and that suits the L2 cache.

    Only AVX-512, with its 64-byte registers, takes the full `TILE`.
    """
    from gpuge.compiled.processor import vector_bytes

    widest = TILE // 2
    if vector_bytes() == 64:
        widest = TILE
    most_costs = _costs_in_cache() / TUNING.tiles_in_cache
    fitting = (width for width in TILE_WIDTHS if width <= widest and width * sites <= most_costs)
    return max(fitting, default=min(TILE_WIDTHS))


def _costs_in_cache() -> int:
    """Return how many costs the L2 cache of one core holds."""
    return cache_bytes() // np.dtype(np.float32).itemsize


def dense_nanoseconds(demand: int, p: int) -> float:
    """Return the estimated time to evaluate one individual."""
    return demand * p * TUNING.nanoseconds_per_cost


class DenseReduction(Reduction):
    """The compiled reduction over tiles[tiles, sites, width]."""

    def __init__(self, tiles: Singles) -> None:
        self._tiles = tiles
        self._demand = len(tiles) * tiles.shape[2]
        if tiles[0].size >= 2**32:  # A row's offset has 32 bits.
            raise TooLargeError(f"{tiles.shape[1]:,} sites are too many for backend=numba; use fewer, or backend=numpy")

    def __call__(self, medians: Ints) -> Floats:
        p = medians.shape[1]
        # An evolved population repeats many phenotypes; where evaluation is slow, each is evaluated once.
        if dense_nanoseconds(self._demand, p) > TUNING.nanoseconds_worth_deduplicating:
            hashes = medians @ np.full(p, _HASH_MULTIPLIER).cumprod()
            _, distinct, inverse = np.unique(hashes, return_index=True, return_inverse=True)
            # Different rows may share a hash, so the rows are compared too.
            if len(distinct) < len(medians) and (medians[distinct[inverse]] == medians).all():
                return self._sums(medians[distinct])[inverse]
        return self._sums(medians)

    def _sums(self, medians: Ints) -> Floats:
        """Return the sums[individuals] of medians[individuals, p], duplicates included."""
        tiles = self._tiles
        individuals, p = medians.shape
        offsets = medians.view(np.uint32) * np.uint32(tiles.shape[2])
        prefetch_rows = self._rows_to_prefetch(medians)
        nanoseconds = individuals * dense_nanoseconds(self._demand, p)
        with workers_for(nanoseconds, max(len(tiles), individuals)) as workers:
            # Parts that share out the tiles read each from memory only once, but each needs a separate row of sums.
            if len(tiles) >= workers.parts and workers.parts * individuals <= TUNING.max_partial_sums:
                sums = np.zeros((workers.parts, individuals))
            else:
                sums = np.zeros((1, individuals))
            _sum_all(*workers, tiles, offsets, prefetch_rows, sums)
        return np.asarray(sums.sum(axis=0))

    def _rows_to_prefetch(self, medians: Ints) -> Ints:
        """Return the ascending offsets in a tile of the rows that a sample of the batch reads.

        An evolved population uses few sites, and the rest of the table then stays in main memory. No row is returned
        if they would not stay in the cache, beside those of the current tile, until they are read.
        """
        _, sites, width = self._tiles.shape
        sample = medians[: TUNING.sampled_medians_per_site * sites // medians.shape[1] + 1]
        used = np.zeros(sites, np.bool_)
        used[sample] = True
        rows = np.flatnonzero(used) * width
        if width * len(rows) <= _costs_in_cache() / 2:
            return rows
        return rows[:0]


@leaf
def _sum_all(
    work_queue: Ints, threads: int, parts: int, tiles: Singles, offsets: Offsets, prefetch_rows: Ints, sums: Floats
) -> None:
    """Run every part of `_sum_part` on the workers."""
    run_parts(work_queue, threads, parts, bind(_sum_part, (tiles, offsets, prefetch_rows, sums)))


@inner
def _sum_part(part: int, parts: int, tiles: Singles, offsets: Offsets, prefetch_rows: Ints, sums: Floats) -> None:
    """Add one part's share of the work to `sums`. offsets[individuals, p] locate the medians' rows in a tile.

    With sums[parts, individuals] the parts share out the tiles, and with sums[1, individuals] the individuals.
    """
    if len(sums) == parts:
        first_tile, last_tile = share(len(tiles), part, parts)
        first = 0
        last = len(offsets)
        part_sums = sums[part]
    else:
        first_tile = 0
        last_tile = len(tiles)
        first, last = share(len(offsets), part, parts)
        part_sums = sums[0]
    group = max(_LEAST_GROUP, _MEDIANS_PER_GROUP // offsets.shape[1])
    width = tiles.shape[2]
    for start in range(first, last, group):
        stop = min(start + group, last)
        # While one tile is summed, the rows of the next are prefetched in bursts, one for every few individuals.
        individuals_per_burst = max(1, (stop - start) * _PREFETCH_BURST // max(1, len(prefetch_rows) * width))
        rows_per_burst = len(prefetch_rows) * individuals_per_burst // (stop - start) + 1
        for t in range(first_tile, last_tile):
            tile = tiles[t]
            fetched = 0
            for individual in range(start, stop, individuals_per_burst):
                for k in range(np.uint64(fetched), np.uint64(min(fetched + rows_per_burst, len(prefetch_rows)))):
                    prefetch(tile, tile.size + prefetch_rows[k])  # The next tile follows this one in memory.
                fetched += rows_per_burst
                add_tile_sums(tile, offsets, part_sums, individual, min(individual + individuals_per_burst, stop))
