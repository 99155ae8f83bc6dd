"""The problem with some sites fixed open or closed, and its own Lagrangian bound."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.area_branching import CountLimit
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.variable_fixing import fix_by_reduced_cost, make_choice
from gpuge.bounds.volume_algorithm import BOUND, STEP, WORK, ascend, make_dual
from gpuge.model.rules import CLOSED, FREE, OPEN, SiteRules, satisfies, too_close
from gpuge.neighbours.lists import Lists, listed_cost, restrict

_WORTH_SHRINKING = 0.75  # The share of sites still free at which rebuilding the lists pays.


class Node(NamedTuple):
    bound: float
    status: Ints  # [sites]: FREE, OPEN or CLOSED.
    multipliers: Floats  # [demand + cliques], to start from.
    limits: tuple[CountLimit, ...] = ()  # From branching on areas. Their multipliers follow those of the cliques.


class Target(NamedTuple):
    best: float  # The cost of the best answer known.
    cutoff: float  # A bound above this shows that there is nothing better to find.


class SelectionRules(NamedTuple):
    p: int
    rules: SiteRules
    cliques: Cliques
    fillers: int = 0  # So many of the last sites are all alike, and so not worth branching on.


class NodeRelaxation:
    """`bound` holds for every answer that obeys the node and the rules, and costs no more than the cutoff.

    `unconditional_bound` is the dual value from before any site was fixed by its reduced cost. It holds whatever the
    cutoff, so it can be checked against any solution.
    """

    node_steps = 25  # Of the volume algorithm at a node, between two rounds of fixing.

    def __init__(self, lists: Lists, relaxation: SelectionRules, node: Node, scale: Floats, step: float) -> None:
        self.lists = lists
        self.bound = node.bound
        self._p, self._rules, self._cliques, self._fillers = relaxation
        self.dual = make_dual(node.multipliers, scale, len(node.status), 0, step)
        self._setup_work = 0.0
        self.unconditional_bound = node.bound
        self._has_fixed_sites = False
        self._shrink(node.status)

    @property
    def work(self) -> float:
        return self._setup_work + float(self.dual.numbers[WORK])

    @property
    def step(self) -> float:
        return float(self.dual.numbers[STEP])

    def _shrink(self, status: Ints) -> None:
        """Take on `status`, which fixes at least what is fixed already."""
        rules = self._rules
        self.status = status.copy()
        opened = np.flatnonzero(status & OPEN)
        self.status[too_close(rules, opened)] |= CLOSED
        choice = make_choice(rules, self.status, self._p, self._cliques)
        wanted = self._p - len(opened)
        self._empty = choice is None
        if choice is None or wanted in (0, len(choice.free)):
            self.bound = np.inf  # No choice is left but `answers`, which the caller must still look at.
        if choice is None:
            return
        self._choice = choice
        free = choice.free
        if len(free) < len(status):
            self._setup_work += len(self.lists.site)
            self.lists = restrict(self.lists, self.status, np.inf)
            if len(self._cliques.site):  # A toll on fewer than two free sites only lowers the bound.
                members = np.add.reduceat(self.status[self._cliques.site] == FREE, self._cliques.start[:-1], dtype=int)
                self.dual.multipliers[-len(members) :][members < 2] = 0
        self.dual = self.dual._replace(chosen=free[:wanted].copy())
        self.dual.numbers[BOUND] = -np.inf
        self.dual.primal_estimate[self.status != FREE] = 0

    def _fixed(self, cutoff: float) -> Ints:
        """A copy of `status` with each site settled whose other choice would lift the bound above `cutoff`."""
        dual = self.dual
        slack = cutoff - dual.numbers[BOUND]
        return fix_by_reduced_cost(
            self._choice, self._rules.group, self.status, dual.negated_reduced_costs, dual.chosen, slack
        )

    def _ascend(self, aim: Target, steps: int, patience: int, stop: Flags) -> None:
        ascend(self.lists, self._choice, self.dual, aim.best, aim.cutoff, steps, patience, stop)

    def _dual_value(self) -> float:
        return float(self.dual.numbers[BOUND])

    def advance(self, aim: Target, steps: int, patience: int, stop: Flags) -> None:
        if self.bound > aim.cutoff:
            return
        self._ascend(aim, steps, patience, stop)
        self.bound = max(self.bound, self._dual_value())
        if not self._has_fixed_sites:
            self.unconditional_bound = max(self.unconditional_bound, self._dual_value())
        if self.bound <= aim.cutoff < np.inf and not stop[0]:
            status = self._fixed(aim.cutoff)
            if np.count_nonzero(status == FREE) < _WORTH_SHRINKING * len(self._choice.free):
                self._has_fixed_sites = True
                self._shrink(status)
                self.advance(aim, 1, patience, stop)

    def solutions(self, best: float) -> list[Ints]:
        """The medians[p] that the prices choose, if they obey the rules and cost less than `best` on the lists."""
        if self._empty or listed_cost(self.lists, self.dual.chosen) >= best:
            return []
        medians = np.concatenate([np.flatnonzero(self.status == OPEN).astype(np.int32), self.dual.chosen])
        if satisfies(self._rules, medians):
            return [medians]
        return []

    def children(self, aim: Target) -> list[Node]:
        """Nodes that between them hold every answer of this one that could beat the best known."""
        if self.bound > aim.cutoff:
            return []
        priced = self.dual.numbers[BOUND] > -np.inf
        status = self._fixed(aim.cutoff) if priced else self.status
        free = np.flatnonzero(status == FREE)
        if self._p - np.count_nonzero(status == OPEN) in (0, len(free)):
            return [Node(self.bound, status, self.dual.multipliers)]
        primal_estimate = self.dual.primal_estimate[free]
        doubt = primal_estimate * (1 - primal_estimate) + 0.1 * np.isin(
            free, np.intersect1d(too_close(self._rules, self.dual.chosen), self.dual.chosen)
        )
        doubt[free >= len(status) - self._fillers] = -1
        site = free[np.argmax(doubt * (np.abs(self.dual.negated_reduced_costs[free]) + 1e-300))]
        closed = status.copy()
        opened = status.copy()
        closed[site] = CLOSED
        opened[site] = OPEN
        return [Node(self.bound, branch, self.dual.multipliers) for branch in (closed, opened)]
