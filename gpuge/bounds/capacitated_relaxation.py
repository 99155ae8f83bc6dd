"""The Lagrangian bound under capacities: each site's saving is that of its knapsack."""

import numpy as np
from scipy.sparse import csr_array

from gpuge.arrays import Flags, Floats, Ints, spans
from gpuge.bounds.area_branching import SiteDistances, area_branches, with_limits
from gpuge.bounds.knapsack import Packs, estimate, leave, make_packs, pack
from gpuge.bounds.node_relaxation import Node, NodeRelaxation, SelectionRules, Target
from gpuge.bounds.variable_fixing import Choice, fix_by_reduced_cost, make_choice
from gpuge.bounds.volume_algorithm import (
    BOUND,
    ROUNDING,
    SLOPE,
    TRIAL,
    WORK,
    Dual,
    charge_clique_multipliers,
    choose,
    clique_multiplier_slopes,
    find_limits,
    propose,
    relaxed_cost,
    turn,
)
from gpuge.compiled import inner, leaf
from gpuge.model.flows import Capacities
from gpuge.model.rules import CLOSED, FREE, OPEN, satisfies, too_close
from gpuge.neighbours.lists import Lists, restrict

_BEYOND_MULTIPLIERS = 1.1
_LIMIT_SCALE = 0.4  # The step of a count limit's multiplier, as a share of the steps of one median's demand together.
_LIMITS_PER_MEDIAN = 2  # After so many branchings on areas, those on sites take over, which ensures an end.
_STEPS_WITH_LIMITS = 50  # A new limit moves many multipliers far, so such a node takes more steps.
_NEGATED_REDUCED_COSTS, _MARKS, _UNTOLLED, _FINAL = range(4)  # The rows of the scratch array `by_site`.


class CapacitatedRelaxation(NodeRelaxation):
    """An open site stays in the lists, as it can fill up.

    A *leaf* has all its sites fixed. If its bound does not rule it out, it is handed over among the `answers`, and
    whoever gets it must bound its assignments: the prover's bound no longer covers them.
    """

    def __init__(
        self,
        capacities: Capacities,
        subset_rows: Ints,
        distances: SiteDistances | None,
        lists: Lists,
        relaxation: SelectionRules,
        node: Node,
        scale: Floats,
        step: float,
    ) -> None:
        """The fines of trios[some, 3] are the last of the prices. With `distances`, it may branch on areas."""
        self._distances = distances
        self._limits = node.limits
        self._first_fine = len(node.multipliers) - len(subset_rows)
        if node.limits:
            self.node_steps = _STEPS_WITH_LIMITS
        limit_scale = _LIMIT_SCALE * scale[: len(lists.start) - 1].sum() / relaxation.p
        scale = np.insert(scale, len(scale) - len(subset_rows), np.full(len(node.limits), limit_scale))
        relaxation = relaxation._replace(cliques=with_limits(relaxation.cliques, node.limits))
        self._subset_rows = subset_rows
        self._capacities = capacities
        self._is_leaf = False
        self._is_handed_over = False
        super().__init__(lists, relaxation, node, scale, step)

    def _shrink(self, status: Ints) -> None:
        rules = self._rules
        self.status = status.copy()
        self.status[too_close(rules, np.flatnonzero(status & OPEN))] |= CLOSED
        wanted = self._p - np.count_nonzero(status & OPEN)
        free = self.status == FREE
        if wanted in (0, np.count_nonzero(free)):
            self.status[free] = OPEN if wanted else CLOSED
            self._is_leaf = True
        choice = make_choice(rules, self.status, self._p, self._cliques)
        opened = np.flatnonzero(self.status == OPEN)
        if choice is None or (self._is_leaf and not satisfies(rules, opened)):
            self.bound = np.inf
            return
        self._choice = choice
        count = len(opened)
        self._with_open = choice._replace(
            free=np.concatenate([choice.free, opened], dtype=np.int32),
            start=np.append(choice.start, len(choice.free) + count),
            least=np.append(choice.least, count),
            most=np.append(choice.most, count),
        )
        if (self.status == CLOSED).any():
            self._setup_work += len(self.lists.site)
            self.lists = restrict(self.lists, self.status & CLOSED, np.inf)
        self._packs = make_packs(self.lists, self._subset_rows)
        self.dual = self.dual._replace(chosen=self._with_open.free[-self._p :].copy())
        self.dual.numbers[BOUND] = -np.inf
        self.dual.primal_estimate[self.status == CLOSED] = 0

    def _fixed(self, cutoff: float) -> Ints:
        dual = self.dual
        chosen = dual.chosen[self.status[dual.chosen] == FREE]
        slack = cutoff - dual.numbers[BOUND]
        return fix_by_reduced_cost(
            self._choice, self._rules.group, self.status, dual.negated_reduced_costs, chosen, slack
        )

    def _ascend(self, aim: Target, steps: int, patience: int, stop: Flags) -> None:
        dual = self.dual
        choice = self._with_open
        by_multiplier = np.empty((4, len(dual.multipliers)))
        by_site = np.zeros((4, len(dual.negated_reduced_costs)))
        orders = np.array([choice.free] * 2)
        scratch = by_multiplier, by_site, np.empty(len(self.lists.start) - 1, np.int32), orders
        packs = self._packs._replace(
            cut_multipliers=by_multiplier[TRIAL, len(dual.multipliers) - len(self._subset_rows) :]
        )
        # There may be no answer yet to aim at. No bound is above the sum of its prices, so that will do.
        target = min(aim.best, _BEYOND_MULTIPLIERS * dual.multipliers.sum() or dual.scale.sum())
        limits = float(target), float(aim.cutoff), steps, patience
        _ascend(self.lists, self._capacities, choice, dual, limits, stop, packs, scratch)
        self._tried = orders[1, : self._p]

    def sample(self, aim: Target, steps: int, patience: int, stop: Flags) -> csr_array:
        """Go on for that many steps. Returns [demand, knapsacks]: who is in each one that was chosen meanwhile."""
        packs = self._packs
        points = []
        sizes = []
        for _ in range(steps):
            self._ascend(aim, 1, patience, stop)
            firsts = self.lists.column_start[self._tried]
            own = packs.size[self._tried]
            places = spans(firsts, firsts + own)
            points.append(np.where(packs.share[places] > 0.5, packs.point[places], -1))
            sizes.append(own)
        point = np.concatenate(points)
        knapsack = np.repeat(np.arange(steps * self._p), np.concatenate(sizes))
        taken = point >= 0
        entries = np.ones(np.count_nonzero(taken), np.int32), (point[taken], knapsack[taken])
        return csr_array(entries, (len(self.lists.start) - 1, steps * self._p))

    def solutions(self, best: float) -> list[Ints]:
        is_due = self._is_handed_over
        self._is_handed_over = False
        if is_due:
            return [np.flatnonzero(self.status == OPEN).astype(np.int32)]
        return []

    def children(self, aim: Target) -> list[Node]:
        self._is_handed_over = self._is_leaf and self.bound <= aim.cutoff
        if self._is_leaf or self.bound > aim.cutoff:
            return []
        return self._children_by_area() or [node._replace(limits=self._limits) for node in super().children(aim)]

    def _children_by_area(self) -> list[Node]:
        if self._distances is None or len(self._limits) >= _LIMITS_PER_MEDIAN * self._p:
            return []
        branches = area_branches(self.dual.primal_estimate, self.status != CLOSED, self._p, self._distances)
        multipliers = np.insert(self.dual.multipliers, self._first_fine, 0.0)
        return [Node(self.bound, self.status, multipliers, (*self._limits, limit)) for limit in branches]


@leaf
def _ascend(
    lists: Lists,
    capacities: Capacities,
    choice: Choice,
    dual: Dual,
    limits: tuple[float, float, int, int],
    stop: Flags,
    packs: Packs,
    scratch: tuple[Floats, Floats, Ints, Ints],
) -> None:
    """As the ascent without capacities."""
    target, cutoff, steps, patience = limits
    by_multiplier, by_site, reach, orders = scratch
    numbers = dual.numbers
    demand = len(reach)
    negated_reduced_costs = by_site[_NEGATED_REDUCED_COSTS]
    trial = by_multiplier[TRIAL]
    slope = by_multiplier[SLOPE]
    chosen = orders[1][: len(dual.chosen)]
    first_fine = len(trial) - len(packs.cut_multipliers)
    find_limits(lists, by_multiplier)
    for _ in range(steps):
        if numbers[BOUND] > cutoff or stop[0]:
            break
        first = numbers[WORK] == 0
        norm = propose(dual, target, by_multiplier)
        numbers[WORK] += estimate(lists, capacities, trial, packs.capacity_dual, negated_reduced_costs, reach)
        numbers[WORK] += 16 * demand + len(choice.cliques.site)
        for j in choice.free:
            by_site[_UNTOLLED, j] = negated_reduced_costs[j]
            by_site[_FINAL, j] = 0
        clique_multipliers = charge_clique_multipliers(choice.cliques, trial[demand:first_fine], negated_reduced_costs)
        numbers[WORK] += _choose_packed(lists, capacities, choice, trial, reach, packs, by_site, orders, len(chosen))
        for i in range(demand):
            slope[i] = 1
        for j in chosen:
            for at in range(lists.column_start[j], lists.column_start[j] + packs.size[j]):
                slope[packs.point[at]] -= packs.share[at]
        clique_multiplier_slopes(choice.cliques, trial[demand:first_fine], chosen, by_site[_MARKS], slope[demand:])
        clique_multipliers += _fine_slopes(lists, packs, chosen, slope[first_fine:])
        bound = relaxed_cost(trial, demand, negated_reduced_costs, chosen) - clique_multipliers
        turn(dual, by_multiplier, norm, first, choice.free, chosen, negated_reduced_costs, bound, patience)


@inner
def _fine_slopes(lists: Lists, packs: Packs, chosen: Ints, slope: Floats) -> float:
    """Returns the total of the fines, with the most that rounding can hide."""
    total = 0.0
    subset_rows = packs.subset_rows
    for subset_row in range(len(slope)):
        total = total + packs.cut_multipliers[subset_row]
        slope[subset_row] = -1
    for j in chosen if len(slope) else chosen[:0]:
        first = lists.column_start[j]
        for at in range(first, first + packs.size[j]):
            if packs.share[at] > 0.5:
                for subset_row in subset_rows.subset_row[
                    subset_rows.start[packs.point[at]] : subset_rows.start[packs.point[at] + 1]
                ]:
                    packs.met[subset_row] += 1
                    slope[subset_row] += packs.met[subset_row] == 2
        for at in range(first, first + packs.size[j]):
            if packs.share[at] > 0.5:
                leave(packs, packs.point[at])
    for subset_row in range(len(slope)):
        slope[subset_row] = slope[subset_row] if packs.cut_multipliers[subset_row] > 0 else max(slope[subset_row], 0.0)
    return total * (1 + ROUNDING * len(slope))


@inner
def _choose_packed(
    lists: Lists,
    capacities: Capacities,
    choice: Choice,
    multipliers: Floats,
    reach: Ints,
    packs: Packs,
    by_site: Floats,
    orders: Ints,
    p: int,
) -> int:
    """Packing only lowers a saving, so a site is packed only if it might still be chosen. Returns the work."""
    negated_reduced_costs = by_site[_NEGATED_REDUCED_COSTS]
    untolled = by_site[_UNTOLLED]
    final = by_site[_FINAL]
    work = 0
    while True:
        choose(choice, negated_reduced_costs, orders[0], orders[1], p)
        work = work + 4 * len(choice.free)
        least = np.inf
        is_settled = True
        for k in range(p + len(choice.free)):  # The chosen first: they set what the others must reach.
            is_chosen = k < p
            j = orders[1][k] if is_chosen else choice.free[k - p]
            if not final[j] and (is_chosen or (not is_settled and negated_reduced_costs[j] > least)):
                clique_multiplier = untolled[j] - negated_reduced_costs[j]
                is_settled = False
                enough = -np.inf if is_chosen else least + clique_multiplier
                untolled[j], is_final, spent = pack(lists, capacities, multipliers, reach, j, enough, packs)
                negated_reduced_costs[j] = untolled[j] - clique_multiplier
                final[j] = is_final
                work = work + spent
            if is_chosen:
                least = min(least, negated_reduced_costs[j])
        if is_settled:
            return work
