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

# A task for a thread has this many costs of a table, which take 2 MB, or else this many look-ups in the index.
_COSTS_AT_ONCE = 1 << 18
_ROWS_AT_ONCE = 1 << 12
_TILE = 64  # So many neighbouring points share one look-up when their pairs are listed.
_BYTES_PER_PAIR = 40  # A pair takes this much memory, with the copies that are made of it.
_SURELY_FIT = 1 << 24  # For fewer pairs it is not worth a millisecond to ask how much memory is left.
_SAMPLE = 128  # A mean count is estimated from about this many points.


class Nearness:
    """Answers range queries: through a spatial index for a large problem on points, and otherwise by reading costs."""

    def __init__(self, costs: Costs, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called now and then, and may raise to give up."""
        self._costs = costs
        self._check = check
        self._index: SiteIndex | None = None
        if isinstance(costs, PointCosts) and is_large(*costs.shape):
            self._index = SiteIndex(costs)

    def around(self, demand: Ints, distances: Floats) -> Ints:
        """Return ascending sites, among which is every one within distances[demand] of its point."""
        costs = self._costs
        if isinstance(costs, SparseCosts):
            return np.unique(costs.site[spans(costs.start[demand], costs.start[demand + 1])])
        if isinstance(costs, PointCosts) and self._index:
            return self._index.below(rows_at(costs.origins, demand), np.nextafter(distances, np.inf))
        return np.arange(costs.shape[1])

    def counts(self, demand: Ints, distance: float) -> Ints:
        """Return how many sites are within a finite distance of each point. An index may count a few too many."""

        def count(some: slice) -> Ints:
            self._check()
            if self._index:
                return self._index.count_below(demand[some], np.nextafter(distance, np.inf))
            return np.asarray(np.count_nonzero(self._candidates(demand[some], distance)[1] <= distance, axis=1))

        parts = in_parallel(count, self._tasks(len(demand), _ROWS_AT_ONCE))
        return np.concatenate([demand[:0], *parts])  # The empty array lets this work for no points at all.

    def mean_count(self, demand: Ints, distance: float) -> float:
        """Return an estimate of the mean of `counts`, from a sample of the points."""
        return float(self.counts(demand[:: 1 + len(demand) // _SAMPLE], distance).mean())

    def pairs(self, demand: Ints, distance: float) -> SparseCosts:
        """Return the costs up to a finite distance, with a row for each of `demand`."""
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

        parts = in_parallel(find, self._tasks(len(demand), _TILE))
        counts, site, cost = map(np.concatenate, zip(*parts, strict=True))
        found = SparseCosts(np.concatenate([[0], counts.cumsum()]), site, cost, self._costs.shape[1])
        if self._index:  # Put the rows back in the order of `demand`.
            return found.of_rows(np.argsort(order))
        return found

    def _tasks(self, points: int, with_index: int) -> list[slice]:
        """Cut that many points into tasks for threads. With an index, each has `with_index` of them."""
        if self._index:
            return blocks(points, with_index)
        width = self._costs.shape[1]
        if isinstance(self._costs, SparseCosts):
            width = int(self._costs.routes.max()) + 1
        return blocks(points, max(1, _COSTS_AT_ONCE // width))

    def _candidates(self, demand: Ints, distance: float) -> tuple[Ints, Floats]:
        """Return the sites to look at, as one row for all points or a row for each, and their costs[demand, any]."""
        if isinstance(self._costs, SparseCosts):
            return self._costs.padded(demand)
        sites = self.around(demand, np.full(len(demand), distance))
        if self._index:
            return sites, self._costs.block(demand, sites)
        return sites, self._costs.block(demand, slice(None))
