"""What the independent runs of a search say about it: their spread, how often and how soon they succeed, and tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats
from gpuge.bounds.bound import PROOF_TOLERANCE
from gpuge.outcome import Outcome, Run


class SuccessTarget(NamedTuple):
    """The objective that a run must reach to succeed."""

    objective: float
    is_optimum: bool
    """Whether a lower bound proves it. If not, it is the best that is known."""


def target_of(outcomes: Sequence[Outcome]) -> SuccessTarget:
    """Return the least objective that some jobs on one problem have met, those of their bounds' own runs included."""
    known = [outcome.best_known for outcome in outcomes if outcome.best_known is not None]
    best = min([*known, *(outcome.objective for outcome in outcomes)])
    bounds = [outcome.lower_bound for outcome in outcomes if outcome.lower_bound is not None]
    return SuccessTarget(best, any(math.isclose(bound, best, rel_tol=PROOF_TOLERANCE) for bound in bounds))


class Trajectory(NamedTuple):
    """One run's best objective so far against the evaluations that it has made, as arrays [generations]."""

    seed: int
    objective: float
    """The final one. It is inf if the run never served all demand."""
    evaluations: Floats
    best: Floats

    @classmethod
    def of(cls, outcome: Outcome, run: Run) -> "Trajectory":
        """Return the trajectory of one of a job's runs.

        A history counts generations. After the first population they are taken to share the evaluations evenly, which
        is exact for a search on the batched evaluator that does not restart.
        """
        if not len(run.history):
            return cls(run.seed, run.objective, np.array([float(run.evaluations)]), np.array([run.objective]))
        generations = run.history[:, 0]
        first = min(outcome.provenance.get("settings", {}).get("search.population_size", 1), run.evaluations)
        evaluations = np.interp(generations, [0, generations[-1]], [first, run.evaluations])
        objective = run.objective
        if outcome.fell_back(run):
            objective = math.inf
        return cls(run.seed, objective, evaluations, outcome.curve(run))

    def reaches(self, target: float) -> bool:
        return self.objective <= target or math.isclose(self.objective, target, rel_tol=PROOF_TOLERANCE)

    @property
    def evaluations_to_final(self) -> float:
        """The evaluations up to the end of the generation in which the run found its final solution."""
        return float(self.evaluations[np.argmax(self.best == self.best[-1])])

    def best_after(self, evaluations: Floats) -> Floats:
        """Return the best objective after each of those numbers of evaluations, none of them before the first row."""
        return self.best[np.searchsorted(self.evaluations, evaluations, "right") - 1]


@dataclass(frozen=True)
class RunSample:
    """The runs of one or more jobs that differ only in their seed, with the target of their problem."""

    trajectories: list[Trajectory]
    target: SuccessTarget

    @classmethod
    def of(cls, outcomes: Sequence[Outcome], target: SuccessTarget) -> "RunSample":
        """Return the jobs' runs. Run k has the seed `seed + k`, so jobs may repeat a run, which then counts once."""
        by_seed = {run.seed: Trajectory.of(outcome, run) for outcome in outcomes for run in outcome.runs}
        return cls(list(by_seed.values()), target)

    @property
    def objectives(self) -> Floats:
        return np.array([trajectory.objective for trajectory in self.trajectories])

    def figures(self) -> dict[str, object]:
        """Return the statistics by the names of their columns in summary.csv. One that is not defined is None."""
        objectives = self.objectives
        successes = [run.evaluations_to_final for run in self.trajectories if run.reaches(self.target.objective)]
        failures = [run.evaluations[-1] for run in self.trajectories if not run.reaches(self.target.objective)]
        figures: dict[str, object] = dict.fromkeys(STATISTICS) | {
            "runs": len(objectives),
            "mean_objective": float(objectives.mean()),
            "median_objective": float(np.median(objectives)),
            "worst_objective": float(objectives.max()),
            "target": self.target.objective,
            "target_is_optimum": self.target.is_optimum,
            "success_rate": len(successes) / len(objectives),
        }
        if len(objectives) > 1 and np.isfinite(objectives).all():
            figures["std_objective"] = float((objectives - objectives[0]).std(ddof=1))
        if successes:
            figures["evaluations_to_target"] = float(np.mean(successes))
            figures["expected_evaluations"] = float(sum(successes) + sum(failures)) / len(successes)
        return figures


STATISTICS = (
    *("runs", "mean_objective", "median_objective", "std_objective", "worst_objective"),
    *("target", "target_is_optimum", "success_rate", "evaluations_to_target", "expected_evaluations"),
)


class RankTest(NamedTuple):
    """The two-sided Mann-Whitney U test of two samples' final objectives."""

    first_wins: float
    """The chance that a run of the first sample beats one of the second, with a tie as half (Vargha and Delaney)."""
    unadjusted_p_value: float
    p_value: float
    """After Holm's correction for all the pairs that were tested."""


def rank_tests(samples: Sequence[RunSample]) -> dict[tuple[int, int], RankTest]:
    """Return a test for each pair of the samples, which are of one problem. A sample of a single run is in none."""
    objectives = [sample.objectives for sample in samples]
    pairs = list(combinations((number for number, values in enumerate(objectives) if len(values) > 1), 2))
    if not pairs:
        return {}
    from scipy.stats import mannwhitneyu

    wins = []
    p_values = []
    for first, second in pairs:
        one = objectives[first]
        other = objectives[second]
        if len(np.unique(np.append(one, other))) == 1:  # The test is not defined if all the runs tie.
            wins.append(0.5)
            p_values.append(1.0)
            continue
        test = mannwhitneyu(other, one)
        wins.append(float(test.statistic) / (len(one) * len(other)))
        p_values.append(float(test.pvalue))
    return dict(zip(pairs, map(RankTest, wins, p_values, holm(p_values)), strict=True))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values adjusted by Holm's method, which limits the chance of any false rejection among them."""
    order = np.argsort(p_values)
    remaining_tests = np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * remaining_tests)
    return [min(1.0, float(value)) for value in adjusted]
