"""The dense reduction on a CPU: vectorised, cache-tiled and threaded."""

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

_NANOSECONDS_PER_COST = 1 / 32  # One core reading its L2 cache.
_WORTH_COMPARING = 10_000  # Nanoseconds an individual.
_INDICES = 1 << 15  # A group of individuals whose medians stay in cache while the tiles pass.
_LEAST_GROUP = 1024  # Individuals, whatever p: each group reads the whole table.
_MAX_PARTIAL_SUMS = 1 << 20
_BURST = 256  # Costs fetched ahead at once: about as many lines as a core can have on their way.
_MEDIANS_A_SITE = 6  # A sample this large misses under one in 400 of the sites that a random batch uses.


def tile_width(sites: int) -> int:
    """The widest tile whose minima fit in the registers, and that fills at most a third of the L2 cache.

    The next tile takes another third as it is fetched, and the individuals pass through the rest.
    """
    from gpuge.compiled.processor import vector_bytes

    widest = TILE if vector_bytes() == 64 else TILE // 2
    fitting = (width for width in TILE_WIDTHS if width <= widest and width * sites <= _costs_in_cache() / 3)
    return max(fitting, default=min(TILE_WIDTHS))


def _costs_in_cache() -> int:
    return cache_bytes() // np.dtype(np.float32).itemsize


def dense_nanoseconds(tiles: Singles, p: int) -> float:
    """The estimated time for one individual."""
    return float(len(tiles) * tiles.shape[2] * p * _NANOSECONDS_PER_COST)


class DenseReduction(Reduction):
    def __init__(self, tiles: Singles) -> None:
        self._tiles = tiles
        if tiles[0].size >= 2**32:  # A row's offset has 32 bits.
            raise TooLargeError(f"{tiles.shape[1]:,} sites are too many for backend=numba; use fewer, or backend=numpy")

    def __call__(self, medians: Ints) -> Floats:
        # An evolved population repeats many phenotypes; where costing is slow, each is costed once.
        if dense_nanoseconds(self._tiles, medians.shape[1]) > _WORTH_COMPARING:
            salts = np.full(medians.shape[1], 0x1E3779B97F4A7C15).cumprod()
            _, first, twin = np.unique(medians @ salts, return_index=True, return_inverse=True)
            if len(first) < len(medians) and (medians[first[twin]] == medians).all():
                return self._sums(medians[first])[twin]
        return self._sums(medians)

    def _sums(self, medians: Ints) -> Floats:
        tiles = self._tiles
        individuals, p = medians.shape
        offsets = medians.view(np.uint32) * np.uint32(tiles.shape[2])
        ahead = self._rows_to_fetch(medians)
        with workers_for(individuals * dense_nanoseconds(tiles, p), max(len(tiles), individuals)) as workers:
            # Parts that share out the tiles read each from memory only once, but each needs its own sums.
            by_tiles = len(tiles) >= workers.parts and workers.parts * individuals <= _MAX_PARTIAL_SUMS
            sums = np.zeros((workers.parts if by_tiles else 1, individuals))
            _sum_all(*workers, tiles, offsets, ahead, sums)
        return np.asarray(sums.sum(axis=0))

    def _rows_to_fetch(self, medians: Ints) -> Ints:
        """The offsets of the rows that will be read, in order; none if they would not stay in the cache until then.

        An evolved population uses few sites, and the rest of the table then stays in main memory.
        """
        _, sites, width = self._tiles.shape
        used = np.zeros(sites, np.bool_)
        used[medians[: _MEDIANS_A_SITE * sites // medians.shape[1] + 1]] = True
        rows = np.flatnonzero(used) * width
        if width * len(rows) <= _costs_in_cache() / 2:
            return rows
        return rows[:0]


@leaf
def _sum_all(
    work_queue: Ints, threads: int, parts: int, tiles: Singles, offsets: Offsets, ahead: Ints, sums: Floats
) -> None:
    run_parts(work_queue, threads, parts, bind(_sum_part, (tiles, offsets, ahead, sums)))


@inner
def _sum_part(part: int, parts: int, tiles: Singles, offsets: Offsets, ahead: Ints, sums: Floats) -> None:
    """Add to sums[parts, individuals] for a share of the tiles, or to sums[1, individuals] for a share of these."""
    if len(sums) == parts:
        first_tile, last_tile = share(len(tiles), part, parts)
        first = 0
        last = len(offsets)
        out = sums[part]
    else:
        first_tile = 0
        last_tile = len(tiles)
        first, last = share(len(offsets), part, parts)
        out = sums[0]
    group = max(_LEAST_GROUP, _INDICES // offsets.shape[1])
    width = tiles.shape[2]
    for start in range(first, last, group):
        stop = min(start + group, last)
        # While one tile is costed the rows `ahead` in the next are fetched, some after every few individuals.
        few = max(1, (stop - start) * _BURST // max(1, len(ahead) * width))
        some = len(ahead) * few // (stop - start) + 1
        for t in range(first_tile, last_tile):
            tile = tiles[t]
            fetched = 0
            for individual in range(start, stop, few):
                for k in range(np.uint64(fetched), np.uint64(min(fetched + some, len(ahead)))):
                    prefetch(tile, tile.size + ahead[k])
                fetched += some
                add_tile_sums(tile, offsets, out, individual, min(individual + few, stop))
