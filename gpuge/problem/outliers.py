"""Notices when a few demand points make up most of an objective, as a placeholder or a mistyped cost does."""

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.assignment import assign
from gpuge.errors import listing
from gpuge.problem.problem import Problem

_STEP = 10  # The least of the few is at least this many times any other point's weighted cost.
_FEWEST_OTHERS = 3  # With fewer, one point is most of any objective.
_SAMPLE = 200
# A proof holds to a billionth of the objective. From this ratio on, that is a visible part of everyone else's cost.
_DROWNED = 1e6


def dominant_outliers(problem: Problem, distances: Floats) -> str | None:
    """A warning, given each demand point's cost to its site, distances[demand]."""
    counted = np.flatnonzero((problem.weights > 0) & (distances > 0) & (distances < np.inf))
    terms = problem.weights[counted] * distances[counted]
    most = min(max(_FEWEST_OTHERS, len(terms) // 20), len(terms) // 3, len(terms) - _FEWEST_OTHERS)
    if most < 1:
        return None
    largest = np.argpartition(-terms, most)[: most + 1]
    largest = largest[np.argsort(-terms[largest], kind="stable")]
    steps = np.flatnonzero(terms[largest[:-1]] >= _STEP * terms[largest[1:]])
    few = largest[: steps[-1] + 1] if len(steps) else largest[:0]
    if (share := terms[few].sum() / terms.sum()) < 0.5:
        return None
    known_as = (
        dict.fromkeys((problem.demand.id(index), problem.demand.name(index))) for index in counted[few].tolist()
    )
    names = listing([" ".join(own) for own in known_as])
    part = "over 99.9%" if share > 0.999 else f"{share:.1%}"
    return (
        f"{part} of the objective comes from {names} alone, so it says little of the other demand, which may be "
        f"served badly; check the weight and the costs of {'that point' if len(few) == 1 else 'those points'}"
    )


def outliers_that_hide_the_gap(problem: Problem, medians: Ints, objective: float) -> str | None:
    """As `swamping`, but only where a proof would lose sight of the others. Elsewhere it takes no time."""
    if not problem.goal.is_total_distance or problem.capacities:
        return None
    rows = np.arange(0, problem.n_demand, -(-problem.n_demand // _SAMPLE))
    nearest = assign(problem.costs, medians, rows)[1]
    weights = problem.weights[rows]
    counted = (weights > 0) & (nearest > 0)
    terms = np.sort(nearest[counted] * weights[counted])
    if not len(terms) or objective < _DROWNED * problem.n_demand * terms[len(terms) // 2]:
        return None
    return dominant_outliers(problem, problem.assign(medians)[1])
