"""Which sites are near which, from the costs alone, so that it works for a table with no coordinates."""

from collections.abc import Callable

import numpy as np

from gpuge.arrays import Ints
from gpuge.model import Model
from gpuge.model.rules import FREE
from gpuge.threads import blocks, in_parallel

_DEMAND_PER_SITE = 4  # A sample this dense has a point beside nearly every site.
_COSTS_AT_ONCE = 1 << 17  # One task holds about this many costs, which is a megabyte.


def nearby_sites(model: Model, count: int, check: Callable[[], None]) -> Ints:
    """Return nearby[sites, up to count]: the free sites near each site, nearest first.

    Nearness is measured from the demand point that is nearest to the site. `check` may raise to give up.
    """
    n_sites = model.n_sites
    free = np.flatnonzero(model.rules.status == FREE).astype(np.int32)
    stride = max(1, model.n_demand // (_DEMAND_PER_SITE * n_sites))
    sample = np.arange(0, model.n_demand, stride)
    count = min(count, len(free))
    if not count:
        return np.empty((n_sites, 0), np.int32)

    def find(sites: slice) -> Ints:
        check()
        nearest_demand = sample[model.costs.block(sample, sites).argmin(axis=0)]
        costs = model.costs.block(nearest_demand, free)
        # The order must be stable, because the fast sorts break ties differently on different processors.
        limit = np.partition(costs, count - 1, axis=1)[:, count - 1 : count]
        rows, columns = np.nonzero(costs <= limit)
        ranked_columns = columns[np.lexsort((costs[rows, columns], rows))]
        row_starts = np.searchsorted(rows, np.arange(len(costs)))
        return free[ranked_columns[row_starts[:, None] + np.arange(count)]]

    sites_at_once = max(1, _COSTS_AT_ONCE // max(len(sample), n_sites))
    return np.vstack(in_parallel(find, blocks(n_sites, sites_at_once)))
