"""The sites within a distance of demand points, by the fastest way that the kind of costs allows."""

from collections.abc import Callable

import numpy as np

from gpuge.arrays import Floats, Ints, rows_at, spans
from gpuge.costs.between_points import PointCosts
from gpuge.costs.interface import Costs
from gpuge.costs.sparse import SparseCosts
from gpuge.costs.spatial import SiteIndex, in_order_of_place, is_large
from gpuge.system.memory import require_memory
from gpuge.threads import blocks, in_parallel

_COSTS_AT_ONCE = 1 << 18
_ROWS_AT_ONCE = 1 << 12
_TILE = 64  # Points in order of place that share one look-up in the index.
_BYTES_PER_PAIR = 40  # With the copies that are made of them.
_SURELY_FIT = 1 << 24  # Pairs. Asking how much memory is left takes a millisecond.
_SAMPLE = 128


class Nearness:
    def __init__(self, costs: Costs, check: Callable[[], None] = lambda: None) -> None:
        """`check` may raise to give up."""
        self._costs = costs
        self._check = check
        self._index = SiteIndex(costs) if isinstance(costs, PointCosts) and is_large(*costs.shape) else None

    def around(self, demand: Ints, distances: Floats) -> Ints:
        """Ascending sites, among which is every one within distances[demand] of its point."""
        costs = self._costs
        if isinstance(costs, SparseCosts):
            return np.unique(costs.site[spans(costs.start[demand], costs.start[demand + 1])])
        if isinstance(costs, PointCosts) and self._index:
            return self._index.below(rows_at(costs.origins, demand), np.nextafter(distances, np.inf))
        return np.arange(costs.shape[1])

    def counts(self, demand: Ints, distance: float) -> Ints:
        """[demand]: how many sites are within a finite distance. From an index, it may be a few too many."""

        def count(some: slice) -> Ints:
            self._check()
            if self._index:
                return self._index.count_below(demand[some], np.nextafter(distance, np.inf))
            return np.asarray(np.count_nonzero(self._candidates(demand[some], distance)[1] <= distance, axis=1))

        size = _ROWS_AT_ONCE if self._index else self._rows_at_once
        return np.concatenate([demand[:0], *in_parallel(count, blocks(len(demand), size))])

    def mean_count(self, demand: Ints, distance: float) -> float:
        """Of `counts`, from a sample."""
        return float(self.counts(demand[:: 1 + len(demand) // _SAMPLE], distance).mean())

    def pairs(self, demand: Ints, distance: float) -> SparseCosts:
        """The costs up to a finite distance, with a row for each of `demand`."""
        if len(demand) * self._costs.shape[1] > _SURELY_FIT:
            pairs = len(demand) * self.mean_count(demand, distance)
            require_memory(int(_BYTES_PER_PAIR * pairs), "listing the sites within reach")
        order = np.arange(len(demand))
        if isinstance(self._costs, PointCosts) and self._index:
            order = in_order_of_place(rows_at(self._costs.origins, demand))

        def find(some: slice) -> tuple[Ints, Ints, Floats]:
            self._check()
            sites, block = self._candidates(demand[order[some]], distance)
            within = block <= distance
            listed = np.broadcast_to(sites, block.shape)[within].astype(np.int32)
            return np.count_nonzero(within, axis=1), listed, block[within]

        parts = in_parallel(find, blocks(len(demand), _TILE if self._index else self._rows_at_once))
        counts, site, cost = map(np.concatenate, zip(*parts, strict=True))
        found = SparseCosts(np.concatenate([[0], counts.cumsum()]), site, cost, self._costs.shape[1])
        if self._index:
            return found.of_rows(np.argsort(order))
        return found

    @property
    def _rows_at_once(self) -> int:
        width = self._costs.routes.max() + 1 if isinstance(self._costs, SparseCosts) else self._costs.shape[1]
        return max(1, _COSTS_AT_ONCE // int(width))

    def _candidates(self, demand: Ints, distance: float) -> tuple[Ints, Floats]:
        """Sites, for all of `demand` or for each, and costs[demand, width]."""
        if isinstance(self._costs, SparseCosts):
            return self._costs.padded(demand)
        sites = self.around(demand, np.full(len(demand), distance))
        return sites, self._costs.block(demand, sites if self._index else slice(None))
