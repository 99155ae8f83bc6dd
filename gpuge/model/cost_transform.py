"""The cost transform: what a unit of weight costs at each distance from its site."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import LARGEST, Floats
from gpuge.compiled import inner, leaf
from gpuge.errors import InputError

_TRIED_DISTANCES = 4097  # A user's function is checked at this many evenly spaced distances.
_ROUNDING = 1e-14  # A cost that falls by less than this share, as a logistic curve's may, counts as level.


class TransformParameters(NamedTuple):
    """The numbers of a `CostTransform`, which is all of it that a kernel can take."""

    limit: float
    radius: float
    linear: bool
    per_distance: float
    farthest: float


class CostTransform(NamedTuple):
    """A cost that never falls with distance, so that a point's nearest site is also its cheapest.

    By default the cost is the distance itself. With a `radius` it is the share of the point that is left uncovered.
    With a `function` it is that function of the distance.
    """

    limit: float = math.inf
    """A longer distance counts as no route."""
    radius: float = math.inf
    """A point at a longer distance is uncovered, and costs 1. Unlike one beyond the limit, it is still feasible."""
    linear: bool = False
    """Whether the uncovered share rises evenly up to the radius, instead of jumping there from 0 to 1."""
    per_distance: float = 0.0
    """With a radius, a small further cost for each unit of distance, so that of equal covers the shortest wins."""
    farthest: float = 0.0
    """The most distance that `per_distance` is paid for, so that a point with no route has a finite cost."""
    function: Callable[[Floats], Floats] | None = None
    """Maps an array of finite distances to their costs. It is called on blocks of them, from several threads."""

    @property
    def parameters(self) -> TransformParameters:
        assert self.function is None, "a kernel would ignore the function"
        return TransformParameters(self.limit, self.radius, self.linear, self.per_distance, self.farthest)

    @property
    def is_distance(self) -> bool:
        """Whether the cost is the distance itself, up to any limit."""
        return self.radius == math.inf and self.function is None

    @property
    def is_identity(self) -> bool:
        """Whether the cost is the distance itself, however long that is."""
        return self.is_distance and self.limit == math.inf

    @property
    def is_flat(self) -> bool:
        """Whether all uncovered demand costs the same, however far it is."""
        return self.radius < math.inf and not self.per_distance

    @property
    def is_all_or_nothing(self) -> bool:
        """Whether every cost is 0 or 1."""
        return self.is_flat and not self.linear and self.limit == math.inf

    @property
    def cut_off(self) -> float:
        """The distance beyond which all sites cost the same."""
        if self.is_flat and self.limit == math.inf:
            return self.radius
        return self.limit

    def apply(self, distances: Floats) -> Floats:
        """Turn a C-ordered array of distances into costs, in place, and return it.

        A distance beyond the limit costs inf. So does a missing route, unless there is a radius and no limit.
        """
        if self.limit < math.inf or self.radius < math.inf:
            assert distances.flags.c_contiguous
            _apply(self._replace(function=None).parameters, distances.reshape(-1))
        if self.function is not None:
            is_routed = distances < np.inf
            if is_routed.any():  # `np.vectorize` refuses an empty array.
                distances[is_routed] = self.function(distances[is_routed])
        return distances

    def reach(self, costs: Floats) -> Floats:
        """Return, for each cost, a distance beyond that of every site that costs less. This inverts the transform."""
        assert self.function is None, "a function cannot be inverted"
        distances = costs
        if self.radius < math.inf:
            edge = math.nextafter(self.radius, math.inf)  # The shortest distance that is uncovered.
            if self.linear:
                distances = costs * edge
            else:
                distances = np.full_like(costs, edge)
            # A cost above 1 is more than being uncovered, so sites beyond the radius may cost less too.
            if self.per_distance:
                distances = np.where(costs > 1, np.maximum((costs - 1) / self.per_distance, edge), distances)
            else:
                distances = np.where(costs > 1, math.inf, distances)
        return np.minimum(distances, math.nextafter(self.limit, math.inf))

    def require_usable(self, goal: str, longest: float) -> None:
        """Refuse a function that is seen to fall, or to leave the range of costs, on distances up to `longest`."""
        if self.radius < math.inf:
            raise InputError(f"goal={goal} has a cost transform with both a radius and a function; give only one")
        distances = np.linspace(0, longest, _TRIED_DISTANCES)
        costs = self._tried(goal, distances)
        if len(wrong := np.flatnonzero(~((costs >= 0) & (costs <= LARGEST)))):
            raise InputError(
                f"the function of goal={goal} gives {costs[wrong[0]]:g} at a distance of {distances[wrong[0]]:g}; "
                f"make it give costs from 0 to {LARGEST:g}"
            )
        half = len(distances) // 2
        if not np.allclose(self._tried(goal, distances[:half]), costs[:half], rtol=_ROUNDING, atol=0):
            raise InputError(f"the function of goal={goal} must make each cost from its own distance alone")
        highest_before = np.maximum.accumulate(costs[:-1])
        if len(falling := np.flatnonzero(costs[1:] < highest_before * (1 - _ROUNDING))):
            raise InputError(
                f"the function of goal={goal} falls after a distance of {distances[falling[0]]:g}; "
                "a point's nearest site must be its cheapest, so give a function that never falls"
            )

    def _tried(self, goal: str, distances: Floats) -> Floats:
        """Return the function's costs at these distances, if it gives one for each."""
        assert self.function is not None
        wanted = f"the function of goal={goal} must take any array of distances, and return one cost for each distance"
        try:
            with np.errstate(all="ignore"):
                costs = np.asarray(self.function(distances.copy()), np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"{wanted}, but it raised: {error}") from error
        if costs.shape != distances.shape:
            raise InputError(wanted)
        return costs


@leaf
def _apply(transform: TransformParameters, distances: Floats) -> None:
    transform_row(transform, distances)


@inner
def transform_row(transform: TransformParameters | None, row: Floats) -> None:
    """Turn a row of distances into costs, in place. None leaves the distances as they are, and compiles to nothing."""
    if transform is None:
        return
    for j in range(len(row)):
        row[j] = transformed_cost(transform, row[j])


@inner
def transformed_cost(transform: TransformParameters, distance: float) -> float:
    """Return the cost of a unit of weight at that distance."""
    if distance > transform.limit:
        return np.inf
    if transform.radius == np.inf:
        return distance
    if distance > transform.radius:
        uncovered = 1.0
    elif transform.linear:
        uncovered = distance / transform.radius
    else:
        uncovered = 0.0
    return uncovered + transform.per_distance * min(distance, transform.farthest)
