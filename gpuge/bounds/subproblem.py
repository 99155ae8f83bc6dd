"""The problem with some sites fixed open or closed, and its own Lagrangian bound."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.lagrangian import BOUND, STEP, WORK, ascend, fix_sites, make_dual
from gpuge.neighbours.lists import CLOSED, FREE, OPEN, Lists, listed_cost, restrict

_WORTH_SHRINKING = 0.75  # The share of sites still free at which rebuilding the lists pays.


class Node(NamedTuple):
    bound: float
    status: Ints  # [sites]: FREE, OPEN or CLOSED.
    prices: Floats  # [demand], to start from.


class Goal(NamedTuple):
    best: float  # The cost of the best answer known.
    cutoff: float  # A bound above this shows that there is nothing better to find.


class Subproblem:
    """`bound` holds for every answer that obeys the node and costs no more than the cutoff."""

    def __init__(self, lists: Lists, p: int, node: Node, scale: Floats, step: float) -> None:
        self.lists, self._p, self.bound = lists, p, node.bound
        self.dual = make_dual(node.prices, scale, len(node.status), 0, step)
        self._setup_work = 0.0
        self._shrink(node.status)

    @property
    def work(self) -> float:
        return self._setup_work + float(self.dual.numbers[WORK])

    @property
    def step(self) -> float:
        return float(self.dual.numbers[STEP])

    def _shrink(self, status: Ints) -> None:
        """Take on `status`, which fixes at least what is fixed already."""
        self._free = np.flatnonzero(status == FREE).astype(np.int32)
        wanted = self._p - np.count_nonzero(status == OPEN)
        self.solved = wanted in (0, len(self._free))
        if len(self._free) < len(status):
            self._setup_work += len(self.lists.site)
            self.lists = restrict(self.lists, status, np.inf)
        self.status, self.dual = status, self.dual._replace(chosen=self._free[:wanted].copy())
        self.dual.numbers[BOUND] = -np.inf
        self.dual.usage[status != FREE] = 0
        if self.solved:
            self.bound = np.inf  # No choice is left but `answer`, which the caller must still look at.

    def advance(self, goal: Goal, steps: int, patience: int, stop: Flags) -> None:
        if self.bound > goal.cutoff:
            return
        ascend(self.lists, self._free, self.dual, goal.best, goal.cutoff, steps, patience, stop)
        self.bound = max(self.bound, float(self.dual.numbers[BOUND]))
        if self.bound <= goal.cutoff and not stop[0]:
            status = fix_sites(self.dual, self.status, goal.cutoff)
            if np.count_nonzero(status == FREE) < _WORTH_SHRINKING * len(self._free):
                self._shrink(status)
                self.advance(goal, 1, patience, stop)

    def answer(self) -> tuple[Ints, float]:
        """The medians[p] that the prices choose, and their cost on the lists."""
        medians = np.concatenate([np.flatnonzero(self.status == OPEN).astype(np.int32), self.dual.chosen])
        return medians, listed_cost(self.lists, self.dual.chosen)

    def children(self, goal: Goal) -> list[Node]:
        """Nodes that between them hold every answer of this one that could beat the goal."""
        if self.bound > goal.cutoff:
            return []
        priced = self.dual.numbers[BOUND] > -np.inf
        status = fix_sites(self.dual, self.status, goal.cutoff) if priced else self.status
        free = np.flatnonzero(status == FREE)
        if self._p - np.count_nonzero(status == OPEN) in (0, len(free)):
            return [Node(self.bound, status, self.dual.prices)]
        usage = self.dual.usage[free]
        site = free[np.argmax(usage * (1 - usage) * (self.dual.savings[free] + 1e-300))]
        closed, opened = status.copy(), status.copy()
        closed[site], opened[site] = CLOSED, OPEN
        return [Node(self.bound, branch, self.dual.prices) for branch in (closed, opened)]
