"""The best plan of a run. Where points may be split, its flows are always optimal for its sites."""

from dataclasses import replace

import numpy as np

from gpuge.model import Model
from gpuge.search.capacitated.plan import Plan, capacities_of, is_feasible, rank_of
from gpuge.search.capacitated.transportation import optimal_flows
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.core.run_result import RunResult


def with_optimal_flows(model: Model, plan: Plan, deadline: Deadline) -> Plan:
    """Return the plan with the best flows to its sites, if points may be split and those flows are feasible.

    This goes on past the time limit. Only an interrupt stops it.
    """
    if not capacities_of(model).split:
        return plan
    with Deadline(None, deadline.interrupt) as unlimited:
        flows = optimal_flows(model, plan, unlimited.flag).flows
    if flows is None or not is_feasible(model, plan._replace(flows=flows)):
        return plan
    return plan._replace(flows=flows)


class PlanIncumbent(Incumbent):
    """An incumbent with flows. Its cost is inf until a plan is feasible.

    The first plan must come from `with_optimal_flows`.
    """

    def __init__(self, model: Model, plan: Plan, deadline: Deadline, earlier: RunResult | None) -> None:
        self._model = model
        self.plan = plan
        self.rank = rank_of(model, plan)
        super().__init__(plan.medians, self.rank.objective, deadline, earlier)

    def offer(self, plan: Plan) -> None:
        """Keep the plan if it is better than the best."""
        if not rank_of(self._model, plan).beats(self.rank):
            return
        self.plan = with_optimal_flows(self._model, plan, self._deadline)
        self.rank = rank_of(self._model, self.plan)
        self.medians = plan.medians.astype(np.int32)
        self.cost = self.rank.objective

    def result(self) -> RunResult:
        return replace(super().result(), flows=self.plan.flows)
