"""A solution, with the trips that the demand makes under it."""

import math
from dataclasses import dataclass
from functools import cached_property

from gpuge.arrays import Floats, Ints
from gpuge.costs.assignment import assign
from gpuge.costs.interface import Costs
from gpuge.model.flows import Flows


@dataclass(frozen=True, eq=False)
class Solution:
    """Chosen sites, and who goes to which. A goal's `value` needs only `medians`, `distances` and `weights`.

    Without flows, each demand point makes one trip, to its nearest median. With them, each flow is a trip.
    """

    costs: Costs
    demand_weights: Floats
    medians: Ints
    flows: Flows | None = None

    @cached_property
    def trip_distances(self) -> Floats:
        """The length of every trip, also of those that carry no weight."""
        if self.flows is None:
            return assign(self.costs, self.medians)[1]
        return self.costs.between(self.flows.demand, self.flows.site)

    @cached_property
    def trip_weights(self) -> Floats:
        """The weight that every trip carries."""
        if self.flows is None:
            return self.demand_weights
        return self.flows.part_of(self.demand_weights)

    @cached_property
    def distances(self) -> Floats:
        """The lengths of the trips that carry weight. A point with no route has inf."""
        return self.trip_distances[self.trip_weights > 0]

    @cached_property
    def weights(self) -> Floats:
        """The weights of the trips in `distances`."""
        return self.trip_weights[self.trip_weights > 0]


def mean_distance(distances: Floats, weights: Floats) -> float:
    """Return the weighted mean of the distances. It is inf if some positive weight has no route."""
    is_counted = weights > 0
    return math.fsum((distances[is_counted] * weights[is_counted]).data) / float(weights.sum())
