"""What a unit of weight is charged at each distance. This is all that a search knows of a goal or of `max_distance`."""

import math
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats
from gpuge.compiled import inner, leaf


class CostTransform(NamedTuple):
    """A charge never falls with distance, so a point's nearest site is also its cheapest.

    Without a `radius` it is the distance. With one it is the share left uncovered, plus a little `per_distance`.
    """

    limit: float = math.inf  # Any further, and there is no route.
    radius: float = math.inf
    linear: bool = False
    per_distance: float = 0.0  # Small: it only breaks ties.
    farthest: float = 0.0  # The distance that stands for no route, in breaking ties.

    @property
    def is_plain(self) -> bool:
        return self.limit == self.radius == math.inf

    @property
    def is_flat(self) -> bool:
        """Whether all uncovered demand is charged alike."""
        return self.radius < math.inf and not self.per_distance

    @property
    def is_all_or_nothing(self) -> bool:
        """Whether every charge is 0 or 1."""
        return self.is_flat and not self.linear and self.limit == math.inf

    @property
    def cut_off(self) -> float:
        """All sites further than this are charged alike."""
        return self.radius if self.is_flat and self.limit == math.inf else self.limit

    def apply(self, distances: Floats) -> Floats:
        """The charges, in place."""
        if not self.is_plain:
            assert distances.flags.c_contiguous
            _apply(self, distances.reshape(-1))
        return distances

    def reach(self, transformed_costs: Floats) -> Floats:
        """For each, a distance beyond that of every site that is charged less."""
        reach = transformed_costs
        if self.radius < math.inf:
            edge = math.nextafter(self.radius, math.inf)
            beyond = np.maximum((transformed_costs - 1) / self.per_distance, edge) if self.per_distance else math.inf
            reach = np.where(transformed_costs > 1, beyond, transformed_costs * edge if self.linear else edge)
        return np.minimum(reach, math.nextafter(self.limit, math.inf))


@leaf
def _apply(transform: CostTransform, distances: Floats) -> None:
    transform_row(transform, distances)


@inner
def transform_row(transform: CostTransform | None, row: Floats) -> None:
    """None leaves the distances, and compiles to nothing."""
    if transform is None:
        return
    for j in range(len(row)):
        row[j] = transformed_cost(transform, row[j])


@inner
def transformed_cost(transform: CostTransform, distance: float) -> float:
    """The one definition of every charge."""
    limit, radius, linear, per_distance, farthest = transform
    if distance > limit:
        return np.inf
    if radius == np.inf:
        return distance
    uncovered = 1.0 if distance > radius else distance / radius if linear else 0.0
    return uncovered + per_distance * min(distance, farthest)
