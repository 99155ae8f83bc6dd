"""The paper's Figure 1: mean distance against generation."""

import numpy as np
from matplotlib.figure import Figure

from gpuge.problem import Problem
from gpuge.result import Result


def convergence_figure(problem: Problem, result: Result) -> Figure:
    """The best run, over the band of all runs."""
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    if len(result.runs) > 1:
        generations = np.unique(np.concatenate([run.history[:, 0] for run in result.runs]))
        curves = np.array(
            [run.history[np.searchsorted(run.history[:, 0], generations, "right") - 1, 2] for run in result.runs]
        )
        low, high = curves.min(axis=0), curves.max(axis=0)
        axes.fill_between(generations, low, high, step="post", alpha=0.25, lw=0, label=f"all {len(curves)} runs")
    generation, _, best = result.best.history.T
    axes.step(generation, best, where="post", marker="o", markevery=[-1], markersize=4, label="best run")
    if result.lower_bound:
        name = "optimum" if result.optimal else "lower bound"
        axes.axhline(result.lower_bound / problem.total_weight, color="0.4", ls="--", lw=1, label=name)
    if problem.penalty:  # Early answers that leave demand unserved would flatten the rest.
        served = best[best * problem.total_weight < problem.penalty / 2]
        low = (result.lower_bound or result.objective) / problem.total_weight
        axes.set_ylim(0.99 * low, 1.01 * served.max(initial=result.mean_distance) or 1)
    axes.set(xlabel="generation", ylabel="mean distance")
    axes.ticklabel_format(useOffset=False)
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure
