"""Raises a lower bound in rounds: first at the root, then by branch and bound.

Rounds are measured in work, never in time, and their parts are merged in a fixed order, so the number of threads
changes nothing.
"""

import heapq
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.bounds.bound import PROOF_TOLERANCE, TRIVIAL_BOUND, Bound
from gpuge.bounds.initial_multipliers import InitialMultipliers
from gpuge.bounds.node_relaxation import Node, NodeRelaxation, SelectionRules, Target
from gpuge.bounds.volume_algorithm import ROUNDING, Dual
from gpuge.neighbours.lists import Lists
from gpuge.threads import in_parallel

_LEG_STEPS = 50
_ROOT_ITERATION_BLOCKS = 120
_ROOT_LAST_STEP = 1e-5
_NODE_WORK = 50_000  # What handling a node in Python costs, in list entries.
_DIVES = 8  # Side by side in a round.
_MAX_NODE_BYTES = 1 << 28


class _Dive(NamedTuple):
    nodes: list[Node]  # That are left open.
    solutions: list[Ints]
    work: float
    dual: Dual | None  # Of the last node that was branched on.


class BranchAndBound:
    def __init__(
        self,
        lists: Lists,
        relaxation: SelectionRules,
        opening: InitialMultipliers,
        stop: Flags,
        only_multipliers: bool = False,
        kind: Callable[..., NodeRelaxation] = NodeRelaxation,
        may_round: bool = True,
        cut_multipliers: InitialMultipliers | None = None,
    ) -> None:
        """With `only_prices` no site is fixed and there is no branching.

        The prices then stay fair to every site, and can be carried to a larger problem. `kind` makes the subproblems.
        Without `may_round`, whole costs do not make the objective whole. Any `fines` follow the tolls.
        """
        self._kind = kind
        self._relaxation = relaxation
        self._stop = stop
        self._only_multipliers = only_multipliers
        clique_multipliers = np.zeros(len(relaxation.cliques.start) - 1)
        self._whole = may_round and _is_whole(lists.cost)
        cut_multipliers = cut_multipliers or InitialMultipliers(clique_multipliers[:0], clique_multipliers[:0])
        self._scale = np.concatenate(
            [opening.scale, clique_multipliers + 0.1 * opening.scale.sum() / relaxation.p, cut_multipliers.scale]
        )
        floor = math.fsum(lists.cost[lists.start[:-1]].tolist()) * (1 - 2.0**-50)
        root = Node(
            floor,
            relaxation.rules.status,
            np.concatenate([opening.multipliers, clique_multipliers, cut_multipliers.multipliers]),
        )
        self.root = kind(lists, relaxation, root, self._scale, step=0.1)
        self._iteration_blocks = 0
        self._node_work = 0.0
        self._nodes: list[Node] | None = None
        self._longer_lists: Lists | None = None
        self.latest_duals: list[Dual] = []  # Of the nodes that were last branched on.

    @property
    def branching(self) -> bool:
        return self._nodes is not None

    @property
    def work(self) -> float:
        return self.root.work + self._node_work

    @property
    def multipliers(self) -> Floats:
        """[demand], at the root."""
        return self.root.dual.multipliers[: len(self.root.lists.start) - 1].copy()

    @property
    def next_multipliers(self) -> Floats:
        """[demand]: the highest of the prices at the nodes that are next in turn, or else those of the root."""
        nodes = heapq.nsmallest(_DIVES, self._nodes or [], key=lambda node: node.bound)
        multipliers = self.multipliers
        return np.max([multipliers, *(node.multipliers[: len(multipliers)] for node in nodes)], axis=0)

    def branch_on(self, longer_lists: Lists) -> None:
        """Use these lists for further nodes. What was proven on shorter ones stands, as they overstate no cost."""
        self._longer_lists = longer_lists
        self._whole = self._whole and _is_whole(longer_lists.cost)

    def clique_multipliers(self) -> tuple[Floats, float]:
        """At the root: what a separation takes from the savings[sites], and from the bound."""
        cliques = self._relaxation.cliques
        clique_multipliers = self.root.dual.multipliers[len(self.root.lists.start) - 1 :]
        by_site = np.bincount(
            cliques.site, np.repeat(clique_multipliers, np.diff(cliques.start)), len(self.root.status)
        )
        return by_site.astype(np.float64), float(clique_multipliers.sum()) * (
            1 + 8 * ROUNDING * len(clique_multipliers)
        )

    def _is_exact(self, best: float) -> bool:
        return self._whole and best < 2.0**52 and float(best).is_integer()

    def _aim(self, best: float) -> Target:
        if self._only_multipliers:
            return Target(best, math.inf)
        return Target(best, best - 1 if self._is_exact(best) else best * (1 - PROOF_TOLERANCE / 2))

    def bound(self, best: float) -> Bound:
        """The bound, given the cost of the best answer, which must have been offered every candidate.

        Pruning shows no more than that nothing beats `best`. The root's own dual value is not cut down to that, so
        that the final verification sees it if it is wrong.
        """
        if self._only_multipliers:
            return TRIVIAL_BOUND
        nodes = [self.root] if self._nodes is None else self._nodes
        least = min((node.bound for node in nodes), default=math.inf)
        cutoff = self._aim(best).cutoff
        if not self._is_exact(best):
            return Bound(max(min(least, cutoff), self.root.unconditional_bound), whole=False)
        if least > cutoff:
            least = max(best, self.root.unconditional_bound)
        return Bound(float(math.ceil(least)), whole=True)

    def improve_root(self, best: float, iteration_blocks: int = 2, is_last: bool = False) -> list[Ints]:
        """One round at the root, of that many legs. Returns the answers met that look cheaper than `best`.

        Branching begins once the steps have become small, or after a round that `is_last`.
        """
        aim = self._aim(best)
        for _ in range(iteration_blocks):
            self.root.advance(aim, _LEG_STEPS, 10, self._stop)
        self._iteration_blocks += iteration_blocks
        if not self._only_multipliers and (
            is_last or self.root.step < _ROOT_LAST_STEP or self._iteration_blocks >= _ROOT_ITERATION_BLOCKS
        ):
            self._nodes = self.root.children(aim)
        return self.root.solutions(best)

    def branch(self, best: float, work: float) -> list[Ints]:
        """Branch for about `work` list entries, or until answers that look cheaper than `best` are met."""
        assert self._nodes is not None
        aim = self._aim(best)
        left = work
        found: list[Ints] = []
        # A better answer fixes more sites, which shortens the lists that every node starts from.
        self.root.advance(aim, 1, 10, self._stop)
        if self.root.bound > aim.cutoff:
            self._nodes = []
            return self.root.solutions(best)
        room = _MAX_NODE_BYTES // (self.root.status.nbytes + self._scale.nbytes)
        while self._nodes and left > 0 and not found and not self._stop[0]:
            if len(self._nodes) < room:  # Lowest bound first; depth first once memory is short.
                self._nodes.sort(key=lambda node: -node.bound)
            taken = self._nodes[-_DIVES:]
            self._nodes = self._nodes[:-_DIVES]
            share = min(work / (4 * _DIVES), 1e7) if len(taken) == _DIVES else 0
            dives = in_parallel(partial(self._dive, aim, share), taken)
            for dive in dives:
                self._nodes += dive.nodes
                found += dive.solutions
                left -= dive.work
                self._node_work += dive.work
            self.latest_duals = [dive.dual for dive in dives if dive.dual]
        return found

    def _dive(self, aim: Target, work: float, start: Node) -> _Dive:
        stack = [start]
        found = []
        spent = 0.0
        dual = None
        while stack and spent <= work and not self._stop[0]:
            node = stack.pop()
            if node.bound > aim.cutoff:
                continue
            node = node._replace(status=node.status | self.root.status)  # The root may have fixed more since.
            problem = self._kind(self._longer_lists or self.root.lists, self._relaxation, node, self._scale, step=0.3)
            for _ in range(4):
                problem.advance(aim, problem.node_steps, 4, self._stop)
            if children := problem.children(aim):
                stack += children
                dual = problem.dual
            found += problem.solutions(aim.best)
            spent += problem.work + _NODE_WORK
        return _Dive(stack, found, spent, dual)


def _is_whole(costs: Floats) -> bool:
    parts = (costs[at : at + (1 << 16)] for at in range(0, len(costs), 1 << 16))
    return all((part == np.rint(part)).all() for part in parts)
