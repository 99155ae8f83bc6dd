"""Which sites are near which, from the costs alone, so that it works for a table with no coordinates."""

from collections.abc import Callable

import numpy as np

from gpuge.arrays import Ints
from gpuge.model import Model
from gpuge.model.rules import FREE
from gpuge.threads import blocks, in_parallel

_DEMAND_PER_SITE = 4  # A sample this dense has a point beside nearly every site.
_COSTS_AT_ONCE = 1 << 17


def nearby_sites(model: Model, count: int, check: Callable[[], None]) -> Ints:
    """[sites, up to count]: the free sites nearest to the demand point that is nearest to each site, nearest first.

    `check` may raise to give up.
    """
    sites = model.n_sites
    free = np.flatnonzero(model.rules.status == FREE).astype(np.int32)
    sample = np.arange(0, model.n_demand, max(1, model.n_demand // (_DEMAND_PER_SITE * sites)))
    count = min(count, len(free))

    def find(some: slice) -> Ints:
        check()
        beside = sample[model.costs.block(sample, some).argmin(axis=0)]
        costs = model.costs.block(beside, free)
        # A stable order, because the fast sorts break ties differently on different processors.
        limit = np.partition(costs, count - 1, axis=1)[:, count - 1 : count]
        rows, columns = np.nonzero(costs <= limit)
        order = np.lexsort((costs[rows, columns], rows))
        return free[columns[order][np.searchsorted(rows, np.arange(len(costs)))[:, None] + np.arange(count)]]

    if not count:
        return np.empty((sites, 0), np.int32)
    return np.vstack(in_parallel(find, blocks(sites, max(1, _COSTS_AT_ONCE // max(len(sample), sites)))))
