"""The costs on which a sum breaks the ties of any form: distance counts, but only after the objective."""

import numpy as np

from gpuge.model import CostTransform, MinMax, Model

# Unless weights are whole numbers, distance may outweigh this share of the objective. Callers refuse such a trade.
_FINEST_STEP = 1e-4


def tie_transform(model: Model, travelled: float, objective: float) -> CostTransform:
    """Return a transform whose least sum is the shortest of the solutions that keep the objective.

    `travelled` is the weighted distance of some solution that has this objective.
    """
    transform = model.transform
    if isinstance(model.form, MinMax):
        return CostTransform(limit=objective)
    if transform.radius == np.inf:  # The limit alone keeps a set cover.
        return transform
    if objective == 0 and transform.linear:
        return CostTransform(limit=0.0)
    if objective == 0:
        return CostTransform(limit=min(transform.limit, transform.radius))
    weights = model.weights[model.weights > 0]
    if transform.linear or weights.max() > 2**53 or (weights != np.rint(weights)).any():
        step = min(float(weights.min()), _FINEST_STEP * objective)
    else:
        step = float(np.gcd.reduce(weights.astype(np.int64)))
    return transform._replace(per_distance=step / (2 * travelled), farthest=no_route_distance(model))


def no_route_distance(model: Model) -> float:
    """Return the distance that stands for no route in breaking ties. It is longer than any route."""
    return 2 * float(model.costs.longest().max()) or 1.0
