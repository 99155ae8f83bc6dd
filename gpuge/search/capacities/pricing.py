"""The bound under capacities, on lists that grow until no price runs off its end."""

import math
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from gpuge.arrays import Floats, Ints
from gpuge.bounds.cliques import find_cliques
from gpuge.bounds.first_prices import Opening
from gpuge.bounds.knapsack import NO_TRIOS
from gpuge.bounds.lagrangian import STEP
from gpuge.bounds.packed_subproblem import PackedSubproblem
from gpuge.bounds.prover import Bound, Prover
from gpuge.bounds.subproblem import Aim, Relaxation
from gpuge.bounds.trios import broken_trios, holds_two
from gpuge.neighbours.landscape import first_depth
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.neighbours.ranking import rank_sites
from gpuge.neighbours.regions import home_demand
from gpuge.neighbours.shortlists import longest_lists
from gpuge.problem import Problem
from gpuge.search.capacities.exact import best_assignment
from gpuge.search.capacities.plan import Plan, capacities_of, fits, nearest_plan
from gpuge.search.capacities.record import PlanRecord
from gpuge.search.capacities.transportation import optimal_flows
from gpuge.search.stopping import Deadline
from gpuge.search.swaps.opening import opening_near

_MOST_ENTRIES = 30_000_000  # With the knapsacks and a copy, about 2 GB.
_FEW_ENTRIES = 20_000  # So short lists are whole from the start.
_NEAR_CAP = 0.98  # A price at this share of its cap wants a longer list.
_WORTH_DEEPENING = 0.002  # Of the points.
_LEAST_STEP = 0.01  # After that, as the prices can now go further.
_LEAF_PAIRS = 20_000  # With more, HiGHS is not asked for the assignment of whole points to fixed sites.
_LEAF_WORK = 1e7, 1e4  # In list entries: for a call of HiGHS, and for each pair.
_TRANSPORT_WORK = 5e5  # In list entries: for the Python around a transportation problem.
_MOST_PER_MEDIAN = 8  # Points. In larger clusters, fines gain less than they slow the knapsacks.
_SETTLED_STEP, _FINING_STEP = 0.003, 0.05  # Trios are sought once the step is down to the first; then it is the second.
_SAMPLES = 100
_FINE_SCALE = 0.5  # Of the mean of its points' scales.
_WORTH_FINING = 0.01  # The share of the gap that a round of trios must close, for there to be another.


class Pricing:
    def __init__(
        self, problem: Problem, best: PlanRecord, ceiling: float, deadline: Deadline, prices: Floats | None
    ) -> None:
        """No answer costs as much as `ceiling`. Any prices[demand] are to start from."""
        self._problem, self._best, self._ceiling, self._deadline = problem, best, ceiling, deadline
        self._relaxation = Relaxation(problem.p, problem.rules, find_cliques(problem.rules))
        self._longest = longest_lists(problem, deadline.check)
        depths = np.minimum(self._longest, first_depth(*problem.costs.shape, problem.p))
        if self._longest.sum() <= (_MOST_ENTRIES if problem.tariff.is_flat else _FEW_ENTRIES):
            depths = self._longest
        self.lists = self._ranked(np.minimum(depths, max(1, _MOST_ENTRIES // problem.n_demand)))
        self._opening, self._earlier_work = self._first_prices(), 0.0
        self._leaves = math.inf  # The least that the leaves which were handed over, and not settled, may cost.
        self._bound = Bound(0.0, whole=False)
        if prices is not None:
            self._opening = self._opening._replace(prices=prices)
            while self._lengthen(prices):
                pass
        self._trios, self._bound_at_trios = NO_TRIOS, 0.0
        self._may_fine = not capacities_of(problem).split and problem.n_demand <= _MOST_PER_MEDIAN * problem.p
        # Where sites hold few points, the gap comes from packing them, and not from the counts of areas.
        self.branches_on_areas = not self._may_fine
        self._site_distances = None
        if self.branches_on_areas:
            self._site_distances = partial(_site_distances, problem, home_demand(self.lists))
        self.prover = self._start(self._opening.prices, np.empty(0))

    def _ranked(self, depths: Ints) -> Lists:
        """Past the end of a list of all sites there is nothing, so its cap is out of reach."""
        lists = rank_sites(self._problem, depths, self._deadline.check)
        for back in range(1, ENDS + 1):
            lists.cost[lists.start[1:][depths == self._problem.n_sites] - back] = math.ceil(self._ceiling)
        return lists

    def _first_prices(self) -> Opening:
        """As without capacities. The worth of room is paid by the load, so a large one's price takes larger steps."""
        prices, scale = opening_near(self._problem, self.lists, self._best.medians)
        load = capacities_of(self._problem).load
        return Opening(prices, scale + scale.mean() * load / (load.mean() or 1))

    def _start(self, prices: Floats, fines: Floats) -> Prover:
        capacities, scale = capacities_of(self._problem), self._opening.scale
        return Prover(
            self.lists,
            self._relaxation,
            Opening(prices, scale),
            self._deadline.flag,
            kind=partial(PackedSubproblem, capacities, self._trios, self._site_distances),
            may_round=not capacities.split,
            fines=Opening(fines, _FINE_SCALE * scale[self._trios].mean(axis=1)),
        )

    @property
    def target(self) -> float:
        return min(self._best.cost, self._ceiling)

    @property
    def work(self) -> float:
        return self._earlier_work + self.prover.work

    @property
    def bound(self) -> Bound:
        return self._bound

    @property
    def has_trios(self) -> bool:
        return len(self._trios) > 0

    @property
    def _fines(self) -> Floats:
        prices = self.prover.root.dual.prices
        return prices[len(prices) - len(self._trios) :]

    def worths(self, served: csr_array) -> Floats:
        """[clusters]: the prices of those whom they serve, less their fines. served[demand, clusters] is 0 or 1."""
        return np.asarray(self.prover.prices @ served - self._fines @ holds_two(served, self._trios))

    def settle(self, leaves: list[Ints]) -> None:
        """Take in the leaves that a round has handed over, and then its bound."""
        for medians in leaves:
            self._leaves = min(self._leaves, max(self._least_cost(medians), self._bound.value, self.prover.root.bound))
        bound = self.prover.bound(self.target)
        bound = bound._replace(value=min(bound.value, self._leaves))
        if self._best.cost == math.inf and bound.value > self._ceiling / 2 * (1 + 1e-6):
            bound = Bound(math.inf, whole=True)
        self._bound = max(self._bound, bound)

    def _least_cost(self, medians: Ints) -> float:
        """A bound on these sites' assignments; inf if the best of them has been offered."""
        problem = self._problem
        pairs = problem.n_demand * len(medians)
        if self._deadline.passed:
            return 0
        flows, split_bound, work = optimal_flows(problem, nearest_plan(problem, medians), self._deadline.flag)
        self._earlier_work += _TRANSPORT_WORK + work
        if capacities_of(problem).split:
            if flows is not None:
                self._best.offer(Plan(medians, flows))
            return split_bound
        if split_bound > self._best.cost or split_bound == math.inf or pairs > _LEAF_PAIRS:
            return split_bound
        self._earlier_work += _LEAF_WORK[0] + _LEAF_WORK[1] * pairs
        ceiling = self._best.cost
        flows, bound, is_settled = best_assignment(problem, medians, ceiling, self._deadline)
        if flows is not None:
            self._best.offer(Plan(medians, flows))
            if is_settled and fits(problem, Plan(medians, flows)):
                return math.inf
        return max(split_bound, min(bound * (1 - 1e-7), ceiling))

    def tighten(self) -> None:
        """Start again from the same prices, on longer lists or with more trios, if either would raise the bound."""
        if self._lengthen(self.prover.prices):
            fines, step = self._fines, max(self.prover.root.step, _LEAST_STEP)
        elif len(new := self._new_trios()):
            is_kept = self._fines > 0
            fines, step = np.pad(self._fines[is_kept], (0, len(new))), _FINING_STEP
            self._trios = np.concatenate([self._trios[is_kept], new])
        else:
            return
        self._earlier_work, self._leaves = self.work, math.inf
        self.prover = self._start(self.prover.prices, fines)
        self.prover.root.dual.numbers[STEP] = step

    def branch(self, work: float) -> list[Ints]:
        """Branch for about that many list entries, and return the leaves. Prices rise there, so lists may grow."""
        if self._lengthen(self.prover.next_prices):
            self.prover.branch_on(self.lists)
        return self.prover.branch(self.target, work)

    def _new_trios(self) -> Ints:
        root, bound, target = self.prover.root, self._bound.value, self.target
        if not self._may_fine or root.step > _SETTLED_STEP or root.bound >= target or self._bound.proves(target):
            return NO_TRIOS
        self._may_fine, self._bound_at_trios = bound - self._bound_at_trios > _WORTH_FINING * (target - bound), bound
        if not self._may_fine:
            return NO_TRIOS
        assert isinstance(root, PackedSubproblem)
        served = root.sample(Aim(target, math.inf), _SAMPLES, _SAMPLES, self._deadline.flag)
        return NO_TRIOS if self._deadline.passed else broken_trios(served, _SAMPLES, self._trios)

    def _lengthen(self, prices: Floats) -> bool:
        depths = np.diff(self.lists.start) - ENDS
        is_short = (prices >= _NEAR_CAP * self.lists.caps) & (depths < self._longest)
        depths = np.where(is_short, np.minimum(2 * depths, self._longest), depths)
        if is_short.mean() <= _WORTH_DEEPENING or depths.sum() > _MOST_ENTRIES:
            return False
        self.lists = self._ranked(depths)
        return True


def _site_distances(problem: Problem, home: Ints, sites: Ints) -> Floats:
    """Return rough distances[sites, all sites]: those from a demand point near each, which home[all sites] gives."""
    distances = problem.costs.block(home[sites], slice(None))
    return np.minimum(distances, 2 * distances.max(where=distances < np.inf, initial=1))
