"""Which sites are near which, from the costs alone, so that it works for a table with no coordinates."""

from collections.abc import Callable

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.model import Model
from gpuge.model.rules import FREE
from gpuge.threads import blocks, in_parallel

_DEMAND_PER_SITE = 4  # A sample this dense has a point beside nearly every site.
_COSTS_AT_ONCE = 1 << 17  # One task holds about this many costs, which is a megabyte.
_LEAST_ROWS = 16  # It takes at least this many rows, as each block has a cost for every site whatever its height.
_PARTS = 16  # The sample is searched in this many parts, side by side.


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

    nearest_demand = _nearest_demand(model, sample, check)

    def find(sites: slice) -> Ints:
        check()
        costs = model.costs.block(nearest_demand[sites], free)
        # The order must be stable, because the fast sorts break ties differently on different processors.
        limit = np.partition(costs, count - 1, axis=1)[:, count - 1 : count]
        rows, columns = np.nonzero(costs <= limit)
        ranked_columns = columns[np.lexsort((costs[rows, columns], rows))]
        row_starts = np.searchsorted(rows, np.arange(len(costs)))
        return free[ranked_columns[row_starts[:, None] + np.arange(count)]]

    return np.vstack(in_parallel(find, blocks(n_sites, _rows_at_once(model))))


def _rows_at_once(model: Model) -> int:
    return max(_LEAST_ROWS, _COSTS_AT_ONCE // model.n_sites)


def _nearest_demand(model: Model, sample: Ints, check: Callable[[], None]) -> Ints:
    """Return each site's nearest point in the sample, the first of any that tie.

    The costs are read by rows, since one column of a sparse table takes as long as all of them.
    """

    def search(part: slice) -> tuple[Floats, Ints]:
        points = sample[part]
        least = np.full(model.n_sites, np.inf)
        nearest = np.full(model.n_sites, points[0])
        for rows in blocks(len(points), _rows_at_once(model)):
            check()
            costs = model.costs.block(points[rows], slice(None))
            lowest = costs.min(axis=0)
            nearer = np.flatnonzero(lowest < least)
            least[nearer] = lowest[nearer]
            nearest[nearer] = points[rows][costs[:, nearer].argmin(axis=0)]
        return least, nearest

    found = in_parallel(search, blocks(len(sample), -(-len(sample) // _PARTS)))
    best_part = np.argmin([least for least, _ in found], axis=0)
    return np.array([nearest for _, nearest in found])[best_part, np.arange(model.n_sites)]
