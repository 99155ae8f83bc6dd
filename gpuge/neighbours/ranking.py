"""Builds sorted neighbour lists from a model's costs."""

from collections.abc import Callable

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.model import Model
from gpuge.neighbours.lists import BYTES_PER_ENTRY, ENDS, Lists, count_columns, fill_columns
from gpuge.neighbours.shortlists import RankingTask, plan_ranking
from gpuge.system.memory import require_memory
from gpuge.threads import blocks, in_parallel

_LEAST_BLOCK_ENTRIES = 1 << 20  # The columns are filled in blocks of demand that have about this many entries.
_LEAST_BLOCK_ENTRIES_PER_SITE = 16  # Each block has a counter for every site, so with many sites the blocks are larger.


def rank_sites(
    model: Model, depths: Ints, check: Callable[[], None], old: Lists | None = None, stale: Ints | None = None
) -> Lists:
    """Return lists of each demand point's depths[demand] nearest sites. `check` may raise to give up.

    Given `old` lists, only the `stale` demand points are ranked anew.
    """
    n_sites = model.n_sites
    start = np.concatenate([[0], np.cumsum(depths + ENDS)])
    require_memory(BYTES_PER_ENTRY * int(start[-1]), f"ranking the sites for {model.n_demand:,} demand points")
    site = np.empty(start[-1], np.int32)
    cost = np.empty(start[-1])
    if old is not None:
        _copy_rows(old, start, site, cost)
    rows = np.arange(model.n_demand) if stale is None else stale

    def rank(task: RankingTask) -> None:
        check()
        shortlisted, costs = task.shortlist(task.rows)
        costs = model.weigh(task.rows, costs)
        deepest = int(depths[task.rows].max())
        width = costs.shape[1]
        keys = np.empty(costs.shape, np.uint64)
        column_bits = np.uint64((1 << width.bit_length()) - 1)
        _make_keys(costs.view(np.uint64), column_bits, keys)
        if deepest < width // 2:
            keys.partition(deepest)
            keys[:, :deepest].sort()
        else:
            keys.sort()
        _fill_rows(costs, keys, column_bits, shortlisted, n_sites, task.rows, start, site, cost)

    in_parallel(rank, plan_ranking(model, rows, depths))
    return _with_columns(start, site, cost, n_sites, check)


def _with_columns(start: Ints, site: Ints, cost: Floats, n_sites: int, check: Callable[[], None]) -> Lists:
    """Return the lists that have these rows. Blocks of demand fill their stretches of every column side by side."""
    n_demand = len(start) - 1
    block_entries = max(_LEAST_BLOCK_ENTRIES, _LEAST_BLOCK_ENTRIES_PER_SITE * n_sites)
    n_blocks = 1 + len(site) // block_entries
    parts = blocks(n_demand, -(-n_demand // n_blocks))
    counts = np.zeros((len(parts), n_sites + 1), np.int64)

    def count(k: int) -> None:
        count_columns(site[start[parts[k].start] : start[parts[k].stop]], counts[k])

    in_parallel(count, range(len(parts)))
    column_start = np.concatenate([[0], counts.sum(axis=0)[:-1].cumsum()])
    cursors = column_start + counts.cumsum(axis=0) - counts
    column_demand, column_rank = np.empty((2, column_start[-1]), np.int32)
    lists = Lists(start, site, cost, column_start, column_demand, column_rank)

    def fill(k: int) -> None:
        check()
        fill_columns(lists, parts[k].start, parts[k].stop, cursors[k])

    in_parallel(fill, range(len(parts)))
    return lists


@leaf
def _make_keys(bits: Words, column_bits: np.uint64, keys: Words) -> None:
    """Fill keys[rows, width] with the leading `bits` of each cost, followed by its column in the `column_bits`.

    Sorting such integers is several times as fast as an argsort of the costs.
    """
    kept = ~column_bits & ~np.uint64(1 << 63)  # The sign bit is dropped, since a cost may be -0.0.
    for i in range(len(bits)):
        for j in range(bits.shape[1]):
            keys[i, j] = (bits[i, j] & kept) | np.uint64(j)


@leaf
def _fill_rows(
    costs: Floats,
    keys: Words,
    column_bits: np.uint64,
    shortlisted: Ints | None,
    n_sites: int,
    rows: Ints,
    start: Ints,
    site: Ints,
    cost: Floats,
) -> None:
    """Write the lists of the demand points in `rows`, from their costs[rows, width] and sorted keys[rows, width]."""
    width = costs.shape[1]
    for at in range(len(rows)):
        list_sites = site[start[rows[at]] : start[rows[at] + 1]]
        list_costs = cost[start[rows[at]] : start[rows[at] + 1]]
        depth = len(list_sites) - ENDS
        point_costs = costs[at]
        order = keys[at]
        cap = np.inf
        for k in range(depth, width):
            cap = min(cap, point_costs[order[k] & column_bits])
        # The keys dropped the costs' last bits; an insertion sort puts the rare near tie right.
        for k in range(depth):
            j = order[k] & column_bits
            value = min(point_costs[j], cap)
            place = k
            while place > 0 and list_costs[place - 1] > value:
                list_sites[place] = list_sites[place - 1]
                list_costs[place] = list_costs[place - 1]
                place -= 1
            list_sites[place] = _site_of(shortlisted, at, np.int64(j))
            list_costs[place] = value
        for k in range(depth, depth + ENDS):
            list_sites[k] = n_sites
            if depth < width:
                list_costs[k] = cap
            else:
                list_costs[k] = list_costs[depth - 1]


@inner
def _site_of(shortlisted: Ints | None, row: int, column: np.int64) -> np.int64:
    """Return the site in this place of shortlisted[rows, width]. None stands for all sites in their order."""
    if shortlisted is None:
        return column
    return np.int64(shortlisted[row, column])


@leaf
def _copy_rows(old: Lists, start: Ints, site: Ints, cost: Floats) -> None:
    """Copy each old list to the beginning of its new row, which is at least as long."""
    for i in range(len(start) - 1):
        for k in range(old.start[i + 1] - old.start[i]):
            site[start[i] + k] = old.site[old.start[i] + k]
            cost[start[i] + k] = old.cost[old.start[i] + k]
