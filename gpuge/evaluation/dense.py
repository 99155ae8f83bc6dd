"""The dense reduction on a CPU: vectorised, cache-tiled and threaded."""

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.compiled import inner, parallel, prange, share
from gpuge.evaluation.simd import prefetch, tile_sum
from gpuge.threads import in_parts

NANOSECONDS_PER_ROW = 4  # To read one site's costs in one tile.
_WORTH_COMPARING = 10_000  # Nanoseconds an individual.
_INDICES = 1 << 16  # A group of individuals whose medians stay in cache while the tiles pass.
_CACHED_SITES = 2048  # A tile of 1 MB.
_LINE = 16  # Costs in a cache line.


class DenseReduction:
    def __init__(self, tiles: Singles) -> None:
        self._tiles = tiles

    def __call__(self, medians: Ints) -> Floats:
        # An evolved population repeats many phenotypes; where costing is slow, each is costed once.
        if len(self._tiles) * medians.shape[1] * NANOSECONDS_PER_ROW > _WORTH_COMPARING:
            salts = np.full(medians.shape[1], 0x1E3779B97F4A7C15).cumprod()
            _, first, twin = np.unique(medians @ salts, return_index=True, return_inverse=True)
            if len(first) < len(medians) and (medians[first[twin]] == medians).all():
                return self._sums(medians[first])[twin]
        return self._sums(medians)

    def _sums(self, medians: Ints) -> Floats:
        work = len(self._tiles) * medians.size * NANOSECONDS_PER_ROW
        return in_parts(_reduce, work, self._tiles, medians).sum(axis=0)


@parallel
def _reduce(parts: int, tiles: Singles, medians: Ints) -> Floats:
    """Partial sums [parts or 1, individuals]."""
    # Threads that share out the tiles read each from memory only once.
    by_tiles = len(tiles) >= 8 * parts
    sums = np.empty((parts if by_tiles else 1, len(medians)))
    if parts == 1:
        _sum_tiles(tiles, medians, sums[0])
        return sums
    for part in prange(parts):
        first, last = share(len(tiles) if by_tiles else len(medians), part, parts)
        if by_tiles:
            _sum_tiles(tiles[first:last], medians, sums[part])
        else:
            _sum_tiles(tiles, medians[first:last], sums[0, first:last])
    return sums


@inner
def _sum_tiles(tiles: Singles, medians: Ints, sums: Floats) -> None:
    group = max(1024, _INDICES // medians.shape[1])
    for individual in range(len(sums)):
        sums[individual] = 0
    for first in range(0, len(medians), group):
        rows, out = medians[first : first + group], sums[first : first + group]
        # Memory serves a tile faster in order than in the medians' order; worth it if nearly all will be read.
        sweep = rows.size >= 2 * tiles.shape[1] and tiles.shape[1] <= _CACHED_SITES
        for t in range(len(tiles)):
            tile = tiles[t]
            if sweep:
                for index in range(0, tile.size, _LINE):
                    prefetch(tile, index)
            for individual in range(len(rows)):
                out[individual] += tile_sum(tile, rows[individual])
