"""The check that ends every solve: each solution against the definitions, and the bound against the solutions.

It uses nothing of the engines, neither their lists nor their transformed costs. The definitions are each goal's
`value` and each constraint's `violations`.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from numbers import Real

import numpy as np

from gpuge.arrays import LARGEST, Ints
from gpuge.errors import VerificationWarning
from gpuge.model.black_box import BlackBox
from gpuge.model.solution import Solution
from gpuge.outcome.outcome import Alternative, Outcome, Run
from gpuge.problem import Problem

# Two ways to add up the same terms agree far more closely than this share, which is also a proof's tolerance.
_ROUNDING = 1e-9
_FUNCTION_ROUNDING = 1e-4  # A user's function may work in float32.


def verified(problem: Problem, outcome: Outcome) -> Outcome:
    """Return the outcome if it passes every check. Otherwise warn, and return it without its bound.

    The outcome's `lower_bound` must be as the engine gave it. Only here is a bound that exceeds the objective by
    mere rounding lowered to it.
    """
    failed_checks = list(dict.fromkeys(_failed_checks(problem, outcome)))
    if failed_checks:
        outcome = replace(outcome, lower_bound=None, optimal=False, failed_checks=failed_checks)
        warnings.warn(outcome.verification_warning, VerificationWarning, stacklevel=3)
    elif outcome.lower_bound is not None and outcome.lower_bound > outcome.objective:
        outcome = replace(outcome, lower_bound=outcome.objective)
    return outcome


def _failed_checks(problem: Problem, outcome: Outcome) -> Iterator[str]:
    """Yield a sentence for each fault in the outcome's runs, alternatives and bound."""
    reported: list[Run | Alternative] = [*outcome.runs, *outcome.alternatives]
    best = outcome.best
    for figures in reported:
        # Where there are flows, an outcome has those of its best run only. The other runs' trips are not known.
        flows = outcome.flows if figures is best else None
        are_trips_known = outcome.flows is None or figures is best
        solution = Solution(problem.costs, problem.weights, figures.medians, flows)
        yield from _wrong_count(problem, figures.medians)
        for constraint in problem.constraints.each():
            if are_trips_known or not constraint.is_about_trips:
                yield from constraint.violations(problem, solution)
        if are_trips_known:
            yield from _wrong_objective(figures.objective, problem.goal.value(problem, solution))
    if isinstance(problem.model.form, BlackBox):
        yield from _differs_from_its_fitness(best)
    least = min(figures.objective for figures in reported)
    bound = outcome.lower_bound
    if bound is not None and not bound <= least * (1 + _ROUNDING):  # Written so that a NaN fails too.
        yield f"the lower bound of {bound:,.12g} is above the objective of {least:,.12g}"


def _differs_from_its_fitness(run: Run) -> Iterator[str]:
    """Yield a sentence if a user's function gave the run's solution another value in a batch than it does alone."""
    values = run.history[run.history[:, 2] < LARGEST, 2]
    if len(values) and abs(values[-1] - run.objective) > _FUNCTION_ROUNDING * np.abs(values).max():
        yield (
            f"the function gave the answer {values[-1]:,.6g} in a population and {run.objective:,.6g} alone, "
            "so it must be random or mix the rows"
        )


def _wrong_count(problem: Problem, medians: Ints) -> Iterator[str]:
    count = len(np.unique(medians))
    wanted = problem.p or len(medians)
    if count != wanted or len(medians) != wanted:
        yield f"{count:,} different sites are chosen, in a list of {len(medians):,}, where {wanted:,} are wanted"


def _wrong_objective(reported: float, by_definition: float) -> Iterator[str]:
    if not isinstance(by_definition, Real):  # A user's goal may be mistaken.
        yield f"the goal's value is a {type(by_definition).__name__}, where a number is wanted"
    elif not math.isclose(reported, by_definition, rel_tol=_ROUNDING):
        yield f"the objective is given as {reported:,.12g} and is {by_definition:,.12g} by its definition"
