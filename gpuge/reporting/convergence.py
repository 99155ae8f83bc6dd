"""The paper's Figure 1: mean distance, or another goal's objective, against generation."""

import numpy as np

from gpuge.model import MinSum
from gpuge.outcome import Outcome
from gpuge.problem import Problem
from gpuge.reporting.chart import Chart
from gpuge.reporting.wording import followed

_MARGIN = 0.04  # Of the range of distances, above and below.


def convergence_png(problem: Problem, result: Outcome) -> bytes:
    """The best run, over the band of all runs."""
    generations = np.unique(np.concatenate([run.history[:, 0] for run in result.runs]))
    curves = np.array(
        [run.history[np.searchsorted(run.history[:, 0], generations, "right") - 1, 2] for run in result.runs]
    )
    # Early answers that leave demand unserved would flatten the rest.
    figure = followed(problem)
    unserved = problem.penalty / 2 if isinstance(problem.model.form, MinSum) else 0
    best = result.objective / figure.divisor
    low = (result.lower_bound or result.objective) / figure.divisor
    high = curves[curves * figure.divisor < (unserved or np.inf)].max(initial=best)
    span = max(0, low - _MARGIN * (high - low)), high + _MARGIN * (high - low)
    chart = Chart((0, max(generations[-1], 1)), span, "generation", figure.title, whole_x=True)
    if len(curves) > 1:
        chart.band(generations, curves.min(axis=0), curves.max(axis=0), f"all {len(curves)} runs")
    chart.steps(result.best.history[:, 0], result.best.history[:, 2], "best run")
    if result.lower_bound:
        chart.level(low, "optimum" if result.optimal else "lower bound")
    return chart.png()


def shows_progress(result: Outcome) -> bool:
    """Whether any run ever improved on its first answer."""
    return any(len(np.unique(run.history[:, 2])) > 1 for run in result.runs)
