"""Where a problem's float64 costs come from: a stored matrix, or points and a metric."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints
from gpuge.problem.metrics import METRICS, ROUNDINGS, fill_distances

Selection = slice | Ints


class Costs(Protocol):
    @property
    def shape(self) -> tuple[int, int]:
        """(demand, sites)."""

    def block(self, demand: Selection, sites: Selection) -> Floats:
        """A new C-ordered array [demand, sites] of unweighted costs."""


@dataclass(frozen=True, eq=False)
class MatrixCosts:
    matrix: NDArray[Any]

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    def block(self, demand: Selection, sites: Selection) -> Floats:
        return np.array(self.matrix[demand][:, sites], dtype=np.float64, order="C")


@dataclass(frozen=True, eq=False)
class PointCosts:
    """Distances computed on request, so that no float64 matrix is ever held."""

    demand: Floats
    sites: Floats
    metric: str
    rounding: str

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.demand), len(self.sites)

    def block(self, demand: Selection, sites: Selection) -> Floats:
        origins, targets = self.demand[demand].copy(), self.sites[sites].T.copy()
        out = np.empty((len(origins), targets.shape[1]))
        fill_distances(origins, targets, METRICS.index(self.metric), ROUNDINGS.index(self.rounding), out)
        return out
