"""The reference: plain NumPy, in bounded memory."""

import numpy as np

from gpuge.arrays import Floats, Ints, Singles
from gpuge.evaluation.reduction import Reduction
from gpuge.threads import blocks

_BLOCK = 1 << 16  # Running minima held at once.


class NumpyReduction(Reduction):
    def __init__(self, tiles: Singles) -> None:
        self._tiles = tiles

    def __call__(self, medians: Ints) -> Floats:
        sums = np.zeros(len(medians))
        width = self._tiles.shape[2]
        for rows in blocks(len(medians), _BLOCK // width):
            first, *others = medians[rows].T
            for part in blocks(len(self._tiles), max(1, _BLOCK // (width * len(first)))):
                tiles = self._tiles[part]
                nearest = tiles.take(first, axis=1)
                for sites in others:
                    np.minimum(nearest, tiles.take(sites, axis=1), out=nearest)
                sums[rows] += nearest.sum(axis=(0, 2), dtype=np.float64)
        return sums
