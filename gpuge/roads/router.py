"""Computes a problem's shortest-path costs on request, and caches the slow results on disk."""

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

_BYTES_PER_PAIR = 64  # Listed pairs take this much memory while they are being sorted.
_SAMPLE = 32  # So many demand points are routed to estimate how many pairs there will be.
_FIX = "set constraints.max_distance, so that only nearer pairs are routed, or use fewer sites"


class RoadRouter:
    """The `Router` of `gpuge.costs.routed`, on a graph of roads. That protocol says what each method returns."""

    def __init__(self, attached: Attached) -> None:
        n_demand = len(attached.origins) - len(attached.ends)
        self._graph = attached.graph
        self._demand = attached.origins[:n_demand]
        self._site_origins = attached.origins[n_demand:]
        self._ends = attached.ends
        self.shape = len(self._demand), len(self._ends)
        self.longest = float(self._graph.cost.sum()) / TICKS

    @cached_property
    def digest(self) -> str:
        return digest(*self._graph, self._demand, self._ends)

    @cached_property
    def _reverse(self) -> Graph:
        return self._graph.reversed()

    def block(self, demand: Ints, sites: Ints) -> Floats:
        """Return the costs as [demand, sites]. The searches start from whichever side has fewer places."""
        height = len(demand)
        width = len(sites)
        require_memory(8 * height * width, f"the table of {height:,} by {width:,} costs on roads", _FIX)
        out = np.empty((height, width))
        if height < width:
            fill_table(self._graph, self._demand[demand], self._ends[sites], out)
        else:
            fill_table(self._reverse, self._ends[sites], self._demand[demand], out.T)
        return out

    def table(self) -> Floats:
        demand = np.arange(len(self._demand))
        sites = np.arange(len(self._ends))
        return cached("table", self.digest, lambda: {"costs": self.block(demand, sites)})["costs"]

    def nearest(self, medians: Ints) -> tuple[Ints, Floats]:
        nearest, costs = from_nearest(self._reverse, self._ends[medians], np.zeros(len(medians)))
        return nearest[self._demand], costs[self._demand] / TICKS

    def share_within(self, within: Floats) -> float:
        sample = np.linspace(0, len(within) - 1, min(_SAMPLE, len(within))).astype(np.int64)
        return float(self.pairs_of(sample, within[sample]).routes.mean()) / len(self._ends)

    def pairs_of(self, demand: Ints, within: Floats) -> SparseCosts:
        return self._pairs(self._demand[demand], within)

    def pairs(self, within: Floats) -> SparseCosts:
        """Return all pairs that cost at most within[demand], from the cache if it has lists that reach as far."""

        def route() -> Arrays:
            count = self.share_within(within) * self.shape[0] * self.shape[1]
            require_memory(int(_BYTES_PER_PAIR * count), "listing the sites within reach on roads")
            found = self._pairs(self._demand, within)
            return {"within": within, "start": found.start, "site": found.site, "cost": found.cost}

        stored = cached("pairs", self.digest, route, lambda stored: bool((stored["within"] >= within).all()))
        # They are cut to what was asked for, so that a solution does not depend on which jobs came before.
        return SparseCosts(stored["start"], stored["site"], stored["cost"], self.shape[1]).up_to(within)

    def among_sites(self, distance: float) -> SparseCosts:
        return self._pairs(self._site_origins, np.full(len(self._site_origins), distance))

    def _pairs(self, origins: Ints, within: Floats) -> SparseCosts:
        return pairs_within(self._graph, self._reverse, origins, self._ends, within)
