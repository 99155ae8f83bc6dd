"""Run-length distributions and the best restart cut-off.

Whether restarting would pay is the question that ends section 5 of the paper.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from gpuge.arrays import Floats, Ints
from gpuge.outcome import Outcome
from gpuge.storage.files import atomic, save_figure


class Survival(NamedTuple):
    """A run-length distribution, as arrays over cut-offs of 1, 2, ... generations.

    The random initial population counts as a generation.
    """

    unfinished: Floats  # The chance that a run has not reached the target.
    spent: Floats  # The generations that a run takes on average if it stops at the target or the cut-off.

    @property
    def expected_cost(self) -> Floats:
        """The expected generations to the target with restarts at each cut-off (Luby, Sinclair and Zuckerman 1993)."""
        with np.errstate(divide="ignore"):
            return self.spent / (1 - self.unfinished)


def survival(histories: list[Floats], target: float) -> Survival:
    """Return the Kaplan-Meier estimate from each run's best value by generation.

    A run that ends short of the target is censored.
    """
    reached = np.array([best[-1] <= target for best in histories])
    ends = np.array([min(np.count_nonzero(best > target), len(best) - 1) for best in histories])
    size = max(map(len, histories))
    at_risk = np.bincount(ends, minlength=size)[::-1].cumsum()[::-1]
    unfinished = np.cumprod(1 - np.bincount(ends[reached], minlength=size) / np.maximum(at_risk, 1))
    return Survival(unfinished, np.concatenate([[1], unfinished[:-1]]).cumsum())


def study_restarts(result: Outcome, excess: float, folder: Path, pictures: bool) -> str:
    """Write restarts.csv, and restarts.png if `pictures` is true, and return the conclusion in words.

    The target lies above the best run's value by the share `excess`.
    """
    histories = [run.history[:, 2] for run in result.runs]
    curve = survival(histories, min(best[-1] for best in histories) * (1 + excess))
    cut_offs = np.arange(1, len(curve.spent) + 1)
    with atomic(folder / "restarts.csv") as file:
        file.write("cut_off,unfinished,expected_generations\n")
        for cut_off, unfinished, cost in zip(cut_offs, curve.unfinished, curve.expected_cost, strict=True):
            file.write(f"{cut_off},{unfinished:.6g},{cost:.6g}\n")
    if pictures:
        save_figure(_figure(cut_offs, curve), folder / "restarts.png")
    return _conclusion(curve, excess)


def _figure(cut_offs: Ints, curve: Survival) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.loglog(cut_offs, curve.unfinished, drawstyle="steps-post")
    left.set(xlabel="generations", ylabel="share of runs short of the target")
    right.loglog(cut_offs, curve.expected_cost)
    right.set(xlabel="restart cut-off, in generations", ylabel="expected generations to the target")
    return figure


def _conclusion(curve: Survival, excess: float) -> str:
    """Return sentences that compare the best cut-off with the longest, and with no restarts."""
    cost = curve.expected_cost
    best = int(cost.argmin())
    last = len(cost) - 1
    at_least = "at least " if curve.unfinished[last] else ""
    return (
        f"{1 - curve.unfinished[last]:.0%} of runs come within {excess:.2%} of the best. That takes {cost[best]:,.0f} "
        f"generations on average with restarts every {best + 1:,}, and {cost[last]:,.0f} with restarts "
        f"every {last + 1:,}; with none, {at_least}{curve.spent[last]:,.0f}"
    )
