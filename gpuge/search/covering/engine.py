"""The covering engine. It solves a set cover problem directly, and a p-center problem as a series of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.errors import InfeasibleError
from gpuge.model import MinMax, Model, SetCover
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine
from gpuge.search.core.incumbent import Incumbent, costed_incumbent
from gpuge.search.core.independent_runs import RunLimits, RunRecipe, SingleRun, run_independently
from gpuge.search.core.run_result import RunResult
from gpuge.search.covering.center_run import CenterRun
from gpuge.search.covering.component_run import ComponentRun, can_decompose
from gpuge.search.covering.greedy_cover import greedy_cover
from gpuge.search.covering.set_cover_run import SetCoverRun
from gpuge.search.interchange.starting_solution import starting_solution


@dataclass(frozen=True)
class CoveringEngine(Engine):
    """The engine for the forms `SetCover` and `MinMax`, on plain distances and without capacities."""

    name: ClassVar[str] = "covering"

    limits: RunLimits

    @property
    def ignored_settings(self) -> tuple[str, ...]:
        return "population_size", "offspring"

    def refusal(self, model: Model) -> str | None:
        goal = model.labels.goal
        if not isinstance(model.form, MinMax | SetCover):
            return f"goal={goal} is a {type(model.form).__name__}, which no engine takes; make it a MinSum, say"
        if model.capacities or not model.transform.is_distance:
            return f"goal={goal} is a {type(model.form).__name__}, whose costs must be plain distances"
        return None

    def run(self, context: Context) -> list[RunResult]:
        if isinstance(context.model.form, MinMax):
            return least_radius(context, self.limits)
        results = fewest_sites(context, self.limits)
        _require_a_cover(context.model, results)
        return results


def least_radius(context: Context, limits: RunLimits) -> list[RunResult]:
    """Search a model of the p-center form."""
    return _run(context, limits, CenterRun)


def fewest_sites(context: Context, limits: RunLimits) -> list[RunResult]:
    """Search a model of the set cover form. If its rules are in the way, the results may leave demand uncovered."""
    if not context.restored:
        context = replace(context, start=greedy_cover(context.model, context.feasible_start))
    if can_decompose(context.model):
        return _run(context, limits, ComponentRun)
    return _run(context, limits, SetCoverRun)


def _run(
    context: Context, limits: RunLimits, start: Callable[[Context, Incumbent, np.random.Generator], SingleRun]
) -> list[RunResult]:
    """Make an independent run for each seed, of the kind that `start` sets up."""
    recipe = RunRecipe(partial(starting_solution, context), partial(costed_incumbent, context), partial(start, context))
    return run_independently(context, limits, recipe)


def _require_a_cover(model: Model, results: list[RunResult]) -> None:
    """Raise `InfeasibleError` unless some run covers all demand. The message says whether that is proven impossible."""
    if any(model.objective(result.medians) < math.inf for result in results):
        return
    name = model.labels.name
    if any(result.bound and result.bound.value == math.inf for result in results):
        raise InfeasibleError(
            f"{name}: it is proven impossible for any number of sites to {what_a_cover_does(model)}; relax a rule"
        )
    raise InfeasibleError(
        f"{name}: no sites were found that {what_a_cover_does(model)}; raise time_limit or relax a rule"
    )


def what_a_cover_does(model: Model) -> str:
    """Return words such as "put all demand within goal.radius=5 km under the rules"."""
    words = "reach all demand"
    if model.transform.limit < math.inf:
        words = f"put all demand within {model.labels.limit_setting}"
    if model.rules.active:
        words += " under the rules"
    return words
