"""The Lagrangian bound of a problem on points at given prices, in one pass that needs no lists.

Any prices give a valid bound, wherever they came from.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, rows_at
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.variable_fixing import fix_by_reduced_cost, make_choice
from gpuge.bounds.volume_algorithm import ROUNDING, choose
from gpuge.compiled import leaf
from gpuge.costs.between_points import PointCosts
from gpuge.costs.metrics import fill_row
from gpuge.costs.spatial import SiteIndex
from gpuge.model.cost_transform import CostTransform, TransformParameters, transform_row
from gpuge.model.rules import OPEN, SiteRules
from gpuge.threads import blocks, in_parallel

_TILES_AT_ONCE = 64  # Their savings are held until they are added up, which is done in a fixed order.
_SITES_AT_ONCE = 512  # Their coordinates, costs and savings fit the first cache.


class DualValue(NamedTuple):
    bound: float
    status: Ints  # [sites]: as the rules have it, and fixed wherever the other choice costs more than the best answer.


class Priced(NamedTuple):
    """Demand in order of place."""

    costs: PointCosts
    weights: Floats
    multipliers: Floats
    tiles: Ints  # The starts of runs of demand that share a look-up in the index.
    transform: CostTransform = CostTransform()


def add_up_tiles(
    demand: Priced,
    add_up: Callable[[Floats, Floats, Floats], tuple[Ints, Floats]],
    totals: Floats,
    check: Callable[[], None],
) -> None:
    """`add_up` takes a tile's origins, weights and prices, and gives some places in `totals` and what to add there."""
    ends = np.append(demand.tiles, len(demand.multipliers)).tolist()

    def one(tile: int) -> tuple[Ints, Floats]:
        check()
        rows = slice(ends[tile], ends[tile + 1])
        return add_up(demand.costs.origins[rows].copy(), demand.weights[rows].copy(), demand.multipliers[rows])

    for some in blocks(len(demand.tiles), _TILES_AT_ONCE):
        for places, sums in in_parallel(one, range(some.start, some.stop)):
            totals[..., places] += sums


def site_negated_reduced_costs(demand: Priced, index: SiteIndex, check: Callable[[], None]) -> Floats:
    """[sites]: by how much each of those in the index undercuts the prices."""
    costs, negated_reduced_costs = demand.costs, np.zeros(len(demand.costs.sites))
    transform = None
    if not demand.transform.is_identity:
        transform = demand.transform.parameters

    def add_up(origins: Floats, weights: Floats, multipliers: Floats) -> tuple[Ints, Floats]:
        near = index.below(origins, demand.transform.reach(multipliers / weights))
        sums, scratch = np.zeros(len(near)), np.empty((origins.shape[1] + 1, _SITES_AT_ONCE))
        _add_negated_reduced_costs(
            origins, weights, multipliers, rows_at(costs.targets, near), *costs.codes, transform, scratch, sums
        )
        return near, sums

    add_up_tiles(demand, add_up, negated_reduced_costs, check)
    return negated_reduced_costs


@leaf
def _add_negated_reduced_costs(
    origins: Floats,
    weights: Floats,
    multipliers: Floats,
    sites: Floats,
    metric: int,
    rounding: int,
    transform: TransformParameters | None,
    scratch: Floats,
    negated_reduced_costs: Floats,
) -> None:
    for first in range(0, len(sites), scratch.shape[1]):
        sums = negated_reduced_costs[first : first + scratch.shape[1]]
        targets = scratch[:-1]
        row = scratch[-1, : len(sums)]
        for axis in range(len(targets)):
            for j in range(len(sums)):
                targets[axis, j] = sites[first + j, axis]
        for i in range(len(origins)):
            fill_row(origins[i], targets, metric, rounding, row)
            transform_row(transform, row)
            multiplier = multipliers[i]
            weight = weights[i]
            for j in range(len(sums)):
                saving = multiplier - weight * row[j]
                sums[j] += saving if saving > 0 else 0.0


def dual_value(
    rules: SiteRules,
    p: int,
    multipliers: Floats,
    negated_reduced_costs: Floats,
    best: float,
    clique_multipliers: float = 0,
) -> DualValue:
    """No site may save more than savings[sites]. `best` is the cost of an answer that obeys the rules.

    A separation counts only through `tolls`: their total, once they have been taken from the savings.
    """
    no_cliques = Cliques(np.zeros(1, np.int64), rules.conflict[:0], np.zeros(0, np.int64))
    choice = make_choice(rules, rules.status, p, no_cliques)
    assert choice is not None
    opened = np.flatnonzero(rules.status == OPEN)
    pool = choice.free.copy()
    chosen = pool[: p - len(opened)]
    choose(choice, negated_reduced_costs, choice.free.copy(), pool, len(chosen))
    paid = float(multipliers.sum())
    taken = negated_reduced_costs[np.concatenate([opened, chosen])]
    bound = (
        paid
        - float(taken.sum())
        - clique_multipliers
        - ROUNDING * (len(multipliers) + p + 8) * (paid + float(np.abs(taken).sum()) + clique_multipliers)
    )
    return DualValue(
        bound,
        fix_by_reduced_cost(choice, rules.group, rules.status, negated_reduced_costs, chosen, max(best - bound, 0)),
    )
