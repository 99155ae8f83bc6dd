"""One node of the branch and bound tree: its Lagrangian relaxation, reduced-cost fixing and branching rule."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.area_branching import CountLimit
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.variable_fixing import fix_by_reduced_cost, make_selection_problem
from gpuge.bounds.volume_algorithm import BOUND, STEP, WORK, ascend, make_dual
from gpuge.model.rules import CLOSED, FREE, OPEN, SiteRules, satisfies, too_close
from gpuge.neighbours.lists import Lists, listed_cost, restrict

_WORTH_SHRINKING = 0.75  # Rebuilding the lists pays once fixing leaves less than this share of the free sites.
_CONFLICT_BONUS = 0.1  # Makes a chosen site that is too close to another worth branching on, even if not fractional.
_TINY = 1e-300  # Keeps the branching scores in order where reduced costs are 0.


class Node(NamedTuple):
    """A node that waits to be processed."""

    bound: float  # Inherited from its parent.
    status: Ints  # [sites]: FREE, OPEN or CLOSED.
    multipliers: Floats  # [demand + cliques + limits + subset-row cuts], to start from.
    limits: tuple[CountLimit, ...] = ()  # From branching on areas.


class Target(NamedTuple):
    """What the volume algorithm steps toward, and where a node is pruned."""

    best: float  # The cost of the incumbent.
    cutoff: float  # A bound above this shows that there is nothing better to find.


class SelectionRules(NamedTuple):
    """The constraints on the set of sites, which hold throughout the tree."""

    p: int
    rules: SiteRules
    cliques: Cliques  # Of the conflicts in `rules`.
    dummy_sites: int = 0  # The last sites, which `CoverBound` adds. They are all alike, so not worth branching on.


class NodeRelaxation:
    """The Lagrangian relaxation of the problem with some sites fixed open or closed.

    `bound` holds for every feasible solution within the node that costs no more than the cutoff. There is one
    exception: once no choice of sites is left, `bound` is inf, and the caller must still look at `solutions`.

    Fixed sites are taken out of `lists`, and an open one becomes the cap of the lists that it was in. So `dual.chosen`
    has only the free sites that the relaxation adds to the open ones.

    `unconditional_bound` is the dual value from before any site was fixed by its reduced cost. It holds whatever the
    cutoff, so it can be checked against any solution.
    """

    node_steps = 25  # The iterations of the volume algorithm at a node between two rounds of fixing.

    def __init__(self, lists: Lists, selection_rules: SelectionRules, node: Node, scale: Floats, step: float) -> None:
        """Start from the node's multipliers. `scale` sizes the step of each, and `step` is the first step factor."""
        self.lists = lists
        self.bound = node.bound
        self.unconditional_bound = node.bound
        self.dual = make_dual(node.multipliers, scale, len(node.status), 0, step)
        self._p = selection_rules.p
        self._rules = selection_rules.rules
        self._cliques = selection_rules.cliques
        self._dummy_sites = selection_rules.dummy_sites
        self._setup_work = 0.0
        self._has_fixed_sites = False
        self._restrict_to(node.status)

    @property
    def work(self) -> float:
        """The work done so far, in list entries."""
        return self._setup_work + float(self.dual.numbers[WORK])

    @property
    def step(self) -> float:
        """The step factor of the volume algorithm, which shrinks as it converges."""
        return float(self.dual.numbers[STEP])

    def _restrict_to(self, status: Ints) -> None:
        """Adopt status[sites], which fixes at least what is fixed already, and drop the fixed sites from the lists.

        The sites that are too close to an open one are closed. The dual value has to be computed anew afterwards.
        """
        opened = np.flatnonzero(status & OPEN)
        self.status = status.copy()
        self.status[too_close(self._rules, opened)] |= CLOSED
        selection = make_selection_problem(self._rules, self.status, self._p, self._cliques)
        self._is_infeasible = selection is None
        if selection is None:
            self.bound = np.inf
            return
        self._selection = selection
        free = selection.free
        wanted = self._p - len(opened)
        if wanted in (0, len(free)):
            self.bound = np.inf  # Only one set of sites is left, which the caller must take from `solutions`.
        if len(free) < len(status):
            self._setup_work += len(self.lists.site)
            self.lists = restrict(self.lists, self.status, np.inf)
            self._zero_redundant_clique_multipliers()
        self.dual = self.dual._replace(chosen=free[:wanted].copy())
        self.dual.numbers[BOUND] = -np.inf
        self.dual.primal_estimate[self.status != FREE] = 0

    def _zero_redundant_clique_multipliers(self) -> None:
        """Zero the multiplier of each clique with fewer than two free sites, since it can only lower the bound."""
        cliques = self._cliques
        if not len(cliques.site):
            return
        free_counts = np.add.reduceat(self.status[cliques.site] == FREE, cliques.start[:-1], dtype=int)
        clique_multipliers = self.dual.multipliers[-len(free_counts) :]
        clique_multipliers[free_counts < 2] = 0

    def _status_after_fixing(self, cutoff: float) -> Ints:
        """Return a copy of `status`, with each site fixed whose reversal would raise the bound above `cutoff`."""
        dual = self.dual
        slack = cutoff - dual.numbers[BOUND]
        return fix_by_reduced_cost(
            self._selection, self._rules.group, self.status, dual.negated_reduced_costs, dual.chosen, slack
        )

    def _ascend(self, target: Target, steps: int, patience: int, stop: Flags) -> None:
        ascend(self.lists, self._selection, self.dual, target.best, target.cutoff, steps, patience, stop)

    def _dual_value(self) -> float:
        return float(self.dual.numbers[BOUND])

    def advance(self, target: Target, steps: int, patience: int, stop: Flags) -> None:
        """Run `steps` iterations of the volume algorithm, and then fix sites by reduced cost if that fixes enough.

        The step shrinks after `patience` iterations without a gain. A node that is already pruned is left as it is.
        """
        if self.bound > target.cutoff:
            return
        self._ascend(target, steps, patience, stop)
        self.bound = max(self.bound, self._dual_value())
        if not self._has_fixed_sites:
            self.unconditional_bound = max(self.unconditional_bound, self._dual_value())
        if self.bound <= target.cutoff < np.inf and not stop[0]:
            status = self._status_after_fixing(target.cutoff)
            if np.count_nonzero(status == FREE) < _WORTH_SHRINKING * len(self._selection.free):
                self._has_fixed_sites = True
                self._restrict_to(status)
                self.advance(target, 1, patience, stop)

    def solutions(self, best: float) -> list[Ints]:
        """Return a list of the relaxation's medians[p] if they are feasible and cost less than `best` on the lists.

        Otherwise the list is empty.
        """
        if self._is_infeasible or listed_cost(self.lists, self.dual.chosen) >= best:
            return []
        medians = np.concatenate([np.flatnonzero(self.status == OPEN).astype(np.int32), self.dual.chosen])
        if satisfies(self._rules, medians):
            return [medians]
        return []

    def children(self, target: Target) -> list[Node]:
        """Return nodes that between them hold every solution of this one that could beat the incumbent.

        There are none if the node is pruned, and one if fixing leaves no choice. Otherwise one site is closed in the
        first child and open in the second.
        """
        if self.bound > target.cutoff:
            return []
        status = self.status
        if self.dual.numbers[BOUND] > -np.inf:  # The reduced costs have been computed.
            status = self._status_after_fixing(target.cutoff)
        free = np.flatnonzero(status == FREE)
        wanted = self._p - np.count_nonzero(status == OPEN)
        if wanted in (0, len(free)):
            return [Node(self.bound, status, self.dual.multipliers)]
        site = self._branching_site(free)
        closed = status.copy()
        closed[site] = CLOSED
        opened = status.copy()
        opened[site] = OPEN
        return [Node(self.bound, branch, self.dual.multipliers) for branch in (closed, opened)]

    def _branching_site(self, free: Ints) -> int:
        """Return the free site whose primal estimate is most fractional, weighted by the size of its reduced cost."""
        dual = self.dual
        primal_estimate = dual.primal_estimate[free]
        in_conflict = np.intersect1d(too_close(self._rules, dual.chosen), dual.chosen)
        fractionality = primal_estimate * (1 - primal_estimate) + _CONFLICT_BONUS * np.isin(free, in_conflict)
        fractionality[free >= len(self.status) - self._dummy_sites] = -1
        scores = fractionality * (np.abs(dual.negated_reduced_costs[free]) + _TINY)
        return int(free[np.argmax(scores)])
