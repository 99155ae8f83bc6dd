"""The bound under capacities, on lists that grow until no price runs off its end."""

import math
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
from gpuge.bounds.subset_row_cuts import broken_subset_rows, holds_two
from gpuge.bounds.volume_algorithm import STEP
from gpuge.model import Model
from gpuge.neighbours.candidate_lists import first_depth
from gpuge.neighbours.decomposition import home_demand
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.neighbours.ranking import rank_sites
from gpuge.neighbours.shortlists import longest_lists
from gpuge.search.capacitated.integer_programs import best_assignment
from gpuge.search.capacitated.plan import Plan, capacities_of, fits, nearest_plan
from gpuge.search.capacitated.plan_incumbent import PlanIncumbent
from gpuge.search.capacitated.transportation import optimal_flows
from gpuge.search.core.deadline import Deadline
from gpuge.search.interchange.warm_start import multipliers_near

_MOST_ENTRIES = 30_000_000  # With the knapsacks and a copy, about 2 GB.
_FEW_ENTRIES = 20_000  # So short lists are whole from the start.
_NEAR_CAP = 0.98  # A price at this share of its cap wants a longer list.
_WORTH_DEEPENING = 0.002  # Of the points.
_LEAST_STEP = 0.01  # After that, as the prices can now go further.
_LEAF_PAIRS = 20_000  # With more, HiGHS is not asked for the assignment of whole points to fixed sites.
_LEAF_WORK = 1e7, 1e4  # In list entries: for a call of HiGHS, and for each pair.
_TRANSPORT_WORK = 5e5  # In list entries: for the Python around a transportation problem.
_MOST_PER_MEDIAN = 8  # Points. In larger clusters, fines gain less than they slow the knapsacks.
# Trios are sought once the step is down to the first; then it is the second.
_SETTLED_STEP = 0.003
_FINING_STEP = 0.05
_SAMPLES = 100
_FINE_SCALE = 0.5  # Of the mean of its points' scales.
_WORTH_FINING = 0.01  # The share of the gap that a round of trios must close, for there to be another.


class CapacitatedBound:
    def __init__(
        self, model: Model, best: PlanIncumbent, ceiling: float, deadline: Deadline, multipliers: Floats | None
    ) -> None:
        """No answer costs as much as `ceiling`. Any prices[demand] are to start from."""
        self._model = model
        self._best = best
        self._ceiling = ceiling
        self._deadline = deadline
        self._relaxation = SelectionRules(model.p, model.rules, find_cliques(model.rules))
        self._longest = longest_lists(model, deadline.check)
        depths = np.minimum(self._longest, first_depth(*model.costs.shape, model.p))
        if self._longest.sum() <= (_MOST_ENTRIES if model.transform.is_flat else _FEW_ENTRIES):
            depths = self._longest
        self.lists = self._ranked(np.minimum(depths, max(1, _MOST_ENTRIES // model.n_demand)))
        self._opening = self._first_multipliers()
        self._earlier_work = 0.0
        self._leaves = math.inf  # The least that the leaves which were handed over, and not settled, may cost.
        self._bound = TRIVIAL_BOUND
        if multipliers is not None:
            self._opening = self._opening._replace(multipliers=multipliers)
            while self._lengthen(multipliers):
                pass
        self._subset_rows = NO_SUBSET_ROWS
        self._bound_at_subset_rows = 0.0
        self._may_fine = not capacities_of(model).split and model.n_demand <= _MOST_PER_MEDIAN * model.p
        # Where sites hold few points, the gap comes from packing them, and not from the counts of areas.
        self.branches_on_areas = not self._may_fine
        self._site_distances = None
        if self.branches_on_areas:
            self._site_distances = partial(_site_distances, model, home_demand(self.lists))
        self.branch_and_bound = self._start(self._opening.multipliers, np.empty(0))

    def _ranked(self, depths: Ints) -> Lists:
        """Past the end of a list of all sites there is nothing, so its cap is out of reach."""
        lists = rank_sites(self._model, depths, self._deadline.check)
        for back in range(1, ENDS + 1):
            lists.cost[lists.start[1:][depths == self._model.n_sites] - back] = math.ceil(self._ceiling)
        return lists

    def _first_multipliers(self) -> InitialMultipliers:
        """As without capacities. The worth of room is paid by the load, so a large one's price takes larger steps."""
        multipliers, scale = multipliers_near(self._model, self.lists, self._best.medians)
        load = capacities_of(self._model).load
        return InitialMultipliers(multipliers, scale + scale.mean() * load / (load.mean() or 1))

    def _start(self, multipliers: Floats, cut_multipliers: Floats) -> BranchAndBound:
        capacities = capacities_of(self._model)
        scale = self._opening.scale
        return BranchAndBound(
            self.lists,
            self._relaxation,
            InitialMultipliers(multipliers, scale),
            self._deadline.flag,
            kind=partial(CapacitatedRelaxation, capacities, self._subset_rows, self._site_distances),
            may_round=not capacities.split,
            cut_multipliers=InitialMultipliers(cut_multipliers, _FINE_SCALE * scale[self._subset_rows].mean(axis=1)),
        )

    @property
    def target(self) -> float:
        return min(self._best.cost, self._ceiling)

    @property
    def work(self) -> float:
        return self._earlier_work + self.branch_and_bound.work

    @property
    def bound(self) -> Bound:
        return self._bound

    @property
    def has_subset_rows(self) -> bool:
        return len(self._subset_rows) > 0

    @property
    def _cut_multipliers(self) -> Floats:
        multipliers = self.branch_and_bound.root.dual.multipliers
        return multipliers[len(multipliers) - len(self._subset_rows) :]

    def worths(self, served: csr_array) -> Floats:
        """[clusters]: the prices of those whom they serve, less their fines. served[demand, clusters] is 0 or 1."""
        return np.asarray(
            self.branch_and_bound.multipliers @ served - self._cut_multipliers @ holds_two(served, self._subset_rows)
        )

    def settle(self, leaves: list[Ints]) -> None:
        """Take in the leaves that a round has handed over, and then its bound."""
        for medians in leaves:
            self._leaves = min(
                self._leaves, max(self._least_cost(medians), self._bound.value, self.branch_and_bound.root.bound)
            )
        bound = self.branch_and_bound.bound(self.target)
        bound = bound._replace(value=min(bound.value, self._leaves))
        if self._best.cost == math.inf and bound.value > self._ceiling / 2 * (1 + 1e-6):
            bound = Bound(math.inf, whole=True)
        self._bound = max(self._bound, bound)

    def _least_cost(self, medians: Ints) -> float:
        """A bound on these sites' assignments; inf if the best of them has been offered."""
        model = self._model
        pairs = model.n_demand * len(medians)
        if self._deadline.passed:
            return 0
        flows, split_bound, work = optimal_flows(model, nearest_plan(model, medians), self._deadline.flag)
        self._earlier_work += _TRANSPORT_WORK + work
        if capacities_of(model).split:
            if flows is not None:
                self._best.offer(Plan(medians, flows))
            return split_bound
        if split_bound > self._best.cost or split_bound == math.inf or pairs > _LEAF_PAIRS:
            return split_bound
        self._earlier_work += _LEAF_WORK[0] + _LEAF_WORK[1] * pairs
        ceiling = self._best.cost
        flows, bound, is_settled = best_assignment(model, medians, ceiling, self._deadline)
        if flows is not None:
            self._best.offer(Plan(medians, flows))
            if is_settled and fits(model, Plan(medians, flows)):
                return math.inf
        return max(split_bound, min(bound * (1 - 1e-7), ceiling))

    def tighten(self) -> None:
        """Start again from the same prices, on longer lists or with more trios, if either would raise the bound."""
        if self._lengthen(self.branch_and_bound.multipliers):
            cut_multipliers = self._cut_multipliers
            step = max(self.branch_and_bound.root.step, _LEAST_STEP)
        elif len(new := self._new_subset_rows()):
            is_kept = self._cut_multipliers > 0
            cut_multipliers = np.pad(self._cut_multipliers[is_kept], (0, len(new)))
            step = _FINING_STEP
            self._subset_rows = np.concatenate([self._subset_rows[is_kept], new])
        else:
            return
        self._earlier_work = self.work
        self._leaves = math.inf
        self.branch_and_bound = self._start(self.branch_and_bound.multipliers, cut_multipliers)
        self.branch_and_bound.root.dual.numbers[STEP] = step

    def branch(self, work: float) -> list[Ints]:
        """Branch for about that many list entries, and return the leaves. Prices rise there, so lists may grow."""
        if self._lengthen(self.branch_and_bound.next_multipliers):
            self.branch_and_bound.branch_on(self.lists)
        return self.branch_and_bound.branch(self.target, work)

    def _new_subset_rows(self) -> Ints:
        root = self.branch_and_bound.root
        bound = self._bound.value
        target = self.target
        if not self._may_fine or root.step > _SETTLED_STEP or root.bound >= target or self._bound.proves(target):
            return NO_SUBSET_ROWS
        self._may_fine = bound - self._bound_at_subset_rows > _WORTH_FINING * (target - bound)
        self._bound_at_subset_rows = bound
        if not self._may_fine:
            return NO_SUBSET_ROWS
        assert isinstance(root, CapacitatedRelaxation)
        served = root.sample(Target(target, math.inf), _SAMPLES, _SAMPLES, self._deadline.flag)
        if self._deadline.passed:
            return NO_SUBSET_ROWS
        return broken_subset_rows(served, _SAMPLES, self._subset_rows)

    def _lengthen(self, multipliers: Floats) -> bool:
        depths = np.diff(self.lists.start) - ENDS
        is_short = (multipliers >= _NEAR_CAP * self.lists.caps) & (depths < self._longest)
        depths = np.where(is_short, np.minimum(2 * depths, self._longest), depths)
        if is_short.mean() <= _WORTH_DEEPENING or depths.sum() > _MOST_ENTRIES:
            return False
        self.lists = self._ranked(depths)
        return True


def _site_distances(model: Model, home: Ints, sites: Ints) -> Floats:
    """Return rough distances[sites, all sites]: those from a demand point near each, which home[all sites] gives."""
    distances = model.costs.block(home[sites], slice(None))
    return np.minimum(distances, 2 * distances.max(where=distances < np.inf, initial=1))
