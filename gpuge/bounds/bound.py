"""A lower bound, as the value that engines pass around."""

import math
from typing import NamedTuple

# With costs that are not whole numbers, rounding leaves this share of the objective undecidable.
PROOF_TOLERANCE = 1e-9


class Bound(NamedTuple):
    """A proven lower bound on the objective."""

    value: float  # No feasible solution has a lower objective. It is inf if there is no feasible solution.
    whole: bool
    """Whether the value is exact, so that a proof needs no tolerance.

    It is then a whole number, or for the p-center problem one of the distances.
    """

    def proves(self, objective: float) -> bool:
        """Return whether the bound shows that nothing is better than this objective."""
        if math.inf in (self.value, objective):
            return self.value == math.inf
        if self.whole:
            return objective <= self.value
        return objective - self.value <= PROOF_TOLERANCE * objective


TRIVIAL_BOUND = Bound(0.0, whole=False)


def best_bound(*bounds: Bound | None) -> Bound | None:
    """Return the highest of the bounds that are known, or None if none is."""
    return max(filter(None, bounds), default=None)
