"""Would restarting pay? The question that ends section 5 of the paper."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from gpuge.arrays import Floats
from gpuge.outcome import Outcome
from gpuge.storage.files import atomic, save_figure


class Survival(NamedTuple):
    """Arrays over cut-offs of 1, 2, ... generations, of which the random first is one."""

    unfinished: Floats  # The chance that a run has not reached the target.
    spent: Floats  # The generations that a run takes on average if it stops at the target or the cut-off.

    @property
    def expected_cost(self) -> Floats:
        """Generations to the target, restarting at each cut-off (Luby, Sinclair and Zuckerman 1993)."""
        with np.errstate(divide="ignore"):
            return self.spent / (1 - self.unfinished)


def survival(histories: list[Floats], target: float) -> Survival:
    """The Kaplan-Meier estimate from each run's best by generation. A run that ends short of the target is censored."""
    reached = np.array([best[-1] <= target for best in histories])
    ends = np.array([min(np.count_nonzero(best > target), len(best) - 1) for best in histories])
    size = max(map(len, histories))
    at_risk = np.bincount(ends, minlength=size)[::-1].cumsum()[::-1]
    unfinished = np.cumprod(1 - np.bincount(ends[reached], minlength=size) / np.maximum(at_risk, 1))
    return Survival(unfinished, np.concatenate([[1], unfinished[:-1]]).cumsum())


def study_restarts(result: Outcome, excess: float, folder: Path, pictures: bool) -> str:
    """Write restarts.csv and restarts.png, and give the verdict. The target is `excess` above the best run."""
    histories = [run.history[:, 2] for run in result.runs]
    curve = survival(histories, min(best[-1] for best in histories) * (1 + excess))
    cut_offs = np.arange(1, len(curve.spent) + 1)
    cost = curve.expected_cost
    with atomic(folder / "restarts.csv") as file:
        file.write("cut_off,unfinished,expected_generations\n")
        file.writelines(
            f"{row[0]},{row[1]:.6g},{row[2]:.6g}\n" for row in zip(cut_offs, curve.unfinished, cost, strict=True)
        )
    if pictures:
        figure = Figure(figsize=(10, 4), layout="constrained")
        left, right = figure.subplots(1, 2)
        left.loglog(cut_offs, curve.unfinished, drawstyle="steps-post")
        left.set(xlabel="generations", ylabel="share of runs short of the target")
        right.loglog(cut_offs, cost)
        right.set(xlabel="restart cut-off, in generations", ylabel="expected generations to the target")
        save_figure(figure, folder / "restarts.png")
    best = int(cost.argmin())
    last = len(cost) - 1
    at_least = "at least " if curve.unfinished[last] else ""
    return (
        f"{1 - curve.unfinished[last]:.0%} of runs come within {excess:.2%} of the best. That takes {cost[best]:,.0f} "
        f"generations on average with restarts every {best + 1:,}, and {cost[last]:,.0f} with restarts "
        f"every {last + 1:,}; with none, {at_least}{curve.spent[last]:,.0f}"
    )
