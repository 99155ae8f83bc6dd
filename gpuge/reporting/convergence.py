"""The convergence plot, as in the paper's Figure 1: mean distance, or another goal's objective, against generation."""

import numpy as np

from gpuge.arrays import LARGEST, Floats
from gpuge.model import MinSum
from gpuge.outcome import Outcome
from gpuge.problem import Problem
from gpuge.reporting.chart import Chart
from gpuge.reporting.wording import followed

_MARGIN = 0.04  # This share of the range of values is left free above and below it.


def convergence_png(problem: Problem, result: Outcome) -> bytes:
    """Return a picture of the best run's progress, drawn over the band in which all runs lie."""
    generations = np.unique(np.concatenate([run.history[:, 0] for run in result.runs]))
    curves = np.array([_best_at(run.history, generations) for run in result.runs])
    figure = followed(problem)
    best = result.objective / figure.divisor
    low = (result.lower_bound or result.objective) / figure.divisor
    # Early solutions that leave demand unserved are left out of the range, since they would flatten the rest.
    ceiling = LARGEST
    if isinstance(problem.model.form, MinSum) and problem.penalty:
        ceiling = problem.penalty / 2
    high = curves[curves * figure.divisor < ceiling].max(initial=best)
    margin = _MARGIN * (high - low)
    bottom = low - margin
    if low >= 0:  # Only a user's function can be negative.
        bottom = max(0, bottom)
    chart = Chart((0, max(generations[-1], 1)), (bottom, high + margin), "generation", figure.title, whole_x=True)
    if len(curves) > 1:
        chart.band(generations, curves.min(axis=0), curves.max(axis=0), f"all {len(curves)} runs")
    chart.steps(result.best.history[:, 0], result.best.history[:, 2], "best run")
    if result.lower_bound:
        chart.level(low, "optimum" if result.optimal else "lower bound")
    return chart.png()


def _best_at(history: Floats, generations: Floats) -> Floats:
    """Return a run's best value at each of the generations, from the last row of its history that is not later."""
    rows = np.searchsorted(history[:, 0], generations, "right") - 1
    return history[rows, 2]


def shows_progress(result: Outcome) -> bool:
    """Return whether any run ever improved on its first solution."""
    return any(len(np.unique(run.history[:, 2])) > 1 for run in result.runs)
