"""What all forms of the memetic search share: offspring are made side by side with the bound that guides them.

The bound is Lagrangian. Its primal estimate and reduced costs tell the search which sites are promising, and the
solutions that it meets are offered to the incumbent. The incumbent's cost in turn lets the bound fix sites and prune.
"""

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
_GENERATIONS_TO_EQUAL_WORK = 4  # After this many without a gain, branching gets about as much work as breeding.


class BoundStart(NamedTuple):
    """How a run's bound begins."""

    multipliers: Floats | None = None
    """The initial Lagrange multipliers[demand]. If this is None, they are derived from the incumbent."""
    only_multipliers: bool = False
    """If set, no site is fixed and there is no branching, so the multipliers can be carried to a larger problem."""


class GuidedRun(ABC):
    """One run of a memetic search with its bound. A subclass says how offspring are made and taken in.

    `bound` is the best lower bound so far, and `work` counts the list entries that offspring and the bound have read.
    """

    _most_branching = 16  # Branching gets at most this many times the work of breeding.

    def __init__(
        self, context: Context, best: ListIncumbent, rng: np.random.Generator, bound_start: BoundStart
    ) -> None:
        self._best = best
        self._rng = rng
        self._deadline = context.deadline
        self._stop = context.deadline.flag
        self._only_multipliers = bound_start.only_multipliers
        self._model = context.model
        self._rules = context.model.rules
        self._p = context.model.p
        self._cliques = find_cliques(self._rules)
        self._generations_unimproved = 0
        self.work = 0.0
        self.bound = TRIVIAL_BOUND
        self._polish(best.medians)
        context.deadline.check()
        self._restart_bound(bound_start.multipliers)

    @abstractmethod
    def _breeding_jobs(self) -> list[Job]:
        """Return the jobs that make this generation's offspring. They run side by side with the bound."""

    @abstractmethod
    def _take_in(self, offspring: list[Any], found: list[Ints]) -> float:
        """Take in what the jobs made, and the solutions that the bound has `found`. Return the jobs' work."""

    @abstractmethod
    def _polish(self, medians: Ints) -> None:
        """Descend over all sites, not just the core's, from medians that may beat the incumbent. Offer it the result.

        An offer may lengthen the lists, and then the descent goes on.
        """

    @abstractmethod
    def _follow_lists(self) -> None:
        """Catch up with the incumbent's lists, which have changed since the bound was started."""

    @property
    def _iteration_blocks(self) -> int:
        """The number of blocks of the volume algorithm's iterations in a generation."""
        return 2

    @property
    def _has_dual_solution(self) -> bool:
        """Whether the bound has made any iterations since it was started, and so can guide the search."""
        return self.branch_and_bound.root.work > 0

    @property
    def primal_estimate(self) -> Floats:
        """[sites]: how far the relaxation at the root opens each site. It is 1 for a site that is fixed open."""
        root = self.branch_and_bound.root
        return np.where(root.status == OPEN, 1, root.dual.primal_estimate)

    def step(self) -> None:
        """Run one generation: make offspring, and either raise the bound at the root or branch."""
        best = self._best
        cost_before = best.cost
        bound_work_before = self.branch_and_bound.work
        is_at_root = not self.branch_and_bound.branching
        root_job = None
        if is_at_root:
            root_job = partial(self.branch_and_bound.improve_root, cost_before, self._iteration_blocks)
        found, offspring = beside_the_bound(root_job, self._breeding_jobs())
        found = found or []
        if is_at_root and not found:  # With solutions to offer, the bound must wait for them.
            self._update_bound()
        self._check_deadline_if_large()
        breeding_work = self._take_in(offspring, found)

        if best.lists is self._bound_lists and not is_at_root and best.cost == cost_before:
            found = self._branch(breeding_work)
        if best.cost == cost_before:
            self._generations_unimproved += 1
        else:
            self._generations_unimproved = 0
        self.work += breeding_work + self.branch_and_bound.work - bound_work_before
        if best.lists is not self._bound_lists and self._stop[0]:
            # There is no time for a new tree, and the old one bounds only the solutions that it has not returned.
            # A descent on understated costs may have led away from one of those to a worse one.
            for medians in found:
                best.offer(medians)
        elif best.lists is not self._bound_lists:
            self._follow_lists()
        self._update_bound()

    def _branch(self, breeding_work: float) -> list[Ints]:
        """Branch for a while, and polish and return the solutions that are found.

        The longer the incumbent stands, the more of the work goes into proving it optimal.
        """
        ratio = min((1 + self._generations_unimproved) / _GENERATIONS_TO_EQUAL_WORK, self._most_branching)
        work = (len(self._best.lists.site) + breeding_work) * ratio
        found = self.branch_and_bound.branch(self._best.cost, work)
        for medians in found:
            self._polish(medians)
        return found

    def _update_bound(self) -> None:
        self.bound = max(self.branch_and_bound.bound(self._best.cost), self.bound)

    def _check_deadline_if_large(self) -> None:
        """Raise `OutOfTime` if time is up on a large problem, which would overrun. A small one ends its generation."""
        if len(self._best.lists.site) > _QUICK_ENTRIES:
            self._deadline.check()

    def _restart_bound(self, multipliers: Floats | None) -> None:
        """Start the bound anew on the present lists, since one on shorter lists might never reach the incumbent.

        It begins from multipliers[demand], or else from some that are derived from the incumbent.
        """
        lists = self._best.lists
        self._bound_lists = lists
        initial = multipliers_near(self._model, lists, self._best.medians)
        if multipliers is not None:
            initial = initial._replace(multipliers=multipliers)
        self._check_deadline_if_large()
        selection_rules = SelectionRules(self._p, self._rules, self._cliques)
        self.branch_and_bound = BranchAndBound(lists, selection_rules, initial, self._stop, self._only_multipliers)
        self._update_bound()
