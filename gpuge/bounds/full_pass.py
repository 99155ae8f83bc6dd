"""The Lagrangian bound of a problem on points at given prices, in one pass that needs no lists.

Any prices give a valid bound, wherever they came from.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, rows_at
from gpuge.bounds.choice import make_choice, settled
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.lagrangian import ROUNDING, choose
from gpuge.compiled import leaf
from gpuge.problem.costs import PointCosts
from gpuge.problem.metrics import fill_row
from gpuge.problem.rules import OPEN, Rules
from gpuge.problem.spatial import SiteIndex
from gpuge.problem.tariff import Tariff, charge_row
from gpuge.threads import blocks, in_parallel

_TILES_AT_ONCE = 64  # Their savings are held until they are added up, which is done in a fixed order.
_SITES_AT_ONCE = 512  # Their coordinates, costs and savings fit the first cache.


class Verdict(NamedTuple):
    bound: float
    status: Ints  # [sites]: as the rules have it, and fixed wherever the other choice costs more than the best answer.


class Priced(NamedTuple):
    """Demand in order of place."""

    costs: PointCosts
    weights: Floats
    prices: Floats
    tiles: Ints  # The starts of runs of demand that share a look-up in the index.
    tariff: Tariff = Tariff()


def add_up_tiles(
    demand: Priced,
    add_up: Callable[[Floats, Floats, Floats], tuple[Ints, Floats]],
    totals: Floats,
    check: Callable[[], None],
) -> None:
    """`add_up` takes a tile's origins, weights and prices, and gives some places in `totals` and what to add there."""
    ends = np.append(demand.tiles, len(demand.prices)).tolist()

    def one(tile: int) -> tuple[Ints, Floats]:
        check()
        rows = slice(ends[tile], ends[tile + 1])
        return add_up(demand.costs.origins[rows].copy(), demand.weights[rows].copy(), demand.prices[rows])

    for some in blocks(len(demand.tiles), _TILES_AT_ONCE):
        for places, sums in in_parallel(one, range(some.start, some.stop)):
            totals[..., places] += sums


def site_savings(demand: Priced, index: SiteIndex, check: Callable[[], None]) -> Floats:
    """[sites]: by how much each of those in the index undercuts the prices."""
    costs, savings = demand.costs, np.zeros(len(demand.costs.sites))
    tariff = None if demand.tariff.is_plain else demand.tariff

    def add_up(origins: Floats, weights: Floats, prices: Floats) -> tuple[Ints, Floats]:
        near = index.below(origins, demand.tariff.reach(prices / weights))
        sums, scratch = np.zeros(len(near)), np.empty((origins.shape[1] + 1, _SITES_AT_ONCE))
        _add_savings(origins, weights, prices, rows_at(costs.targets, near), *costs.codes, tariff, scratch, sums)
        return near, sums

    add_up_tiles(demand, add_up, savings, check)
    return savings


@leaf
def _add_savings(
    origins: Floats, weights: Floats, prices: Floats, sites: Floats, metric: int, rounding: int,
    tariff: Tariff | None, scratch: Floats, savings: Floats,
) -> None:  # fmt: skip
    for first in range(0, len(sites), scratch.shape[1]):
        sums = savings[first : first + scratch.shape[1]]
        targets, row = scratch[:-1], scratch[-1, : len(sums)]
        for axis in range(len(targets)):
            for j in range(len(sums)):
                targets[axis, j] = sites[first + j, axis]
        for i in range(len(origins)):
            fill_row(origins[i], targets, metric, rounding, row)
            charge_row(tariff, row)
            price, weight = prices[i], weights[i]
            for j in range(len(sums)):
                saving = price - weight * row[j]
                sums[j] += saving if saving > 0 else 0.0


def judge(rules: Rules, p: int, prices: Floats, savings: Floats, best: float, tolls: float = 0) -> Verdict:
    """No site may save more than savings[sites]. `best` is the cost of an answer that obeys the rules.

    A separation counts only through `tolls`: their total, once they have been taken from the savings.
    """
    no_cliques = Cliques(np.zeros(1, np.int64), rules.conflict[:0], np.zeros(0, np.int64))
    choice = make_choice(rules, rules.status, p, no_cliques)
    assert choice is not None
    opened, pool = np.flatnonzero(rules.status == OPEN), choice.free.copy()
    chosen = pool[: p - len(opened)]
    choose(choice, savings, choice.free.copy(), pool, len(chosen))
    paid, taken = float(prices.sum()), savings[np.concatenate([opened, chosen])]
    bound = (
        paid
        - float(taken.sum())
        - tolls
        - ROUNDING * (len(prices) + p + 8) * (paid + float(np.abs(taken).sum()) + tolls)
    )
    return Verdict(bound, settled(choice, rules.group, rules.status, savings, chosen, max(best - bound, 0)))
