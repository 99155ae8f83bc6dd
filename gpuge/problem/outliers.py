"""Dominant outliers: a few demand points that make up most of an objective, as a placeholder or a typing slip does."""

import math

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.assignment import assign
from gpuge.errors import listing
from gpuge.problem.problem import Problem

_LEAST_RATIO = 10  # Each outlier's weighted cost is at least this many times that of any other point.
_FEWEST_OTHERS = 3  # With fewer other points, one point is most of any objective.
_SAMPLE = 200  # The typical point's weighted cost is estimated from about this many points.
# A proof holds to a billionth of the objective. From this ratio on, that is a visible part of everyone else's cost.
_HIDING_RATIO = 1e6


def dominant_outliers(problem: Problem, distances: Floats) -> str | None:
    """Return a warning if a few points make up half of the weighted sum of distances[demand], and otherwise None."""
    counted = np.flatnonzero((problem.weights > 0) & (distances > 0) & (distances < np.inf))
    terms = problem.weights[counted] * distances[counted]
    # Outliers are a twentieth of the points at most, or in a small problem a third of them.
    most = min(max(_FEWEST_OTHERS, len(terms) // 20), len(terms) // 3, len(terms) - _FEWEST_OTHERS)
    if most < 1:
        return None
    largest = np.argpartition(-terms, most)[: most + 1]
    largest = largest[np.argsort(-terms[largest], kind="stable")]
    # Going down from the largest term, the outliers are all that come before the last steep drop.
    drops = np.flatnonzero(terms[largest[:-1]] >= _LEAST_RATIO * terms[largest[1:]])
    if not len(drops):
        return None
    outliers = largest[: drops[-1] + 1]
    share = terms[outliers].sum() / terms.sum()
    if share < 0.5:
        return None
    names = listing([_id_and_name(problem, point) for point in counted[outliers].tolist()])
    part = f"{share:.1%}"
    if share > 0.999:
        part = "over 99.9%"
    points = "that point" if len(outliers) == 1 else "those points"
    return (
        f"{part} of the objective comes from {names} alone, so it says little of the other demand, which may be "
        f"served badly; check the weight and the costs of {points}"
    )


def outliers_that_hide_the_gap(problem: Problem, medians: Ints, objective: float) -> str | None:
    """Return the warning of `dominant_outliers`, but only if the outliers make a proof of optimality mean little.

    A proof's tolerance is a share of the objective, so huge outliers can stretch it over real differences in the other
    points' cost. That cost is estimated from a sample, so that an ordinary problem is not assigned in full again.
    """
    if not problem.goal.is_total_distance or problem.capacities:
        return None
    sample = np.arange(0, problem.n_demand, math.ceil(problem.n_demand / _SAMPLE))
    distances = assign(problem.costs, medians, sample)[1]
    weights = problem.weights[sample]
    is_counted = (weights > 0) & (distances > 0)
    terms = np.sort(distances[is_counted] * weights[is_counted])
    if not len(terms):
        return None
    typical_term = terms[len(terms) // 2]
    if objective < _HIDING_RATIO * problem.n_demand * typical_term:
        return None
    return dominant_outliers(problem, problem.assign(medians)[1])


def _id_and_name(problem: Problem, point: int) -> str:
    """Return a demand point's ID, followed by its name if that is different."""
    return " ".join(dict.fromkeys([problem.demand.id(point), problem.demand.name(point)]))
