"""The Lagrangian dual value of a problem on points at given multipliers, in one pass that needs no neighbour lists.

Any Lagrange multipliers give a valid bound, wherever they came from. The multilevel scheme uses this to turn those of
a coarse level into a bound on the whole problem. `volume_algorithm` defines the terms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, rows_at
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.variable_fixing import fix_by_reduced_cost, make_selection_problem
from gpuge.bounds.volume_algorithm import ROUNDING, select_sites
from gpuge.compiled import leaf
from gpuge.costs.between_points import PointCosts
from gpuge.costs.metrics import fill_row
from gpuge.costs.spatial import SiteIndex
from gpuge.model.cost_transform import CostTransform, TransformParameters, transform_row
from gpuge.model.rules import OPEN, SiteRules
from gpuge.threads import blocks, in_parallel

_TILES_AT_ONCE = 64  # Their sums are held until they are added up, which is done in a fixed order.
_SITES_AT_ONCE = 512  # Their coordinates, costs and sums fit the first-level cache.


class DualValue(NamedTuple):
    """A lower bound, and the reduced-cost fixing that follows from it."""

    bound: float
    status: Ints  # [sites]: as the rules have it, and fixed wherever the other choice costs more than the incumbent.


class DemandWithMultipliers(NamedTuple):
    """Demand points with their Lagrange multipliers, ordered so that consecutive points are near each other."""

    costs: PointCosts
    weights: Floats  # [demand]
    multipliers: Floats  # [demand]
    tiles: Ints  # Where each tile starts. A tile is a run of points that share a look-up of the sites near them.
    transform: CostTransform = CostTransform()


def add_up_tiles(
    demand: DemandWithMultipliers,
    tile_sums: Callable[[Floats, Floats, Floats], tuple[Ints, Floats]],
    totals: Floats,
    check: Callable[[], None],
) -> None:
    """Add the contribution of every tile of demand to `totals`, with the same bits on any number of threads.

    `tile_sums` takes a tile's origins[points, axes], weights[points] and multipliers[points]. It returns some places
    on the last axis of `totals`, and what to add there. `check` may raise to give up.
    """
    ends = np.append(demand.tiles, len(demand.multipliers)).tolist()

    def sums_of(tile: int) -> tuple[Ints, Floats]:
        check()
        rows = slice(ends[tile], ends[tile + 1])
        return tile_sums(demand.costs.origins[rows].copy(), demand.weights[rows].copy(), demand.multipliers[rows])

    for batch in blocks(len(demand.tiles), _TILES_AT_ONCE):
        for places, sums in in_parallel(sums_of, range(batch.start, batch.stop)):
            totals[..., places] += sums


def site_negated_reduced_costs(demand: DemandWithMultipliers, index: SiteIndex, check: Callable[[], None]) -> Floats:
    """Return negated_reduced_costs[sites] at the demand's multipliers. It is 0 for a site that the index lacks."""
    costs = demand.costs
    transform = None
    if not demand.transform.is_identity:
        transform = demand.transform.parameters

    def tile_sums(origins: Floats, weights: Floats, multipliers: Floats) -> tuple[Ints, Floats]:
        near = index.below(origins, demand.transform.reach(multipliers / weights))
        sums = np.zeros(len(near))
        scratch = np.empty((origins.shape[1] + 1, _SITES_AT_ONCE))
        _add_negated_reduced_costs(
            origins, weights, multipliers, rows_at(costs.targets, near), *costs.codes, transform, scratch, sums
        )
        return near, sums

    negated_reduced_costs = np.zeros(len(costs.sites))
    add_up_tiles(demand, tile_sums, negated_reduced_costs, check)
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
    """Add the terms of the points at origins[points, axes] to the negated reduced costs of sites[sites, axes].

    The sites are taken a block at a time. scratch[axes + 1, block] holds their coordinates and one row of costs.
    """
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
                term = multiplier - weight * row[j]
                sums[j] += term if term > 0 else 0.0


def dual_value(
    rules: SiteRules,
    p: int,
    multipliers: Floats,
    negated_reduced_costs: Floats,
    best: float,
    clique_multipliers: float = 0,
) -> DualValue:
    """Return the Lagrangian bound at multipliers[demand], and the sites that it fixes.

    negated_reduced_costs[sites] may overstate the true values, but must not understate any. `best` is the cost of a
    feasible solution, or inf. A separation counts only through the multipliers of its cliques. `clique_multipliers` is
    their total, and each must have been subtracted from the negated reduced costs of its sites already.
    """
    no_cliques = Cliques(np.zeros(1, np.int64), rules.conflict[:0], np.zeros(0, np.int64))
    selection = make_selection_problem(rules, rules.status, p, no_cliques)
    assert selection is not None
    opened = np.flatnonzero(rules.status == OPEN)
    pool = selection.free.copy()
    chosen = pool[: p - len(opened)]
    select_sites(selection, negated_reduced_costs, selection.free.copy(), pool, len(chosen))

    multiplier_sum = float(multipliers.sum())
    site_terms = negated_reduced_costs[np.concatenate([opened, chosen])]
    magnitude = multiplier_sum + float(np.abs(site_terms).sum()) + clique_multipliers
    rounding_error = ROUNDING * (len(multipliers) + p + 8) * magnitude
    bound = multiplier_sum - float(site_terms.sum()) - clique_multipliers - rounding_error

    slack = max(best - bound, 0)
    status = fix_by_reduced_cost(selection, rules.group, rules.status, negated_reduced_costs, chosen, slack)
    return DualValue(bound, status)
