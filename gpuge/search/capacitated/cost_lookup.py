"""The cost of any one pair, for compiled code, whatever the kind of costs."""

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

_POINTS, _MATRIX, _PAIRS = range(3)


class CostLookup(NamedTuple):
    """The arrays of the other kinds are empty, so one compiled form serves all."""

    kind: int
    transform: TransformParameters
    no_route: float  # The cost of such a pair.
    origins: Floats
    targets: Floats
    codes: tuple[int, int]
    matrix: Floats
    start: Ints
    site: Ints
    cost: Floats


def make_cost_lookup(costs: Costs, transform: CostTransform, no_route: float) -> CostLookup:
    if (
        transform.function is not None
    ):  # No kernel can call it, so its values are tabulated and taken for the distances.
        costs = _transformed(costs, transform)
        transform = CostTransform()
    table = frozen(np.empty((0, 0)))
    cost = frozen(np.empty(0))
    start = frozen(np.empty(0, np.int64))
    site = frozen(np.empty(0, np.int32))
    cost_lookup = CostLookup(_POINTS, transform.parameters, no_route, table, table, (0, 0), table, start, site, cost)
    if isinstance(costs, PointCosts):
        return cost_lookup._replace(
            origins=frozen(costs.origins.view()), targets=frozen(costs.targets.view()), codes=costs.codes
        )
    if isinstance(costs, MatrixCosts):
        return cost_lookup._replace(kind=_MATRIX, matrix=costs.matrix)
    assert isinstance(costs, SparseCosts)
    return cost_lookup._replace(kind=_PAIRS, start=costs.start, site=costs.site, cost=costs.cost)


def _transformed(costs: Costs, transform: CostTransform) -> Costs:
    """Return a table of the transformed costs, which is sparse if the costs are."""
    if isinstance(costs, SparseCosts):
        return replace(costs, cost=frozen(transform.apply(costs.cost.copy())))
    demand, sites = costs.shape
    require_memory(24 * demand * sites, "a table of the goal's costs")  # The function needs two copies of it.
    return MatrixCosts(frozen(transform.apply(costs.block(slice(None), slice(None)))))


@inner
def distance(cost_lookup: CostLookup, point: int, site: int) -> float:
    if cost_lookup.kind == _POINTS:
        return one_distance(
            cost_lookup.origins, point, cost_lookup.targets, site, cost_lookup.codes[0], cost_lookup.codes[1]
        )
    if cost_lookup.kind == _MATRIX:
        return float(np.float64(cost_lookup.matrix[point, site]))
    low = cost_lookup.start[point]
    high = cost_lookup.start[point + 1]
    while low < high:
        middle = (low + high) // 2
        if cost_lookup.site[middle] == site:
            return float(cost_lookup.cost[middle])
        low, high = (middle + 1, high) if cost_lookup.site[middle] < site else (low, middle)
    return np.inf


@inner
def fare(cost_lookup: CostLookup, weight: float, far: float) -> float:
    """For that weight at a distance. Load has to get to its site, so no route is never merely uncovered."""
    if far == np.inf or far > cost_lookup.transform.limit:
        return cost_lookup.no_route
    return weight * transformed_cost(cost_lookup.transform, far)
