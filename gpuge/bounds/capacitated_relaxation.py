"""The Lagrangian relaxation of the capacitated p-median problem.

It is that of `volume_algorithm`, except that a site's negated reduced cost is the value of a knapsack problem, which
`knapsack` states. The multipliers are in this order: demand points, cliques, the count limits from branching on areas,
and subset-row cuts.
"""

import numpy as np
from scipy.sparse import csr_array

from gpuge.arrays import Flags, Floats, Ints, spans
from gpuge.bounds.area_branching import SiteDistances, area_branches, with_limits
from gpuge.bounds.knapsack import Knapsacks, bound_knapsack_values, make_knapsacks, remove_from_cuts, solve_knapsack
from gpuge.bounds.node_relaxation import Node, NodeRelaxation, SelectionRules, Target
from gpuge.bounds.variable_fixing import SelectionProblem, fix_by_reduced_cost, make_selection_problem
from gpuge.bounds.volume_algorithm import (
    BOUND,
    POINT_WORK,
    ROUNDING,
    SITE_WORK,
    SUBGRADIENT,
    TRIAL,
    WORK,
    Dual,
    apply_clique_multipliers,
    clique_subgradient,
    find_multiplier_ranges,
    lagrangian_value,
    select_sites,
    subgradient_step,
    volume_update,
)
from gpuge.compiled import inner, leaf
from gpuge.model.flows import Capacities
from gpuge.model.rules import CLOSED, FREE, OPEN, satisfies, too_close
from gpuge.neighbours.lists import Lists, restrict

# There may be no incumbent yet to step toward. No dual value is above the sum of its multipliers, so this multiple of
# that sum will do.
_BEYOND_MULTIPLIERS = 1.1
_LIMIT_SCALE = 0.4  # The step of a count limit's multiplier, as a share of the steps of one median's demand together.
_LIMITS_PER_MEDIAN = 2  # After so many branchings on areas, those on sites take over, which ensures an end.
_STEPS_WITH_LIMITS = 50  # A new limit moves many multipliers far, so such a node takes more steps.

_HELD_SHARE = 0.5  # For the subset-row cuts, a knapsack holds the points of which it takes more than this.

# The rows of the scratch array by_site[4, sites].
_NEGATED_REDUCED_COSTS = 0
_MARKS = 1
_KNAPSACK_VALUES = 2  # The negated reduced costs before the clique multipliers are subtracted.
_IS_FINAL = 3  # Whether `solve_knapsack` can lower that value no further.


class CapacitatedRelaxation(NodeRelaxation):
    """The relaxation of a node under capacities. An open site stays in the lists, as it can fill up.

    A leaf has all its sites fixed, but not its assignment. If its bound does not prune it, it is handed over through
    `solutions`. The caller must then bound its assignments, since the bound of the tree no longer covers them.
    """

    def __init__(
        self,
        capacities: Capacities,
        subset_rows: Ints,
        distances: SiteDistances | None,
        lists: Lists,
        selection_rules: SelectionRules,
        node: Node,
        scale: Floats,
        step: float,
    ) -> None:
        """Set up a node with the cuts on the points subset_rows[cuts, 3]. With `distances`, it may branch on areas.

        The node's multipliers include those of its count limits, but `scale` does not.
        """
        self._capacities = capacities
        self._subset_rows = subset_rows
        self._distances = distances
        self._limits = node.limits
        self._first_cut = len(node.multipliers) - len(subset_rows)  # The place of the first cut's multiplier.
        self._is_leaf = False
        self._has_leaf_to_hand_over = False
        if node.limits:
            self.node_steps = _STEPS_WITH_LIMITS
        limit_scale = _LIMIT_SCALE * scale[: len(lists.start) - 1].sum() / selection_rules.p
        scale = np.insert(scale, len(scale) - len(subset_rows), np.full(len(node.limits), limit_scale))
        selection_rules = selection_rules._replace(cliques=with_limits(selection_rules.cliques, node.limits))
        super().__init__(lists, selection_rules, node, scale, step)

    def _restrict_to(self, status: Ints) -> None:
        """Adopt status[sites], and drop only the closed sites from the lists. With no choice left, this is a leaf."""
        rules = self._rules
        self.status = status.copy()
        self.status[too_close(rules, np.flatnonzero(status & OPEN))] |= CLOSED
        wanted = self._p - np.count_nonzero(status & OPEN)
        is_free = self.status == FREE
        if wanted == 0:
            self.status[is_free] = CLOSED
            self._is_leaf = True
        elif wanted == np.count_nonzero(is_free):
            self.status[is_free] = OPEN
            self._is_leaf = True
        selection = make_selection_problem(rules, self.status, self._p, self._cliques)
        opened = np.flatnonzero(self.status == OPEN)
        if selection is None or (self._is_leaf and not satisfies(rules, opened)):
            self.bound = np.inf
            return
        self._selection = selection
        # The open sites have knapsacks too, so they form one more group, all of which must be chosen.
        self._selection_with_open = selection._replace(
            free=np.concatenate([selection.free, opened], dtype=np.int32),
            start=np.append(selection.start, len(selection.free) + len(opened)),
            least=np.append(selection.least, len(opened)),
            most=np.append(selection.most, len(opened)),
        )
        if (self.status == CLOSED).any():
            self._setup_work += len(self.lists.site)
            self.lists = restrict(self.lists, self.status & CLOSED, np.inf)
        self._knapsacks = make_knapsacks(self.lists, self._subset_rows)
        self.dual = self.dual._replace(chosen=self._selection_with_open.free[-self._p :].copy())
        self.dual.numbers[BOUND] = -np.inf
        self.dual.primal_estimate[self.status == CLOSED] = 0

    def _status_after_fixing(self, cutoff: float) -> Ints:
        dual = self.dual
        chosen_and_free = dual.chosen[self.status[dual.chosen] == FREE]
        slack = cutoff - dual.numbers[BOUND]
        return fix_by_reduced_cost(
            self._selection, self._rules.group, self.status, dual.negated_reduced_costs, chosen_and_free, slack
        )

    def _ascend(self, target: Target, steps: int, patience: int, stop: Flags) -> None:
        dual = self.dual
        selection = self._selection_with_open
        by_multiplier = np.empty((4, len(dual.multipliers)))
        by_site = np.zeros((4, len(dual.negated_reduced_costs)))
        cheaper_counts = np.empty(len(self.lists.start) - 1, np.int32)
        orders = np.array([selection.free, selection.free])
        scratch = by_multiplier, by_site, cheaper_counts, orders
        # Through this view, the knapsacks see the trial multipliers of the cuts.
        knapsacks = self._knapsacks._replace(cut_multipliers=by_multiplier[TRIAL, self._first_cut :])
        highest_target = _BEYOND_MULTIPLIERS * dual.multipliers.sum()
        if not highest_target:
            highest_target = dual.scale.sum()
        settings = float(min(target.best, highest_target)), float(target.cutoff), steps, patience
        _ascend(self.lists, self._capacities, selection, dual, settings, stop, knapsacks, scratch)
        self._last_chosen = orders[1, : self._p]  # In the last trial, whether or not it raised the bound.

    def sample(self, target: Target, steps: int, patience: int, stop: Flags) -> csr_array:
        """Run that many more iterations, and return the knapsacks that they chose, for the separation of cuts.

        The result is served[demand, steps * p], which is 1 where a knapsack holds a point.
        """
        knapsacks = self._knapsacks
        points = []
        sizes = []
        for _ in range(steps):
            self._ascend(target, 1, patience, stop)
            firsts = self.lists.column_start[self._last_chosen]
            chosen_sizes = knapsacks.size[self._last_chosen]
            places = spans(firsts, firsts + chosen_sizes)
            points.append(np.where(knapsacks.share[places] > _HELD_SHARE, knapsacks.point[places], -1))
            sizes.append(chosen_sizes)
        point = np.concatenate(points)
        knapsack = np.repeat(np.arange(steps * self._p), np.concatenate(sizes))
        is_held = point >= 0
        ones = np.ones(np.count_nonzero(is_held), np.int32)
        return csr_array((ones, (point[is_held], knapsack[is_held])), (len(self.lists.start) - 1, steps * self._p))

    def solutions(self, best: float) -> list[Ints]:
        """Return a list of this leaf's medians[p], once, if `children` could not prune it. Otherwise it is empty."""
        if not self._has_leaf_to_hand_over:
            return []
        self._has_leaf_to_hand_over = False
        return [np.flatnonzero(self.status == OPEN).astype(np.int32)]

    def children(self, target: Target) -> list[Node]:
        """Branch on an area if one has a fractional count, and otherwise on a site. A leaf has no children."""
        self._has_leaf_to_hand_over = self._is_leaf and self.bound <= target.cutoff
        if self._is_leaf or self.bound > target.cutoff:
            return []
        by_area = self._children_by_area()
        if by_area:
            return by_area
        return [node._replace(limits=self._limits) for node in super().children(target)]

    def _children_by_area(self) -> list[Node]:
        """Return two nodes with one more count limit each, or none if branching on an area is not possible."""
        if self._distances is None or len(self._limits) >= _LIMITS_PER_MEDIAN * self._p:
            return []
        branches = area_branches(self.dual.primal_estimate, self.status != CLOSED, self._p, self._distances)
        multipliers = np.insert(self.dual.multipliers, self._first_cut, 0.0)
        return [Node(self.bound, self.status, multipliers, (*self._limits, limit)) for limit in branches]


@leaf
def _ascend(
    lists: Lists,
    capacities: Capacities,
    selection: SelectionProblem,
    dual: Dual,
    settings: tuple[float, float, int, int],
    stop: Flags,
    knapsacks: Knapsacks,
    scratch: tuple[Floats, Floats, Ints, Ints],
) -> None:
    """Run the volume algorithm as `volume_algorithm.ascend` does, with knapsack values for negated reduced costs."""
    target, cutoff, steps, patience = settings
    by_multiplier, by_site, cheaper_counts, orders = scratch
    numbers = dual.numbers
    demand = len(cheaper_counts)
    negated_reduced_costs = by_site[_NEGATED_REDUCED_COSTS]
    trial = by_multiplier[TRIAL]
    subgradient = by_multiplier[SUBGRADIENT]
    chosen = orders[1][: len(dual.chosen)]
    first_cut = len(trial) - len(knapsacks.cut_multipliers)
    find_multiplier_ranges(lists, by_multiplier)
    for _ in range(steps):
        if numbers[BOUND] > cutoff or stop[0]:
            break
        is_first = numbers[WORK] == 0
        norm = subgradient_step(dual, target, by_multiplier)

        # Solve the relaxation at the trial multipliers.
        numbers[WORK] += bound_knapsack_values(
            lists, capacities, trial, knapsacks.capacity_dual, negated_reduced_costs, cheaper_counts
        )
        numbers[WORK] += POINT_WORK * demand + len(selection.cliques.site)
        for j in selection.free:
            by_site[_KNAPSACK_VALUES, j] = negated_reduced_costs[j]
            by_site[_IS_FINAL, j] = 0
        clique_term = apply_clique_multipliers(selection.cliques, trial[demand:first_cut], negated_reduced_costs)
        numbers[WORK] += _select_by_knapsacks(
            lists, capacities, selection, trial, cheaper_counts, knapsacks, by_site, orders, len(chosen)
        )

        # Compute the subgradient and the dual value.
        for i in range(demand):
            subgradient[i] = 1
        for j in chosen:
            for at in range(lists.column_start[j], lists.column_start[j] + knapsacks.size[j]):
                subgradient[knapsacks.point[at]] -= knapsacks.share[at]
        clique_subgradient(selection.cliques, trial[demand:first_cut], chosen, by_site[_MARKS], subgradient[demand:])
        cut_term = _cut_subgradient(lists, knapsacks, chosen, subgradient[first_cut:])
        bound = lagrangian_value(trial, demand, negated_reduced_costs, chosen) - (clique_term + cut_term)
        volume_update(
            dual, by_multiplier, norm, is_first, selection.free, chosen, negated_reduced_costs, bound, patience
        )


@inner
def _cut_subgradient(lists: Lists, knapsacks: Knapsacks, chosen: Ints, subgradient: Floats) -> float:
    """Fill subgradient[cuts] with the number of chosen knapsacks that hold two points of each subset-row cut, less 1.

    It is projected, so that it is not negative where the multiplier is 0. Return the term to subtract from the dual
    value, which is the total of the cuts' multipliers, raised by the most that rounding can hide.
    """
    if not len(subgradient):
        return 0.0
    total = 0.0
    subset_rows = knapsacks.subset_rows
    for cut in range(len(subgradient)):
        total += knapsacks.cut_multipliers[cut]
        subgradient[cut] = -1
    for j in chosen:
        first = lists.column_start[j]
        for at in range(first, first + knapsacks.size[j]):
            if knapsacks.share[at] > _HELD_SHARE:
                point = knapsacks.point[at]
                for cut in subset_rows.cut[subset_rows.start[point] : subset_rows.start[point + 1]]:
                    knapsacks.cut_counts[cut] += 1
                    subgradient[cut] += knapsacks.cut_counts[cut] == 2
        for at in range(first, first + knapsacks.size[j]):
            if knapsacks.share[at] > _HELD_SHARE:
                remove_from_cuts(knapsacks, knapsacks.point[at])
    for cut in range(len(subgradient)):
        if knapsacks.cut_multipliers[cut] <= 0:
            subgradient[cut] = max(subgradient[cut], 0.0)
    return total * (1 + ROUNDING * len(subgradient))


@inner
def _select_by_knapsacks(
    lists: Lists,
    capacities: Capacities,
    selection: SelectionProblem,
    multipliers: Floats,
    cheaper_counts: Ints,
    knapsacks: Knapsacks,
    by_site: Floats,
    orders: Ints,
    p: int,
) -> int:
    """Fill orders[1, :p] with the sites that the relaxation chooses, solving knapsacks lazily, and return the work.

    The negated reduced costs in `by_site` start as upper bounds. Solving a knapsack only lowers one, so it is solved
    only if its site might still be chosen. The choice is repeated until the value of every chosen site is final.
    """
    negated_reduced_costs = by_site[_NEGATED_REDUCED_COSTS]
    knapsack_values = by_site[_KNAPSACK_VALUES]
    is_final = by_site[_IS_FINAL]
    work = 0
    while True:
        select_sites(selection, negated_reduced_costs, orders[0], orders[1], p)
        work += SITE_WORK * len(selection.free)
        worst_chosen = np.inf
        is_unchanged = True
        for k in range(p + len(selection.free)):  # The chosen sites come first: they set what the others must reach.
            is_chosen = k < p
            if is_chosen:
                j = orders[1][k]
            else:
                j = selection.free[k - p]
            if not is_final[j] and (is_chosen or (not is_unchanged and negated_reduced_costs[j] > worst_chosen)):
                is_unchanged = False
                # The clique multipliers take the same from the site, whatever its knapsack is worth.
                clique_part = knapsack_values[j] - negated_reduced_costs[j]
                threshold = -np.inf
                if not is_chosen:
                    threshold = worst_chosen + clique_part
                value, is_solved, spent = solve_knapsack(
                    lists, capacities, multipliers, cheaper_counts, j, threshold, knapsacks
                )
                knapsack_values[j] = value
                negated_reduced_costs[j] = value - clique_part
                is_final[j] = is_solved
                work += spent
            if is_chosen:
                worst_chosen = min(worst_chosen, negated_reduced_costs[j])
        if is_unchanged:
            return work
