"""What both forms of the memetic search share: offspring are made side by side with the bound that guides them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.bound import TRIVIAL_BOUND
from gpuge.bounds.branch_and_bound import BranchAndBound
from gpuge.bounds.cliques import find_cliques
from gpuge.bounds.node_relaxation import SelectionRules
from gpuge.model.rules import OPEN
from gpuge.search.core.context import Context
from gpuge.search.core.driver import beside_the_bound
from gpuge.search.interchange.list_incumbent import ListIncumbent
from gpuge.search.interchange.warm_start import multipliers_near

Job = Callable[[], Any]
_QUICK_ENTRIES = 2_000_000  # Lists this long are read in a hundredth of a second.


class BoundStart(NamedTuple):
    """See `Prover`."""

    multipliers: Floats | None = None
    only_multipliers: bool = False


class GuidedRun(ABC):
    _most_branching = 16  # Times the work of breeding.

    def __init__(
        self, context: Context, best: ListIncumbent, rng: np.random.Generator, bound_start: BoundStart
    ) -> None:
        self._best = best
        self._rng = rng
        self._stop = context.deadline.flag
        self._only_multipliers = bound_start.only_multipliers
        self._rules = context.model.rules
        self._p = context.model.p
        self._model = context.model
        self._cliques = find_cliques(self._rules)
        self._unimproved = 0
        self.work = 0.0
        self._deadline = context.deadline
        self.bound = TRIVIAL_BOUND
        self._polish(best.medians)
        context.deadline.check()
        self._restart_proof(bound_start.multipliers)

    @abstractmethod
    def _breeding_jobs(self) -> list[Job]: ...

    @abstractmethod
    def _absorb(self, offspring: list[Any], found: list[Ints]) -> float:
        """Take in what the jobs made, and the medians that the bound met. Returns the jobs' work."""

    @abstractmethod
    def _polish(self, medians: Ints) -> None:
        """Offer medians that may beat the best, after a descent over all sites."""

    @abstractmethod
    def _follow_lists(self) -> None:
        """The lists have changed since the proof began."""

    @property
    def _iteration_blocks(self) -> int:
        """Of the bound's ascent, in a generation."""
        return 2

    @property
    def primal_estimate(self) -> Floats:
        """[sites]: how much the relaxed problem opens each."""
        return np.where(self.branch_and_bound.root.status == OPEN, 1, self.branch_and_bound.root.dual.primal_estimate)

    def step(self) -> None:
        best = self._best
        cost = self._best.cost
        proof_work = self.branch_and_bound.work
        is_at_root = not self.branch_and_bound.branching
        root_job = None
        if is_at_root:
            root_job = partial(self.branch_and_bound.improve_root, cost, self._iteration_blocks)
        found, offspring = beside_the_bound(root_job, self._breeding_jobs())
        if is_at_root and not found:  # With solutions to offer, the bound must wait for them.
            self.bound = max(self.branch_and_bound.bound(cost), self.bound)
        self._check_if_large()
        bred = self._absorb(offspring, found or [])
        if best.lists is self._proof_lists and not is_at_root and best.cost == cost:
            # The longer the answer stands, the more of the work goes into proving it.
            work = (len(best.lists.site) + bred) * min((1 + self._unimproved) / 4, self._most_branching)
            for medians in self.branch_and_bound.branch(cost, work):
                self._polish(medians)
        self._unimproved = self._unimproved + 1 if best.cost == cost else 0
        self.work += bred + self.branch_and_bound.work - proof_work
        if best.lists is not self._proof_lists and not self._stop[0]:
            self._follow_lists()
        self.bound = max(self.branch_and_bound.bound(best.cost), self.bound)

    def _check_if_large(self) -> None:
        """A small problem finishes its generation when time is up. A large one would overrun."""
        if len(self._best.lists.site) > _QUICK_ENTRIES:
            self._deadline.check()

    def _restart_proof(self, multipliers: Floats | None) -> None:
        """Start from the present lists: a proof on shorter ones might never reach the best answer's cost."""
        lists = self._proof_lists = self._best.lists
        opening = multipliers_near(self._model, lists, self._best.medians)
        if multipliers is not None:
            opening = opening._replace(multipliers=multipliers)
        self._check_if_large()
        relaxation = SelectionRules(self._p, self._rules, self._cliques)
        self.branch_and_bound = BranchAndBound(lists, relaxation, opening, self._stop, self._only_multipliers)
        self.bound = max(self.branch_and_bound.bound(self._best.cost), self.bound)
