"""The distance and the cost of any one pair, for compiled code, whatever the kind of costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, frozen
from gpuge.compiled import inner
from gpuge.costs.between_points import PointCosts
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.interface import Costs
from gpuge.costs.metrics import one_distance
from gpuge.costs.sparse import SparseCosts
from gpuge.model.cost_transform import CostTransform, TransformParameters, transformed_cost
from gpuge.system.memory import require_memory

_POINTS, _MATRIX, _SPARSE = range(3)  # The kinds of costs.


class CostLookup(NamedTuple):
    """Costs of any one kind. The arrays of the other kinds are empty, so that one compiled form serves all."""

    kind: int
    transform: TransformParameters
    no_route: float  # The weighted cost of a pair that has no route, or too long a one.
    # Those of `PointCosts`.
    origins: Floats
    targets: Floats
    codes: tuple[int, int]
    # That of `MatrixCosts`.
    matrix: Floats
    # Those of `SparseCosts`: compressed rows, each in order of site.
    start: Ints
    site: Ints
    cost: Floats


def make_cost_lookup(costs: Costs, transform: CostTransform, no_route: float) -> CostLookup:
    """Return a lookup on the arrays of the costs.

    No kernel can call a transform's Python function, so its values are tabulated and taken for the distances.
    """
    if transform.function is not None:
        costs = _transformed(costs, transform)
        transform = CostTransform()
    no_table = frozen(np.empty((0, 0)))
    empty = CostLookup(
        kind=_POINTS,
        transform=transform.parameters,
        no_route=no_route,
        origins=no_table,
        targets=no_table,
        codes=(0, 0),
        matrix=no_table,
        start=frozen(np.empty(0, np.int64)),
        site=frozen(np.empty(0, np.int32)),
        cost=frozen(np.empty(0)),
    )
    if isinstance(costs, PointCosts):
        origins = frozen(costs.origins.view())
        targets = frozen(costs.targets.view())
        return empty._replace(origins=origins, targets=targets, codes=costs.codes)
    if isinstance(costs, MatrixCosts):
        return empty._replace(kind=_MATRIX, matrix=costs.matrix)
    assert isinstance(costs, SparseCosts)
    return empty._replace(kind=_SPARSE, start=costs.start, site=costs.site, cost=costs.cost)


def _transformed(costs: Costs, transform: CostTransform) -> Costs:
    """Return a table of the transformed costs, which is sparse if the costs are."""
    if isinstance(costs, SparseCosts):
        return replace(costs, cost=frozen(transform.apply(costs.cost.copy())))
    demand, sites = costs.shape
    require_memory(24 * demand * sites, "a table of the goal's costs")  # The function needs two copies of it.
    return MatrixCosts(frozen(transform.apply(costs.block(slice(None), slice(None)))))


@inner
def distance(lookup: CostLookup, point: int, site: int) -> float:
    """Return the distance from the demand point to the site, which is inf if there is no route."""
    if lookup.kind == _POINTS:
        return one_distance(lookup.origins, point, lookup.targets, site, lookup.codes[0], lookup.codes[1])
    if lookup.kind == _MATRIX:
        return float(np.float64(lookup.matrix[point, site]))
    low = lookup.start[point]
    high = lookup.start[point + 1]
    while low < high:
        middle = (low + high) // 2
        if lookup.site[middle] == site:
            return float(lookup.cost[middle])
        if lookup.site[middle] < site:
            low = middle + 1
        else:
            high = middle
    return np.inf


@inner
def weighted_cost(lookup: CostLookup, weight: float, trip: float) -> float:
    """Return the transformed cost of that weight at the distance `trip`.

    Load has to get to its site, so even under a cover a pair without a route is never merely uncovered.
    """
    if trip == np.inf or trip > lookup.transform.limit:
        return lookup.no_route
    return weight * transformed_cost(lookup.transform, trip)
