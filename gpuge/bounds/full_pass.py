"""The Lagrangian bound of a problem on points at given prices, in one pass that needs no lists.

Any prices give a valid bound, wherever they came from. A separation is left out, which only lowers it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.choice import make_choice, settled
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.lagrangian import ROUNDING, choose
from gpuge.compiled import leaf
from gpuge.problem.costs import PointCosts
from gpuge.problem.metrics import fill_row
from gpuge.problem.rules import OPEN, Rules
from gpuge.problem.spatial import SiteIndex
from gpuge.threads import blocks, in_parallel

_TILES_AT_ONCE = 64  # Their savings are held until they are added up, which is done in a fixed order.
_SITES_AT_ONCE = 512  # Their coordinates, costs and savings fit the first cache.


class Verdict(NamedTuple):
    bound: float
    status: Ints  # [sites]: as the rules have it, and fixed wherever the other choice costs more than the best answer.


def total_savings(
    costs: PointCosts, weights: Floats, prices: Floats, tiles: Ints, index: SiteIndex, check: Callable[[], None]
) -> Floats:
    """[sites]: by how much each undercuts prices[demand]. tiles[tiles] are the starts of runs of nearby demand."""
    ends, savings = np.append(tiles, len(prices)).tolist(), np.zeros(len(costs.sites))

    def add_up(tile: int) -> tuple[Ints, Floats]:
        check()
        rows = slice(ends[tile], ends[tile + 1])
        origins = costs.origins[rows].copy()
        near = index.below(origins, prices[rows] / weights[rows])
        sums, scratch = np.zeros(len(near)), np.empty((origins.shape[1] + 1, _SITES_AT_ONCE))
        _add_savings(origins, weights[rows], prices[rows], costs.targets[near], *costs.codes, scratch, sums)
        return near, sums

    for some in blocks(len(tiles), _TILES_AT_ONCE):
        for near, sums in in_parallel(add_up, range(some.start, some.stop)):
            savings[near] += sums
    return savings


@leaf
def _add_savings(
    origins: Floats, weights: Floats, prices: Floats, sites: Floats, metric: int, rounding: int,
    scratch: Floats, savings: Floats,
) -> None:  # fmt: skip
    for first in range(0, len(sites), scratch.shape[1]):
        sums = savings[first : first + scratch.shape[1]]
        targets, row = scratch[:-1], scratch[-1, : len(sums)]
        for axis in range(len(targets)):
            for j in range(len(sums)):
                targets[axis, j] = sites[first + j, axis]
        for i in range(len(origins)):
            fill_row(origins[i], targets, metric, rounding, row)
            price, weight = prices[i], weights[i]
            for j in range(len(sums)):
                saving = price - weight * row[j]
                sums[j] += saving if saving > 0 else 0.0


def judge(rules: Rules, p: int, prices: Floats, savings: Floats, best: float) -> Verdict:
    """`best` is the cost of an answer that obeys the rules."""
    choice = make_choice(rules, rules.status, p, Cliques(np.zeros(1, np.int64), rules.conflict[:0]))
    assert choice is not None
    opened, pool = np.flatnonzero(rules.status == OPEN), choice.free.copy()
    chosen = pool[: p - len(opened)]
    choose(choice, savings, choice.free.copy(), pool, len(chosen))
    paid, saved = float(prices.sum()), math.fsum(savings[np.concatenate([opened, chosen])].tolist())
    bound = paid - saved - ROUNDING * (len(prices) + p + 8) * (paid + saved)
    return Verdict(bound, settled(choice, rules.group, rules.status, savings, chosen, max(best - bound, 0)))
