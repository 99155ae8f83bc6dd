"""Costs that are held as a full table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, Selection
from gpuge.costs.interface import Costs


@dataclass(frozen=True, eq=False)
class MatrixCosts(Costs):
    matrix: NDArray[Any]  # [demand, sites], in float64 or float32.

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    @property
    def has_every_route(self) -> bool:
        return bool(self.matrix.max() < np.inf)

    def block(self, demand: Selection, sites: Selection) -> Floats:
        if isinstance(demand, slice) or isinstance(sites, slice):
            return np.array(self.matrix[demand, sites], dtype=np.float64, order="C")
        return np.array(self.matrix[np.ix_(demand, sites)], dtype=np.float64, order="C")

    def between(self, demand: Ints, sites: Ints) -> Floats:
        return self.matrix[demand, sites].astype(np.float64)

    def longest(self) -> Floats:
        return self.matrix.max(axis=1, where=self.matrix < np.inf, initial=0).astype(np.float64)

    def identity(self) -> tuple[list[str], list[NDArray[Any]]]:
        return [], [self.matrix]

    def threshold(self, distance: float) -> float:
        """Allow for the table's precision: in float32, a cost that was written as 15.1 is a little more than 15.1."""
        if distance < float(np.finfo(self.matrix.dtype).max):
            return max(float(distance), float(self.matrix.dtype.type(distance)))
        return float(distance)
