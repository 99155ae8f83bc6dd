"""The Lagrangian bound under capacities, with its cuts and its branch and bound.

The constraints that assign each point are relaxed, with a multiplier u[i] each. That leaves a knapsack for each site,

    z[j] = the most that sum over i of (u[i] - weight[i] * cost[i, j]) * x[i, j] can be within j's capacity,

and the bound is the sum of u less the p largest z. `bounds/capacitated_relaxation.py` computes it. This module
lengthens the candidate lists until they hold no multiplier down, adds subset-row cuts where sites hold few points, and
solves the assignment problem at each *leaf* of the search tree, which is a node whose sites are all fixed.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from gpuge.arrays import Floats, Ints
from gpuge.bounds.bound import TRIVIAL_BOUND, Bound
from gpuge.bounds.branch_and_bound import BranchAndBound
from gpuge.bounds.capacitated_relaxation import CapacitatedRelaxation
from gpuge.bounds.cliques import find_cliques
from gpuge.bounds.initial_multipliers import InitialMultipliers
from gpuge.bounds.knapsack import NO_SUBSET_ROWS
from gpuge.bounds.node_relaxation import SelectionRules, Target
from gpuge.bounds.subset_row_cuts import holds_two, violated_subset_rows
from gpuge.bounds.volume_algorithm import STEP
from gpuge.model import Model
from gpuge.neighbours.candidate_lists import first_depth
from gpuge.neighbours.decomposition import home_demand
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.neighbours.ranking import rank_sites
from gpuge.neighbours.shortlists import longest_lists
from gpuge.search.capacitated.integer_programs import best_assignment
from gpuge.search.capacitated.plan import Plan, capacities_of, is_feasible, nearest_plan
from gpuge.search.capacitated.plan_incumbent import PlanIncumbent
from gpuge.search.capacitated.transportation import optimal_flows
from gpuge.search.core.deadline import Deadline
from gpuge.search.interchange.warm_start import multipliers_near

_HIGHS_MARGIN = 1e-7  # A bound from HiGHS is lowered by this share, for its tolerances.
_INFEASIBILITY_MARGIN = 1e-6  # A bound proves infeasibility only if it is this share above the cost of any solution.


@dataclass(frozen=True)
class CapacitatedBoundTuning:
    most_entries: int = 30_000_000
    """The most entries in the candidate lists. With the knapsacks and a copy, they take about 2 GB."""
    few_entries: int = 20_000
    """Lists that have no more entries than this when complete are complete from the start."""
    near_cap: float = 0.98
    """A list is too short once its multiplier reaches this share of its cap, which is the cost of an unlisted site."""
    least_short_share: float = 0.002
    """Lists are lengthened only if more than this share of them are too short."""
    step_after_lengthening: float = 0.01
    """The step size is then raised to at least this, as the multipliers can now go further."""
    most_leaf_pairs: int = 20_000
    """At a leaf with more pairs, HiGHS is not asked for the assignment of whole points."""
    highs_work: float = 1e7
    """The work that a call of HiGHS counts for, in list entries."""
    highs_work_per_pair: float = 1e4
    """Each pair of its model counts for this much more."""
    transport_work: float = 5e5
    """The work that the Python around a transportation problem counts for."""
    most_points_per_median: int = 8
    """In larger clusters, subset-row cuts gain less than they slow the knapsacks."""
    step_before_cuts: float = 0.003
    """Cuts are sought only once the step size is down to this, so that the multipliers have settled."""
    step_after_cuts: float = 0.05
    """With new cuts, the step size goes back up to this."""
    separation_samples: int = 100
    """Violated cuts are sought in the mean of this many relaxed solutions."""
    cut_scale: float = 0.5
    """The steps of a cut's multiplier have this share of the mean scale of its points' steps."""
    least_gain_of_cuts: float = 0.01
    """A round of cuts must gain this share of the remaining gap for there to be another."""


TUNING = CapacitatedBoundTuning()


class CapacitatedBound:
    """The lower bound of one run. It offers the solutions that it meets to the incumbent, `best`.

    No solution costs more than half of `ceiling`, so a bound above that half proves that there is none. The volume
    algorithm starts from multipliers[demand] if they are given, and otherwise from some that the incumbent suggests.
    """

    def __init__(
        self, model: Model, best: PlanIncumbent, ceiling: float, deadline: Deadline, multipliers: Floats | None
    ) -> None:
        self._model = model
        self._best = best
        self._ceiling = ceiling
        self._deadline = deadline
        self._selection_rules = SelectionRules(model.p, model.rules, find_cliques(model.rules))
        self._full_depths = longest_lists(model, deadline.check)
        self.lists = self._ranked(self._first_depths())
        self._initial = self._first_multipliers()
        self._other_work = 0.0  # That of the leaves, and of the relaxations before the latest restart.
        self._leaf_bound = math.inf  # The least bound of the leaves that have been taken in, and were not solved.
        self._bound = TRIVIAL_BOUND
        if multipliers is not None:
            self._initial = self._initial._replace(multipliers=multipliers)
            while self._lengthen_lists(multipliers):
                pass
        self._subset_rows = NO_SUBSET_ROWS
        self._bound_before_cuts = 0.0
        has_small_clusters = model.n_demand <= TUNING.most_points_per_median * model.p
        self._may_add_cuts = has_small_clusters and not capacities_of(model).split
        # Where sites hold few points, the gap comes from packing them, and not from the number of sites in an area.
        self.branches_on_areas = not self._may_add_cuts
        self._site_distances = None
        if self.branches_on_areas:
            self._site_distances = partial(_site_distances, model, home_demand(self.lists))
        self.branch_and_bound = self._new_branch_and_bound(self._initial.multipliers, np.empty(0))

    def _first_depths(self) -> Ints:
        """Return the first lengths[demand] of the lists. Under a cover they are complete if memory allows."""
        model = self._model
        most_when_complete = TUNING.few_entries
        if model.transform.is_flat:
            most_when_complete = TUNING.most_entries
        depths = self._full_depths
        if depths.sum() > most_when_complete:
            depths = np.minimum(depths, first_depth(*model.costs.shape, model.p))
        return np.minimum(depths, max(1, TUNING.most_entries // model.n_demand))

    def _ranked(self, depths: Ints) -> Lists:
        """Return lists of depths[demand] sites, in which a list of all sites has the ceiling for its cap.

        Under capacities a multiplier may have to rise above its point's highest cost, which the usual cap would forbid.
        """
        lists = rank_sites(self._model, depths, self._deadline.check)
        ends_of_complete = lists.start[1:][depths == self._model.n_sites]
        for back in range(1, ENDS + 1):
            lists.cost[ends_of_complete - back] = math.ceil(self._ceiling)
        return lists

    def _first_multipliers(self) -> InitialMultipliers:
        """Return the multipliers that the incumbent's medians suggest without capacities, with their step scales.

        A point pays the capacity dual for each unit of its load, so a large load's multiplier takes larger steps.
        """
        multipliers, scale = multipliers_near(self._model, self.lists, self._best.medians)
        load = capacities_of(self._model).load
        return InitialMultipliers(multipliers, scale + scale.mean() * load / (load.mean() or 1))

    def _new_branch_and_bound(self, multipliers: Floats, cut_multipliers: Floats) -> BranchAndBound:
        """Return a root on the present lists and cuts, at multipliers[demand] and cut_multipliers[cuts]."""
        capacities = capacities_of(self._model)
        scale = self._initial.scale
        cut_scale = TUNING.cut_scale * scale[self._subset_rows].mean(axis=1)
        return BranchAndBound(
            self.lists,
            self._selection_rules,
            InitialMultipliers(multipliers, scale),
            self._deadline.flag,
            make_relaxation=partial(CapacitatedRelaxation, capacities, self._subset_rows, self._site_distances),
            may_round=not capacities.split,
            cut_multipliers=InitialMultipliers(cut_multipliers, cut_scale),
        )

    @property
    def upper_bound(self) -> float:
        """The incumbent's cost, or the ceiling while no plan is feasible."""
        return min(self._best.cost, self._ceiling)

    @property
    def work(self) -> float:
        return self._other_work + self.branch_and_bound.work

    @property
    def bound(self) -> Bound:
        """The best lower bound as of the last `end_round`. It is inf if the problem is proven infeasible."""
        return self._bound

    @property
    def has_subset_rows(self) -> bool:
        return len(self._subset_rows) > 0

    @property
    def _cut_multipliers(self) -> Floats:
        """The multipliers of the subset-row cuts, which come last among those of the root."""
        multipliers = self.branch_and_bound.root.dual.multipliers
        return multipliers[len(multipliers) - len(self._subset_rows) :]

    def dual_values(self, served: csr_array) -> Floats:
        """Return what the root's multipliers pay each cluster, where served[demand, clusters] is 1 for its points.

        That is the sum of the multipliers of its points, less those of the cuts in which it has two or more. Set
        partitioning subtracts it from the cluster's cost to get a reduced cost. It is not the Lagrangian dual value.
        """
        of_points = self.branch_and_bound.multipliers @ served
        of_cuts = self._cut_multipliers @ holds_two(served, self._subset_rows)
        return np.asarray(of_points - of_cuts)

    def end_round(self, leaves: list[Ints]) -> None:
        """Update `bound`, given the medians of each leaf that the round reached. The tree's bound leaves those out."""
        for medians in leaves:
            leaf_bound = max(self._solve_leaf(medians), self._bound.value, self.branch_and_bound.root.bound)
            self._leaf_bound = min(self._leaf_bound, leaf_bound)
        bound = self.branch_and_bound.bound(self.upper_bound)
        bound = bound._replace(value=min(bound.value, self._leaf_bound))
        if self._best.cost == math.inf and bound.value > self._ceiling / 2 * (1 + _INFEASIBILITY_MARGIN):
            bound = Bound(math.inf, whole=True)
        self._bound = max(self._bound, bound)

    def _solve_leaf(self, medians: Ints) -> float:
        """Offer the best assignment to these medians that can be found, and return a lower bound on all of them.

        It is inf if there is none, or if HiGHS proved that the one offered is the best: the incumbent then stands for
        this leaf.
        """
        model = self._model
        pairs = model.n_demand * len(medians)
        if self._deadline.passed:
            return 0
        flows, split_bound, work = optimal_flows(model, nearest_plan(model, medians), self._deadline.flag)
        self._other_work += TUNING.transport_work + work
        if capacities_of(model).split:
            if flows is not None:
                self._best.offer(Plan(medians, flows))
            return split_bound
        if split_bound > self._best.cost or split_bound == math.inf or pairs > TUNING.most_leaf_pairs:
            return split_bound
        self._other_work += TUNING.highs_work + TUNING.highs_work_per_pair * pairs
        incumbent_cost = self._best.cost
        flows, bound, is_solved = best_assignment(model, medians, incumbent_cost, self._deadline)
        if flows is not None:
            plan = Plan(medians, flows)
            self._best.offer(plan)
            if is_solved and is_feasible(model, plan):
                return math.inf
        return max(split_bound, min(bound * (1 - _HIGHS_MARGIN), incumbent_cost))

    def tighten(self) -> None:
        """Restart the root from its multipliers, on longer lists or with more cuts, if either may raise the bound."""
        if self._lengthen_lists(self.branch_and_bound.multipliers):
            cut_multipliers = self._cut_multipliers
            step = max(self.branch_and_bound.root.step, TUNING.step_after_lengthening)
        elif len(new_rows := self._separate_subset_rows()):
            is_active = self._cut_multipliers > 0
            cut_multipliers = np.pad(self._cut_multipliers[is_active], (0, len(new_rows)))
            step = TUNING.step_after_cuts
            self._subset_rows = np.concatenate([self._subset_rows[is_active], new_rows])
        else:
            return
        self._other_work = self.work
        self._leaf_bound = math.inf
        self.branch_and_bound = self._new_branch_and_bound(self.branch_and_bound.multipliers, cut_multipliers)
        self.branch_and_bound.root.dual.numbers[STEP] = step

    def branch(self, work: float) -> list[Ints]:
        """Branch for about that many list entries, and return the medians of each leaf that was reached.

        Multipliers rise below the root, so the lists may have to be lengthened first.
        """
        if self._lengthen_lists(self.branch_and_bound.next_multipliers):
            self.branch_and_bound.branch_on(self.lists)
        return self.branch_and_bound.branch(self.upper_bound, work)

    def _separate_subset_rows(self) -> Ints:
        """Return the points[cuts, 3] of violated subset-row cuts, if it is time for another round of them."""
        root = self.branch_and_bound.root
        bound = self._bound.value
        upper_bound = self.upper_bound
        if not self._may_add_cuts or root.step > TUNING.step_before_cuts:
            return NO_SUBSET_ROWS
        if root.bound >= upper_bound or self._bound.proves(upper_bound):
            return NO_SUBSET_ROWS
        self._may_add_cuts = bound - self._bound_before_cuts > TUNING.least_gain_of_cuts * (upper_bound - bound)
        self._bound_before_cuts = bound
        if not self._may_add_cuts:
            return NO_SUBSET_ROWS
        assert isinstance(root, CapacitatedRelaxation)
        samples = TUNING.separation_samples
        served = root.sample(Target(upper_bound, math.inf), samples, samples, self._deadline.flag)
        if self._deadline.passed:
            return NO_SUBSET_ROWS
        return violated_subset_rows(served, samples, self._subset_rows)

    def _lengthen_lists(self, multipliers: Floats) -> bool:
        """Double the lists that are too short for multipliers[demand], and return whether that was done.

        It is not done if they are few, or if the lists would take too much memory.
        """
        is_short = (multipliers >= TUNING.near_cap * self.lists.caps) & (self.lists.depths < self._full_depths)
        depths = self.lists.longer_depths(is_short, 2, self._full_depths)
        if is_short.mean() <= TUNING.least_short_share or depths.sum() > TUNING.most_entries:
            return False
        self.lists = self._ranked(depths)
        return True


def _site_distances(model: Model, home: Ints, sites: Ints) -> Floats:
    """Return rough distances[sites, all sites]: those from a demand point near each, which home[all sites] gives.

    No route counts as twice the longest of them.
    """
    distances = model.costs.block(home[sites], slice(None))
    return np.minimum(distances, 2 * distances.max(where=distances < np.inf, initial=1))
