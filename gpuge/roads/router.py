"""Answers a problem's questions about its costs, and keeps the dear answers on disk."""

from functools import cached_property

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.sparse import SparseCosts
from gpuge.roads.dijkstra import from_nearest
from gpuge.roads.full_table import fill_table
from gpuge.roads.graph import Graph
from gpuge.roads.near_pairs import pairs_within
from gpuge.roads.network import TICKS
from gpuge.roads.snapping import Attached
from gpuge.storage.cache import Arrays, cached, digest
from gpuge.system.memory import require_memory

_BYTES_PER_PAIR = 64  # While they are being sorted.
_SAMPLE = 32  # Demand points, to tell how many pairs there will be.
_FIX = "set constraints.max_distance, so that only nearer pairs are routed, or use fewer sites"


class RoadRouter:
    """The `Router` of `gpuge.costs.routed`."""

    def __init__(self, attached: Attached) -> None:
        self._graph, origins, self._ends = attached
        self._demand, self._sites = np.split(origins, [len(origins) - len(self._ends)])
        self.shape = len(self._demand), len(self._ends)
        self.longest = float(self._graph.cost.sum()) / TICKS

    @cached_property
    def digest(self) -> str:
        return digest(*self._graph, self._demand, self._ends)

    @cached_property
    def _back(self) -> Graph:
        return self._graph.reversed()

    def block(self, demand: Ints, sites: Ints) -> Floats:
        size = len(demand), len(sites)
        require_memory(8 * size[0] * size[1], f"the table of {size[0]:,} by {size[1]:,} costs on roads", _FIX)
        out = np.empty(size)
        if len(demand) < len(sites):
            fill_table(self._graph, self._demand[demand], self._ends[sites], out)
        else:
            fill_table(self._back, self._ends[sites], self._demand[demand], out.T)
        return out

    def table(self) -> Floats:
        demand, sites = map(np.arange, self.shape)
        return cached("table", self.digest, lambda: {"costs": self.block(demand, sites)})["costs"]

    def nearest(self, medians: Ints) -> tuple[Ints, Floats]:
        nearest, costs = from_nearest(self._back, self._ends[medians], np.zeros(len(medians)))
        return nearest[self._demand], costs[self._demand] / TICKS

    def share_within(self, within: Floats) -> float:
        sample = np.linspace(0, len(within) - 1, min(_SAMPLE, len(within))).astype(np.int64)
        return float(self.pairs_of(sample, within[sample]).routes.mean()) / len(self._ends)

    def pairs_of(self, demand: Ints, within: Floats) -> SparseCosts:
        return self._pairs(self._demand[demand], within)

    def pairs(self, within: Floats) -> SparseCosts:
        def route() -> Arrays:
            count = self.share_within(within) * self.shape[0] * self.shape[1]
            require_memory(int(_BYTES_PER_PAIR * count), "listing the sites within reach on roads")
            found = self._pairs(self._demand, within)
            return {"within": within, "start": found.start, "site": found.site, "cost": found.cost}

        stored = cached("pairs", self.digest, route, lambda stored: bool((stored["within"] >= within).all()))
        # Cut to what was asked for, so that an answer does not depend on which jobs came before.
        return SparseCosts(stored["start"], stored["site"], stored["cost"], self.shape[1]).up_to(within)

    def among_sites(self, distance: float) -> SparseCosts:
        return self._pairs(self._sites, np.full(len(self._sites), distance))

    def _pairs(self, origins: Ints, within: Floats) -> SparseCosts:
        return pairs_within(self._graph, self._back, origins, self._ends, within)
