"""The reference reduction, in plain NumPy and bounded memory."""

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.evaluation.layers import CostLayer
from gpuge.evaluation.reduction import Reduction
from gpuge.threads import blocks

_MINIMA_AT_ONCE = 1 << 16  # About this many running minima are held at once, which bounds the memory.


class NumpyReduction(Reduction):
    """The reduction over tiles[tiles, sites, width], which takes a running minimum over one median at a time."""

    def __init__(self, tiles: Singles) -> None:
        self._tiles = tiles

    def __call__(self, medians: Ints) -> Floats:
        sums = np.zeros(len(medians))
        width = self._tiles.shape[2]
        for rows in blocks(len(medians), _MINIMA_AT_ONCE // width):
            first, *others = medians[rows].T
            for part in blocks(len(self._tiles), max(1, _MINIMA_AT_ONCE // (width * len(first)))):
                tiles = self._tiles[part]
                minima = tiles.take(first, axis=1)
                for sites in others:
                    np.minimum(minima, tiles.take(sites, axis=1), out=minima)
                sums[rows] += minima.sum(axis=(0, 2), dtype=np.float64)
        return sums


def sums_tile_by_tile(layer: CostLayer, medians: Ints) -> Floats:
    """Return the sums[individuals] of a few medians[individuals, p], without building the layer's table."""
    sums = np.zeros(len(medians))
    for number in range(layer.n_full_tiles):
        rows = layer.full_tile(number, medians.ravel()).reshape(*medians.shape, -1)
        sums += rows.min(axis=1).sum(axis=1, dtype=np.float64)
    return sums
