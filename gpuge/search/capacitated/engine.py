"""The capacitated engine. It builds a first plan, improves it side by side with the bound, and breaks its ties."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from gpuge.bounds.bound import TRIVIAL_BOUND
from gpuge.model import MinSum, Model
from gpuge.model.flows import Flows, joined
from gpuge.search.capacitated.first_plan import first_plan
from gpuge.search.capacitated.infeasibility import no_plan_error, refuse_by_counting
from gpuge.search.capacitated.plan import INFEASIBLE, is_needed, rank_of_result
from gpuge.search.capacitated.plan_search import search_plans
from gpuge.search.capacitated.plan_ties import break_plan_ties, has_ties
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.time_shares import TIME_SHARES


@dataclass(frozen=True)
class CapacitatedEngine(Engine):
    """Solves a model of the form `MinSum` under capacities, with whole or with split points."""

    name: ClassVar[str] = "capacitated"
    is_self_contained: ClassVar[bool] = True

    limits: RunLimits

    @property
    def ignored_settings(self) -> tuple[str, ...]:
        return "population_size", "offspring"

    def refusal(self, model: Model) -> str | None:
        if not isinstance(model.form, MinSum):
            return f"goal={model.labels.goal} cannot be combined with capacities; use goal=median or goal=cover"
        return None

    def run(self, context: Context) -> list[RunResult]:
        """Return a result for each seed. One whose run found no feasible plan has no flows.

        If no run found one, this raises `InfeasibleError`.
        """
        model = context.model
        refuse_by_counting(model)
        share = 1.0
        if has_ties(model):
            share -= TIME_SHARES.ties
        with context.deadline.part(share) as deadline:
            searching = replace(context, deadline=deadline)
            start = first_plan(searching)
            results, _ = search_plans(searching, self.limits, start)
        for run, result in enumerate(results):
            result = replace(result, bound=result.bound or start.bound or TRIVIAL_BOUND)
            if rank_of_result(model, result) == INFEASIBLE:
                results[run] = replace(result, flows=None)
                continue
            with context.deadline.part(1 / (len(results) - run)) as deadline:
                result = break_plan_ties(context.subproblem(model, deadline, seeds=[context.seeds[run]]), result)
            results[run] = replace(result, flows=_with_idle_points(model, result))
        if not any(result.flows for result in results):
            is_proven = any(result.bound and result.bound.value == math.inf for result in results)
            raise no_plan_error(model, is_proven)
        return results


def _with_idle_points(model: Model, result: RunResult) -> Flows:
    """Return the flows, with each point that has neither weight nor load at its nearest site, if it has a route."""
    assert result.flows is not None
    is_idle = ~is_needed(model)
    if not is_idle.any():
        return result.flows
    nearest, distances = model.assign(result.medians)
    idle = np.flatnonzero(is_idle & (distances < np.inf))
    return joined(result.flows, Flows(idle, result.medians[nearest[idle]], np.ones(len(idle))))
