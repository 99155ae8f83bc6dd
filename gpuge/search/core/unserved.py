"""The error for a search whose every solution leaves some demand without a route."""

from collections.abc import Iterable

from gpuge.arrays import Ints
from gpuge.bounds.bound import Bound
from gpuge.errors import InfeasibleError
from gpuge.model import Model


def proves_unserved(model: Model, bound: Bound | None) -> bool:
    """Return whether the bound is above the cost of any solution that serves everyone, so that there is none."""
    # Every such solution costs less than half the penalty. A penalty of 0 means that no demand can go unserved.
    return bound is not None and 0 < model.penalty / 2 < bound.value


def unserved_error(model: Model, solutions: Iterable[Ints], bound: Bound | None) -> InfeasibleError:
    """Return the error, which names the demand that the best of the solutions leaves out."""
    unserved = min(map(model.unserved, solutions), key=len)
    if proves_unserved(model, bound):
        cause = f"it is proven impossible to reach all demand with p={model.p}"
        if model.rules.active:
            cause += " under the rules"
        fix = "raise p or add the missing costs"
    else:
        cause = "no answer that reaches all demand was found"
        fix = "raise p or time_limit, or add the missing costs"
    labels = model.labels
    return InfeasibleError(f"{labels.name}: {cause}; the best leaves {labels.of_demand(unserved)} unserved; {fix}")
