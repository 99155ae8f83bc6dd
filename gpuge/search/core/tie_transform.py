"""Breaking ties as a `MinSum` problem, whatever the form: the objective comes first, and then the weighted distance."""

import numpy as np

from gpuge.model import CostTransform, MinMax, Model

# Unless weights are whole numbers, distance may outweigh this share of the objective. Callers refuse such a trade.
_FINEST_STEP = 1e-4


def tie_transform(model: Model, travelled: float, objective: float) -> CostTransform:
    """Return a transform under which the least sum belongs to the shortest of the solutions with this objective.

    Where it can, it is the plain distance, with a limit that forbids any worse objective. A cover that leaves some
    weight uncovered keeps its costs, and adds a cost for distance that is small beside a change in the objective.

    `travelled` is the weighted distance of some solution that has this objective.
    """
    transform = model.transform
    if isinstance(model.form, MinMax):
        return CostTransform(limit=objective)
    if transform.radius == np.inf:  # The limit alone keeps a set cover.
        return transform
    if objective == 0 and transform.linear:  # Under linear decay, only a distance of 0 is fully covered.
        return CostTransform(limit=0.0)
    if objective == 0:
        return CostTransform(limit=min(transform.limit, transform.radius))
    # `step` is the least change in the objective that must count. The known solution's distance is worth half of it.
    # Whole weights, which float64 holds exactly up to 2**53, can change it only by multiples of their common divisor.
    weights = model.weights[model.weights > 0]
    if transform.linear or weights.max() > 2**53 or (weights != np.rint(weights)).any():
        step = min(float(weights.min()), _FINEST_STEP * objective)
    else:
        step = float(np.gcd.reduce(weights.astype(np.int64)))
    return transform._replace(per_distance=step / (2 * travelled), farthest=no_route_distance(model))


def no_route_distance(model: Model) -> float:
    """Return the distance that stands for no route in breaking ties. It is longer than any route."""
    return 2 * float(model.costs.longest().max()) or 1.0
