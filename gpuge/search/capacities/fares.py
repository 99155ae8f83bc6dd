"""The cost of any one pair, for compiled code, whatever the kind of costs."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.compiled import inner
from gpuge.problem.checks import frozen
from gpuge.problem.costs import Costs, MatrixCosts, PointCosts
from gpuge.problem.metrics import one_distance
from gpuge.problem.sparse import SparseCosts
from gpuge.problem.tariff import Tariff, charge

_POINTS, _MATRIX, _PAIRS = range(3)


class Fares(NamedTuple):
    """The arrays of the other kinds are empty, so one compiled form serves all."""

    kind: int
    tariff: Tariff
    no_route: float  # The cost of such a pair.
    origins: Floats
    targets: Floats
    codes: tuple[int, int]
    matrix: Floats
    start: Ints
    site: Ints
    cost: Floats


def make_fares(costs: Costs, tariff: Tariff, no_route: float) -> Fares:
    table, cost = frozen(np.empty((0, 0))), frozen(np.empty(0))
    start, site = frozen(np.empty(0, np.int64)), frozen(np.empty(0, np.int32))
    fares = Fares(_POINTS, tariff, no_route, table, table, (0, 0), table, start, site, cost)
    if isinstance(costs, PointCosts):
        return fares._replace(
            origins=frozen(costs.origins.view()), targets=frozen(costs.targets.view()), codes=costs.codes
        )
    if isinstance(costs, MatrixCosts):
        return fares._replace(kind=_MATRIX, matrix=costs.matrix)
    assert isinstance(costs, SparseCosts)
    return fares._replace(kind=_PAIRS, start=costs.start, site=costs.site, cost=costs.cost)


@inner
def distance(fares: Fares, point: int, site: int) -> float:
    if fares.kind == _POINTS:
        return one_distance(fares.origins, point, fares.targets, site, fares.codes[0], fares.codes[1])
    if fares.kind == _MATRIX:
        return float(np.float64(fares.matrix[point, site]))
    low, high = fares.start[point], fares.start[point + 1]
    while low < high:
        middle = (low + high) // 2
        if fares.site[middle] == site:
            return float(fares.cost[middle])
        low, high = (middle + 1, high) if fares.site[middle] < site else (low, middle)
    return np.inf


@inner
def fare(fares: Fares, weight: float, far: float) -> float:
    """For that weight at a distance. Load has to get to its site, so no route is never merely uncovered."""
    return fares.no_route if far == np.inf or far > fares.tariff.limit else weight * charge(fares.tariff, far)
