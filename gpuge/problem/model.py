"""The p-median problem: equations 1 to 6 of the paper."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError, require_choice, require_whole
from gpuge.problem.checks import checked_ids, checked_points, checked_weights, frozen_copy, require_within
from gpuge.problem.costs import Costs, MatrixCosts, PointCosts, Selection
from gpuge.problem.metrics import METRICS, ROUNDINGS
from gpuge.threads import blocks, in_parallel


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose `p` sites to minimise the weighted cost from each demand point to its nearest chosen site.

    Build one with `from_matrix`, `from_points` or `gpuge.read`.
    """

    costs: Costs = field(repr=False)
    weights: Floats = field(repr=False)
    p: int
    site_ids: tuple[str, ...] | None = field(default=None, repr=False)
    name: str = "problem"

    def __post_init__(self) -> None:
        require_whole("p", self.p, 1)
        if self.p > self.n_sites:
            raise InputError(
                f"p is {self.p} but {self.name} has only {self.n_sites} sites; give p from 1 to {self.n_sites}"
            )
        object.__setattr__(self, "p", int(self.p))

    @classmethod
    def from_matrix(
        cls,
        costs: ArrayLike,
        p: int,
        weights: ArrayLike | None = None,
        *,
        site_ids: Iterable[object] | None = None,
        name: str = "the matrix",
    ) -> "Problem":
        """From costs[demand, sites] and weights[demand], which default to 1. Both are copied."""
        matrix = frozen_copy("costs", costs, ("demand", "sites"))
        require_within("costs", matrix, 0)
        demand, sites = matrix.shape
        ids = checked_ids("site_ids", site_ids, sites)
        return cls(MatrixCosts(matrix), checked_weights(weights, demand), p, ids, name)

    @classmethod
    def from_points(
        cls,
        demand: ArrayLike,
        sites: ArrayLike | None = None,
        *,
        p: int,
        weights: ArrayLike | None = None,
        metric: str = "euclidean",
        rounding: str = "none",
        site_ids: Iterable[object] | None = None,
        name: str = "the point set",
    ) -> "Problem":
        """From planar coordinates demand[demand, 2] and sites[sites, 2]. Sites default to the demand points."""
        require_choice("metric", metric, METRICS)
        require_choice("rounding", rounding, ROUNDINGS)
        origins = checked_points("demand", demand)
        targets = origins if sites is None else checked_points("sites", sites)
        ids = checked_ids("site_ids", site_ids, len(targets))
        costs = PointCosts(origins, targets, metric, rounding)
        return cls(costs, checked_weights(weights, len(origins)), p, ids, name)

    @property
    def n_demand(self) -> int:
        return self.costs.shape[0]

    @property
    def n_sites(self) -> int:
        return self.costs.shape[1]

    @property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    def site_names(self, medians: Ints) -> list[str]:
        """IDs as the input spells them, or numbers from 1."""
        return [self.site_ids[site] if self.site_ids else str(site + 1) for site in medians.tolist()]

    def weighted_costs(self, demand: Selection, sites: Selection = slice(None)) -> Floats:
        """A new array [demand, sites] of weight times cost."""
        block = self.costs.block(demand, sites)
        weights = self.weights[demand]
        if (weights != 1).any():
            block *= weights[:, None]
        return block

    def nearest_costs(self, medians: Ints) -> Floats:
        """[demand]: each point's weighted cost at the nearest of medians[p]."""
        parts = blocks(self.n_demand, max(1, (1 << 18) // len(medians)))
        return np.concatenate(in_parallel(lambda rows: self.weighted_costs(rows, medians).min(axis=1), parts))

    def objective(self, medians: ArrayLike) -> float:
        """The weighted sum for medians[p], in float64 from the input's own costs."""
        chosen = self.checked_medians([medians])[0]
        return math.fsum(self.nearest_costs(chosen).tolist())

    def checked_medians(self, medians: ArrayLike | list[ArrayLike]) -> Ints:
        """medians[individuals, p] as C-ordered int32, every one a site of this problem."""
        try:
            array = np.asarray(medians)
        except ValueError:
            raise InputError(f"medians has rows of unequal length; give [individuals, p={self.p}]") from None
        if array.ndim != 2 or array.shape[1] != self.p:
            raise InputError(f"medians has shape {array.shape}; give [individuals, p={self.p}]")
        if array.size and array.dtype.kind not in "iu":
            raise InputError(f"medians holds {array.dtype.name}; give integer site indices")
        if array.size and (array.min() < 0 or array.max() >= self.n_sites):
            row, column = np.argwhere((array < 0) | (array >= self.n_sites))[0]
            raise InputError(
                f"medians[{row}, {column}] is {array[row, column]}, out of range; "
                f"give a site index from 0 to {self.n_sites - 1}"
            )
        return np.require(array, np.int32, ["C", "A", "W"])
