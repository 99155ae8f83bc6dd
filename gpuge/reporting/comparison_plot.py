"""The plot that compares a sweep's jobs on one problem: convergence against evaluations, and the final objectives."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpuge.reporting.run_statistics import RunSample
from gpuge.reporting.sweep_comparison import Comparison

_MOST_PROBLEMS = 6  # The picture has a row for each problem, up to this many.
_CURVE_POINTS = 300  # A curve is drawn through this many points, evenly spaced on its logarithmic axis.
_SPANS_SHOWN = 20  # Curves are shown up to twice the target, or to this many times the final objectives' excess.
_LONGEST_LABEL = 32  # Of a longer label, only this many characters from its end are shown.


def comparison_figure(comparisons: Sequence[Comparison]) -> Figure:
    """Return a figure with two panels for each comparison. A line is a median, and its band holds half the runs."""
    shown = comparisons[:_MOST_PROBLEMS]
    figure = Figure(figsize=(11, 4 * len(shown)), layout="constrained")
    for comparison, (curves, finals) in zip(shown, figure.subplots(len(shown), 2, squeeze=False), strict=True):
        labels = [group.label[-_LONGEST_LABEL:] for group in comparison.groups]
        for place, sample in enumerate(comparison.samples):
            _draw_convergence(curves, sample, labels[place], f"C{place}")
            _draw_final_objectives(finals, sample, place, f"C{place}")
        target = "optimum" if comparison.target.is_optimum else "best known"
        curves.axhline(comparison.target.objective, color="grey", linestyle=":", label=target)
        finals.axvline(comparison.target.objective, color="grey", linestyle=":")
        curves.set(xscale="log", xlabel="evaluations in a run", ylabel="best objective: median and quartiles")
        _leave_out_penalties(curves, comparison)
        finals.set(xlabel="final objective of each run", ylim=(len(labels) - 0.5, -0.5))
        finals.set_yticks(range(len(labels)), labels, parse_math=False)
        finals.ticklabel_format(axis="x", useOffset=False)
        finals.locator_params(axis="x", nbins=4)
        for axes in curves, finals:
            axes.spines[["top", "right"]].set_visible(False)
        for text in curves.legend(frameon=False).get_texts():
            text.set_parse_math(False)
    return figure


def _leave_out_penalties(axes: Axes, comparison: Comparison) -> None:
    """Lower the top of the axes if early solutions, as those that leave demand unserved, would flatten the rest."""
    target = comparison.target.objective
    finals = np.concatenate([sample.objectives for sample in comparison.samples])
    span = max(_SPANS_SHOWN * (finals.max(where=finals < np.inf, initial=target) - target), abs(target))
    if span and axes.get_ylim()[1] > target + span:
        axes.set_ylim(target - span / _SPANS_SHOWN, target + span)


def _draw_convergence(axes: Axes, sample: RunSample, label: str, colour: str) -> None:
    """Draw the median and the quartiles of the runs' best objectives, from where all have begun."""
    first = max(max(run.evaluations[0], 1) for run in sample.trajectories)
    last = max(first, *(run.evaluations[-1] for run in sample.trajectories))
    evaluations = np.geomspace(first, last, _CURVE_POINTS).clip(min=first)
    low, median, high = np.quantile([run.best_after(evaluations) for run in sample.trajectories], [0.25, 0.5, 0.75], 0)
    axes.plot(evaluations, median, color=colour, label=label, marker=".", markevery=[-1])
    axes.fill_between(evaluations, low, high, color=colour, alpha=0.2, linewidth=0)


def _draw_final_objectives(axes: Axes, sample: RunSample, place: int, colour: str) -> None:
    """Draw a dot for each run, spread so that ties can be seen, over the quartiles and the median."""
    objectives = sample.objectives[np.isfinite(sample.objectives)]
    if not len(objectives):
        return
    low, median, high = np.quantile(objectives, [0.25, 0.5, 0.75])
    axes.barh(place, high - low, 0.7, low, color=colour, alpha=0.2)
    axes.vlines(median, place - 0.35, place + 0.35, color=colour)
    axes.plot(objectives, place + np.linspace(-0.3, 0.3, len(objectives) + 2)[1:-1], ".", color=colour)
    axes.use_sticky_edges = False
