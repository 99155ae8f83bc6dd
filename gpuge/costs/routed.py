"""Costs that are routed on a road network on request, and what a problem knows of that network."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, Selection, frozen
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.interface import Costs
from gpuge.costs.sparse import SparseCosts, rows_of
from gpuge.threads import blocks

_COSTS_AT_ONCE = 1 << 25  # A block of this many takes a quarter of a gigabyte.


class Router(Protocol):
    """Finds shortest paths. Every cost is exact, and the same to the bit whichever method gives it."""

    shape: tuple[int, int]  # Demand and sites.
    longest: float  # No route costs more.

    @property
    def digest(self) -> str:
        """A digest of all that decides the costs."""

    def block(self, demand: Ints, sites: Ints) -> Floats:
        """Return the costs[demand, sites] between those points and sites. inf means no route."""

    def table(self) -> Floats:
        """Return all the costs[demand, sites]."""

    def nearest(self, medians: Ints) -> tuple[Ints, Floats]:
        """Return, for each demand point, the position in medians[p] of its nearest (the first if tied) and the cost."""

    def pairs(self, within: Floats) -> SparseCosts:
        """Return all the pairs that cost at most within[demand]."""

    def pairs_of(self, demand: Ints, within: Floats) -> SparseCosts:
        """Return the pairs of only those demand points that cost at most within[demand]."""

    def share_within(self, within: Floats) -> float:
        """Return an estimate of the share of all pairs that `pairs` would give."""

    def among_sites(self, distance: float) -> SparseCosts:
        """Return the costs from site to site, up to a distance."""


class Streets(NamedTuple):
    """The network as a map draws it. Every array but `points` is [segments]."""

    points: Floats  # [nodes, 2], in the coordinates of the problem's places.
    tail: Ints
    head: Ints
    rank: Ints  # From 0 for the largest roads to 3 for all that are not main roads.


@dataclass(frozen=True, eq=False)
class Roads:
    """The road network that a problem's costs come from, whether or not they are already in a table."""

    router: Router
    unit: str  # min or km.
    credit: str  # What the map's licence asks to be shown with anything that is made from it.
    streets: Streets | None  # None if the nodes have no coordinates.


@dataclass(frozen=True, eq=False)
class RoadCosts(Costs):
    """The costs of a large problem, routed on request. A search gets a table of those that it needs."""

    router: Router

    @property
    def shape(self) -> tuple[int, int]:
        return self.router.shape

    @property
    def has_every_route(self) -> bool:
        return False

    def identity(self) -> tuple[list[str], list[NDArray[Any]]]:
        return [self.router.digest], []

    def tabulated(self) -> MatrixCosts:
        return MatrixCosts(frozen(self.router.table()))

    def block(self, demand: Selection, sites: Selection) -> Floats:
        return self.router.block(rows_of(demand, self.shape[0]), rows_of(sites, self.shape[1]))

    def between(self, demand: Ints, sites: Ints) -> Floats:
        distinct, column = np.unique(sites, return_inverse=True)
        costs = np.empty(len(demand))
        for some in blocks(len(distinct), 1 + _COSTS_AT_ONCE // self.shape[0]):
            pairs = np.flatnonzero((column >= some.start) & (column < some.stop))
            block = self.block(demand[pairs], distinct[some])
            costs[pairs] = block[np.arange(len(pairs)), column[pairs] - some.start]
        return costs

    def longest(self) -> Floats:
        return np.full(self.shape[0], self.router.longest)
