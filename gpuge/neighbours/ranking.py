"""Builds neighbour lists from a problem's costs."""

from collections.abc import Callable

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.model import Model
from gpuge.neighbours.lists import BYTES_PER_ENTRY, ENDS, Lists, count_columns, fill_columns
from gpuge.neighbours.shortlists import Part, plan_ranking
from gpuge.system.memory import require_memory
from gpuge.threads import blocks, in_parallel


def rank_sites(
    model: Model, depths: Ints, check: Callable[[], None], old: Lists | None = None, stale: Ints | None = None
) -> Lists:
    """Lists of each demand point's depths[demand] nearest sites. `check` may raise to give up.

    Given `old` lists, only the `stale` demand points are ranked anew.
    """
    sites, start = model.n_sites, np.concatenate([[0], np.cumsum(depths + ENDS)])
    require_memory(BYTES_PER_ENTRY * int(start[-1]), f"ranking the sites for {model.n_demand:,} demand points")
    site, cost = np.empty(start[-1], np.int32), np.empty(start[-1])
    if old is not None:
        _copy_rows(old, start, site, cost)
    rows = np.arange(model.n_demand) if stale is None else stale

    def rank(part: Part) -> None:
        check()
        listed, costs = part.shortlist(part.rows)
        costs, deepest, width = model.weigh(part.rows, costs), int(depths[part.rows].max()), costs.shape[1]
        keys, column_bits = np.empty(costs.shape, np.uint64), np.uint64((1 << width.bit_length()) - 1)
        _make_keys(costs.view(np.uint64), column_bits, keys)
        if deepest < width // 2:
            keys.partition(deepest)
            keys[:, :deepest].sort()
        else:
            keys.sort()
        _fill_rows(costs, keys, column_bits, listed, sites, part.rows, start, site, cost)

    in_parallel(rank, plan_ranking(model, rows, depths))
    return _with_columns(start, site, cost, sites, check)


def _with_columns(start: Ints, site: Ints, cost: Floats, sites: int, check: Callable[[], None]) -> Lists:
    """Each block of demand fills its own stretch of every column."""
    parts = blocks(len(start) - 1, -(-(len(start) - 1) // (1 + len(site) // max(1 << 20, 16 * sites))))
    counts = np.zeros((len(parts), sites + 1), np.int64)
    in_parallel(
        lambda k: count_columns(site[start[parts[k].start] : start[parts[k].stop]], counts[k]), range(len(parts))
    )
    column_start = np.concatenate([[0], counts.sum(axis=0)[:-1].cumsum()])
    cursors = column_start + counts.cumsum(axis=0) - counts
    lists = Lists(start, site, cost, column_start, *np.empty((2, column_start[-1]), np.int32))

    def fill(k: int) -> None:
        check()
        fill_columns(lists, parts[k].start, parts[k].stop, cursors[k])

    in_parallel(fill, range(len(parts)))
    return lists


@leaf
def _make_keys(bits: Words, column_bits: np.uint64, keys: Words) -> None:
    """A cost's leading bits, then its column: sorting integers is several times as fast as an argsort."""
    kept = ~column_bits & ~np.uint64(1 << 63)  # Without the sign of -0.0.
    for i in range(len(bits)):
        for j in range(bits.shape[1]):
            keys[i, j] = (bits[i, j] & kept) | np.uint64(j)


@leaf
def _fill_rows(
    costs: Floats,
    keys: Words,
    column_bits: np.uint64,
    listed: Ints | None,
    sites: int,
    rows: Ints,
    start: Ints,
    site: Ints,
    cost: Floats,
) -> None:
    width = costs.shape[1]
    for at in range(len(rows)):
        row = site[start[rows[at]] : start[rows[at] + 1]]
        out = cost[start[rows[at]] : start[rows[at] + 1]]
        depth = len(row) - ENDS
        own = costs[at]
        order = keys[at]
        cap = np.inf
        for k in range(depth, width):
            cap = min(cap, own[order[k] & column_bits])
        # The keys dropped the costs' last bits; an insertion sort puts the rare near tie right.
        for k in range(depth):
            j = order[k] & column_bits
            value = min(own[j], cap)
            place = k
            while place > 0 and out[place - 1] > value:
                row[place], out[place] = row[place - 1], out[place - 1]
                place -= 1
            row[place] = _site_of(listed, at, np.int64(j))
            out[place] = value
        for k in range(depth, depth + ENDS):
            row[k], out[k] = sites, cap if depth < width else out[depth - 1]


@inner
def _site_of(listed: Ints | None, row: int, column: np.int64) -> np.int64:
    if listed is None:
        return column
    return np.int64(listed[row, column])


@leaf
def _copy_rows(old: Lists, start: Ints, site: Ints, cost: Floats) -> None:
    for i in range(len(start) - 1):
        for k in range(old.start[i + 1] - old.start[i]):
            site[start[i] + k], cost[start[i] + k] = old.site[old.start[i] + k], old.cost[old.start[i] + k]
