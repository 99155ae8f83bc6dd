"""Where a problem's float64 costs come from: a stored matrix, or points and a metric."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints
from gpuge.problem.metrics import METRICS, ROUNDINGS, fill_distances, on_sphere

Selection = slice | Ints


@dataclass(frozen=True, eq=False)
class MatrixCosts:
    matrix: NDArray[Any]  # [demand, sites]; inf means no route.

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    def block(self, demand: Selection, sites: Selection) -> Floats:
        """A new C-ordered array [demand, sites] of unweighted costs."""
        return np.array(self.matrix[demand][:, sites], dtype=np.float64, order="C")


@dataclass(frozen=True, eq=False)
class PointCosts:
    """Distances computed on request, so that no float64 matrix is ever held."""

    demand: Floats
    sites: Floats
    metric: str
    rounding: str = "none"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.demand), len(self.sites)

    @cached_property
    def _positions(self) -> tuple[Floats, Floats]:
        spherical = self.metric == "great_circle"
        return (on_sphere(self.demand), on_sphere(self.sites)) if spherical else (self.demand, self.sites)

    def block(self, demand: Selection, sites: Selection) -> Floats:
        """A new C-ordered array [demand, sites] of unweighted costs."""
        origins, targets = self._positions[0][demand].copy(), self._positions[1][sites].T.copy()
        out = np.empty((len(origins), targets.shape[1]))
        fill_distances(origins, targets, METRICS.index(self.metric), ROUNDINGS.index(self.rounding), out)
        return out


Costs = MatrixCosts | PointCosts
