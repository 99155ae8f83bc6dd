"""What every kind of costs can do."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuge.arrays import Floats, Ints, Selection


class Costs(ABC):
    """The unweighted cost from each demand point to each site, in float64. A cost of inf means no route."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of demand points and of sites."""

    @property
    @abstractmethod
    def has_every_route(self) -> bool:
        """Whether every cost is known to be finite."""

    @abstractmethod
    def block(self, demand: Selection, sites: Selection) -> Floats:
        """Return a new C-ordered array [demand, sites] of the costs between those points and sites."""

    @abstractmethod
    def between(self, demand: Ints, sites: Ints) -> Floats:
        """Return the cost from each of the demand points to the site at the same place in `sites`."""

    @abstractmethod
    def longest(self) -> Floats:
        """Return, for each demand point, a number that is at least its largest finite cost."""

    @abstractmethod
    def identity(self) -> tuple[list[str], list[NDArray[Any]]]:
        """Return the words and arrays that decide the costs. Stored digests rest on them, so they cannot change."""

    @property
    def routes(self) -> Ints:
        """For each demand point, the number of sites that it may have a route to."""
        return np.full(self.shape[0], self.shape[1])

    @property
    def unit(self) -> str:
        """The unit of distance if the kind of costs implies one, and otherwise an empty string."""
        return ""

    def threshold(self, distance: float) -> float:
        """Return what to compare costs with, so as to include those that were written as `distance`."""
        return float(distance)

    def tabulated(self) -> "Costs":
        """Return the same costs in a form that gives any block at once. Only routed costs have to change for that."""
        return self
