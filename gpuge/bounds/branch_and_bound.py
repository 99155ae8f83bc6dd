"""Lagrangian branch and bound, in rounds that a search can run between its generations.

The first rounds run the volume algorithm at the root. Later ones take the nodes of lowest bound, and make a short
depth-first dive from each. Rounds are measured in work, never in time, and their parts are merged in a fixed order, so
the number of threads changes nothing.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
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


@dataclass(frozen=True)
class BranchAndBoundTuning:
    clique_scale: float = 0.1
    """The step of a clique's multiplier, as a share of the steps of one median's demand together."""
    root_first_step: float = 0.1
    """The step factor with which the volume algorithm starts at the root."""
    root_last_step: float = 1e-5
    """Once the root's step factor is below this, the volume algorithm has converged and branching begins."""
    root_patience: int = 10
    """At the root, the step shrinks after this many iterations without a gain."""
    block_steps: int = 50
    """The iterations in a block at the root. Reduced-cost fixing is tried after each block."""
    most_root_blocks: int = 120
    """After this many blocks, branching begins even if the root has not converged."""
    node_first_step: float = 0.3
    """The step factor at the start of any other node, which has few iterations in which to move."""
    node_patience: int = 4
    """For the same reason, the step there shrinks after fewer iterations without a gain."""
    node_blocks: int = 4
    """The blocks of iterations at such a node, each followed by fixing."""
    node_work: int = 50_000
    """What handling a node in Python costs, in list entries."""
    dives: int = 8
    """The dives that run side by side. It is fixed, so that the tree does not depend on the number of threads."""
    batches: int = 4
    """A round's work is shared among at least about this many batches of dives, and nodes are sorted between them."""
    most_dive_work: float = 1e7
    """A dive ends after about this many list entries, however long the round."""
    most_node_bytes: int = 1 << 28
    """Once the open nodes take this much memory, the search goes depth first."""


TUNING = BranchAndBoundTuning()

_EXACT_INTEGERS = 2.0**52  # Below this, sums of whole numbers are exact in float64.
_SUM_MARGIN = 2.0**-50  # More than the relative error of a correctly rounded sum.
_COSTS_AT_ONCE = 1 << 16  # A scan of the costs in parts of this size needs no large temporary array.


class _Dive(NamedTuple):
    """The result of a depth-first dive."""

    nodes: list[Node]  # Those that are left open.
    solutions: list[Ints]
    work: float
    dual: Dual | None  # Of the last node that was branched on.


class BranchAndBound:
    """A branch and bound tree. Call `improve_root` until `branching` is true, and then `branch`.

    It keeps no incumbent. Each call takes the incumbent's cost, `best`, and returns the solutions that it met. The
    caller must offer those to the incumbent before it asks for the `bound`, which no longer covers them.
    """

    def __init__(
        self,
        lists: Lists,
        selection_rules: SelectionRules,
        initial: InitialMultipliers,
        stop: Flags,
        only_multipliers: bool = False,
        make_relaxation: Callable[..., NodeRelaxation] = NodeRelaxation,
        may_round: bool = True,
        cut_multipliers: InitialMultipliers | None = None,
    ) -> None:
        """Set up the root, from the `initial` multipliers of the demand points and those of any subset-row cuts.

        With `only_multipliers` no site is fixed, there is no branching and no bound is claimed. The multipliers then
        take account of every site, and can be carried to a larger problem. `make_relaxation` sets up each node.
        `may_round` says that whole costs make every objective whole, which they do not if demand can be split.
        Setting stop[0] ends any round early.
        """
        self._make_relaxation = make_relaxation
        self._selection_rules = selection_rules
        self._stop = stop
        self._only_multipliers = only_multipliers
        self._whole = may_round and _is_whole(lists.cost)

        if cut_multipliers is None:
            cut_multipliers = InitialMultipliers(np.zeros(0), np.zeros(0))
        cliques = len(selection_rules.cliques.start) - 1
        clique_scale = np.full(cliques, TUNING.clique_scale * initial.scale.sum() / selection_rules.p, np.float64)
        self._scale = np.concatenate([initial.scale, clique_scale, cut_multipliers.scale])
        multipliers = np.concatenate([initial.multipliers, np.zeros(cliques), cut_multipliers.multipliers])

        # No solution is cheaper than serving every point from its nearest site.
        first_bound = math.fsum(lists.cost[lists.start[:-1]].tolist()) * (1 - _SUM_MARGIN)
        root = Node(first_bound, selection_rules.rules.status, multipliers)
        self.root = make_relaxation(lists, selection_rules, root, self._scale, step=TUNING.root_first_step)
        self._iteration_blocks = 0
        self._node_work = 0.0
        self._nodes: list[Node] | None = None  # The open nodes, once branching has begun.
        self._longer_lists: Lists | None = None
        self.latest_duals: list[Dual] = []  # Of the nodes that were last branched on.

    @property
    def branching(self) -> bool:
        """Whether the rounds at the root are over."""
        return self._nodes is not None

    @property
    def work(self) -> float:
        """The work done so far, in list entries."""
        return self.root.work + self._node_work

    @property
    def multipliers(self) -> Floats:
        """A copy of the Lagrange multipliers[demand] at the root."""
        return self.root.dual.multipliers[: len(self.root.lists.start) - 1].copy()

    @property
    def next_multipliers(self) -> Floats:
        """The highest multiplier of each demand point, over the root and the open nodes of lowest bound.

        Those nodes are the next to be processed, so this shows which lists are about to be too short.
        """
        nodes = heapq.nsmallest(TUNING.dives, self._nodes or [], key=lambda node: node.bound)
        multipliers = self.multipliers
        return np.max([multipliers, *(node.multipliers[: len(multipliers)] for node in nodes)], axis=0)

    def branch_on(self, longer_lists: Lists) -> None:
        """Use these lists for further nodes. What was proven on shorter ones stands, as they overstate no cost."""
        self._longer_lists = longer_lists
        self._whole = self._whole and _is_whole(longer_lists.cost)

    def clique_multipliers(self) -> tuple[Floats, float]:
        """Return what the root's clique multipliers take from negated_reduced_costs[sites], and from the dual value.

        The second is raised by the most that rounding can hide. The tree must have no subset-row cuts.
        """
        cliques = self._selection_rules.cliques
        multipliers = self.root.dual.multipliers[len(self.root.lists.start) - 1 :]
        by_site = np.bincount(cliques.site, np.repeat(multipliers, np.diff(cliques.start)), len(self.root.status))
        total = float(multipliers.sum()) * (1 + 8 * ROUNDING * len(multipliers))
        return by_site.astype(np.float64), total

    def _is_exact(self, best: float) -> bool:
        """Return whether any solution that beats `best` on the lists does so by at least 1."""
        return self._whole and best < _EXACT_INTEGERS and float(best).is_integer()

    def _target(self, best: float) -> Target:
        """Return the incumbent's cost with the cutoff above which a node is pruned."""
        if self._only_multipliers:
            return Target(best, math.inf)
        if self._is_exact(best):
            return Target(best, best - 1)
        return Target(best, best * (1 - PROOF_TOLERANCE / 2))

    def bound(self, best: float) -> Bound:
        """Return the lower bound, given the cost of an incumbent that has been offered every solution returned so far.

        It is the least bound of the open nodes. Pruning and fixing drop solutions above the cutoff, so that is limited
        to the cutoff, or to `best` if costs are whole. The root's `unconditional_bound` owes nothing to the cutoff and
        is not limited: if it is wrongly above `best`, the final verification must see that.
        """
        if self._only_multipliers:
            return TRIVIAL_BOUND
        if self._nodes is None:
            least = self.root.bound
        else:
            least = min((node.bound for node in self._nodes), default=math.inf)
        cutoff = self._target(best).cutoff
        if not self._is_exact(best):
            return Bound(max(min(least, cutoff), self.root.unconditional_bound), whole=False)
        if least > cutoff:
            least = max(best, self.root.unconditional_bound)
        return Bound(float(math.ceil(least)), whole=True)

    def improve_root(self, best: float, iteration_blocks: int = 2, is_last: bool = False) -> list[Ints]:
        """Run that many blocks of iterations at the root, and return any solutions that look cheaper than `best`.

        Branching begins once the steps have become small, after the most blocks, or after a round that `is_last`.
        """
        target = self._target(best)
        for _ in range(iteration_blocks):
            self.root.advance(target, TUNING.block_steps, TUNING.root_patience, self._stop)
        self._iteration_blocks += iteration_blocks
        has_converged = self.root.step < TUNING.root_last_step
        is_finished = is_last or has_converged or self._iteration_blocks >= TUNING.most_root_blocks
        if is_finished and not self._only_multipliers:
            self._nodes = self.root.children(target)
        return self.root.solutions(best)

    def branch(self, best: float, work: float) -> list[Ints]:
        """Branch for about `work` list entries, or until solutions look cheaper than `best`, and return those."""
        assert self._nodes is not None
        target = self._target(best)
        # A better incumbent fixes more sites, which shortens the lists that every node starts from.
        self.root.advance(target, 1, TUNING.root_patience, self._stop)
        if self.root.bound > target.cutoff:
            self._nodes = []
            return self.root.solutions(best)

        most_nodes = TUNING.most_node_bytes // (self.root.status.nbytes + self._scale.nbytes)
        work_left = work
        found: list[Ints] = []
        while self._nodes and work_left > 0 and not found and not self._stop[0]:
            if len(self._nodes) < most_nodes:  # Lowest bound first; depth first once memory is short.
                self._nodes.sort(key=lambda node: -node.bound)
            taken = self._nodes[-TUNING.dives :]
            self._nodes = self._nodes[: -TUNING.dives]
            dive_work = 0.0  # While nodes are few, a dive is a single node, so that the tree widens.
            if len(taken) == TUNING.dives:
                dive_work = min(work / (TUNING.batches * TUNING.dives), TUNING.most_dive_work)
            dives = in_parallel(partial(self._dive, target, dive_work), taken)
            for dive in dives:
                self._nodes += dive.nodes
                found += dive.solutions
                work_left -= dive.work
                self._node_work += dive.work
            self.latest_duals = [dive.dual for dive in dives if dive.dual is not None]
        return found

    def _dive(self, target: Target, work: float, start: Node) -> _Dive:
        """Search depth first from a node until more than `work` list entries are spent. It changes no shared state."""
        stack = [start]
        found = []
        spent = 0.0
        dual = None
        while stack and spent <= work and not self._stop[0]:
            node = stack.pop()
            if node.bound > target.cutoff:
                continue
            node = node._replace(status=node.status | self.root.status)  # The root may have fixed more since.
            lists = self._longer_lists or self.root.lists
            relaxation = self._make_relaxation(
                lists, self._selection_rules, node, self._scale, step=TUNING.node_first_step
            )
            for _ in range(TUNING.node_blocks):
                relaxation.advance(target, relaxation.node_steps, TUNING.node_patience, self._stop)
            children = relaxation.children(target)
            if children:
                stack += children
                dual = relaxation.dual
            found += relaxation.solutions(target.best)
            spent += relaxation.work + TUNING.node_work
        return _Dive(stack, found, spent, dual)


def _is_whole(costs: Floats) -> bool:
    """Return whether every cost is a whole number."""
    parts = (costs[at : at + _COSTS_AT_ONCE] for at in range(0, len(costs), _COSTS_AT_ONCE))
    return all((part == np.rint(part)).all() for part in parts)
