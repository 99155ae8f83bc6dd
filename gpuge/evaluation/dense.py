"""The dense reduction on a CPU: vectorised, cache-tiled and threaded."""

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.compiled import inner, leaf
from gpuge.evaluation.layers import TILE, TILE_WIDTHS
from gpuge.evaluation.reduction import Reduction
from gpuge.evaluation.simd import prefetch, tile_sum
from gpuge.threads.cores import cache_bytes
from gpuge.threads.primitives import bind
from gpuge.threads.team import crew_for, run_parts, share

_NANOSECONDS_PER_COST = 1 / 32
_WORTH_COMPARING = 10_000  # Nanoseconds an individual.
_INDICES = 1 << 15  # A group of individuals whose medians stay in cache while the tiles pass.
_LINE = 16  # Costs in a cache line.


def tile_width(sites: int) -> int:
    """The widest tile whose minima fit in the registers, and that shares the L2 cache with the next tile."""
    from gpuge.compiled.processor import vector_bytes

    widest = TILE if vector_bytes() == 64 else TILE // 2
    fitting = (width for width in TILE_WIDTHS if width <= widest and 3 * 4 * width * sites <= cache_bytes())
    return max(fitting, default=min(TILE_WIDTHS))


def dense_nanoseconds(tiles: Singles, p: int) -> float:
    """The estimated time for one individual."""
    return float(len(tiles) * tiles.shape[2] * p * _NANOSECONDS_PER_COST)


class DenseReduction(Reduction):
    def __init__(self, tiles: Singles) -> None:
        self._tiles = tiles
        self._cached = tiles[0].nbytes <= cache_bytes()

    def __call__(self, medians: Ints) -> Floats:
        # An evolved population repeats many phenotypes; where costing is slow, each is costed once.
        if dense_nanoseconds(self._tiles, medians.shape[1]) > _WORTH_COMPARING:
            salts = np.full(medians.shape[1], 0x1E3779B97F4A7C15).cumprod()
            _, first, twin = np.unique(medians @ salts, return_index=True, return_inverse=True)
            if len(first) < len(medians) and (medians[first[twin]] == medians).all():
                return self._sums(medians[first])[twin]
        return self._sums(medians)

    def _sums(self, medians: Ints) -> Floats:
        tiles, (individuals, p) = self._tiles, medians.shape
        with crew_for(individuals * dense_nanoseconds(tiles, p), max(len(tiles), individuals)) as crew:
            # Parts that share out the tiles read each from memory only once, but each needs its own sums.
            by_tiles = len(tiles) >= crew.parts and medians.size <= crew.parts * _INDICES * 8
            sums = np.zeros((crew.parts if by_tiles else 1, individuals))
            # Memory serves a tile faster in order than in the medians' order; worth it if nearly all will be read.
            sweep = self._cached and medians.size >= 2 * tiles.shape[1]
            _sum_all(*crew, tiles, medians, sweep, sums)
        return np.asarray(sums.sum(axis=0))


@leaf
def _sum_all(board: Ints, threads: int, parts: int, tiles: Singles, medians: Ints, sweep: bool, sums: Floats) -> None:
    run_parts(board, threads, parts, bind(_sum_part, (tiles, medians, sweep, sums)))


@inner
def _sum_part(part: int, parts: int, tiles: Singles, medians: Ints, sweep: bool, sums: Floats) -> None:
    """Add to sums[parts, individuals] for a share of the tiles, or to sums[1, individuals] for a share of these."""
    if len(sums) == parts:
        (first_tile, last_tile), (first, last), out = share(len(tiles), part, parts), (0, len(medians)), sums[part]
    else:
        (first_tile, last_tile), (first, last), out = (0, len(tiles)), share(len(medians), part, parts), sums[0]
    group, tile_size = max(1024, _INDICES // medians.shape[1]), tiles.shape[1] * tiles.shape[2]
    for start in range(first, last, group):
        stop = min(start + group, last)
        # While one tile is costed, each individual fetches its share of the next.
        ahead = _LINE * (tile_size // (_LINE * (stop - start)) + 1) if sweep else 0
        for t in range(first_tile, last_tile):
            tile, fetched = tiles[t], tile_size
            for individual in range(np.uint64(start), np.uint64(stop)):
                for index in range(fetched, min(fetched + ahead, 2 * tile_size), _LINE):
                    prefetch(tile, index)
                fetched += ahead
                out[individual] += tile_sum(tile, medians[individual])
