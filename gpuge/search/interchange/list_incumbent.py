"""An incumbent with the neighbour lists that a run searches on."""

import copy
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.neighbours.candidate_lists import CandidateLists
from gpuge.neighbours.lists import Lists, listed_cost
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.incumbent import Incumbent
from gpuge.search.core.independent_runs import RunLimits, RunRecipe, SingleRun, run_independently
from gpuge.search.core.run_result import RunResult
from gpuge.search.interchange.starting_solution import starting_solution


class ListIncumbent(Incumbent):
    """An incumbent whose neighbour lists grow to suit the solutions that it is offered.

    Its `cost` is always the true one. It has a copy of the candidate lists, so runs do not affect each other.
    """

    def __init__(
        self, candidate_lists: CandidateLists, medians: Ints, deadline: Deadline, earlier: RunResult | None
    ) -> None:
        super().__init__(medians, candidate_lists.costs(medians).true, deadline, earlier)
        self._candidate_lists = copy.copy(candidate_lists)

    @property
    def lists(self) -> Lists:
        return self._candidate_lists.lists

    def offer(self, medians: Ints) -> bool:
        """Keep medians[p] unless they are worse. Return whether the lists changed, which outdates all costs on them."""
        if listed_cost(self.lists, medians) > self.cost:
            return False
        costs = self._candidate_lists.costs(medians)
        self.keep_if_better(medians, costs.true)
        return self._candidate_lists.adapt(medians, costs, self.cost)


def run_on_lists(
    context: Context, limits: RunLimits, start: Callable[[ListIncumbent, np.random.Generator], SingleRun]
) -> list[RunResult]:
    """Return the result of a run for each seed, which `start` begins. The first lists are ranked once, for all."""
    first_lists = cache(partial(CandidateLists, context.model, context.deadline.check))

    def incumbent(medians: Ints, earlier: RunResult | None) -> ListIncumbent:
        return ListIncumbent(first_lists(), medians, context.deadline, earlier)

    return run_independently(context, limits, RunRecipe(partial(starting_solution, context), incumbent, start))
