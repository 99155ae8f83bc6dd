"""One run of the capacitated search: a large neighbourhood search, side by side with the bound that guides it.

A *round* anneals the whole plan, or later some disjoint neighbourhoods of it, while the volume algorithm improves the
Lagrangian bound at the root. Most annealing runs start from a randomised rounding of the bound's primal estimate. Once
the root is done, rounds end with some branch and bound instead. Now and then, set partitioning recombines the clusters
that have been met.

All work is counted, so the number of threads changes nothing, unless a call of HiGHS runs out of time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.bound import TRIVIAL_BOUND, Bound
from gpuge.costs.assignment import assign
from gpuge.model.flows import joined
from gpuge.model.rules import fixed_sites, satisfies
from gpuge.search.capacitated.annealer import REFINING, SWEEP_WORK, AnnealedPlan, AnnealingStart, PlanAnnealer
from gpuge.search.capacitated.capacitated_bound import CapacitatedBound
from gpuge.search.capacitated.neighbourhoods import Neighbourhood, draw_neighbourhoods, whole_plan
from gpuge.search.capacitated.plan import Plan, capacities_of, rank_of_flows
from gpuge.search.capacitated.plan_incumbent import PlanIncumbent
from gpuge.search.capacitated.randomised_rounding import sites_by_rounding
from gpuge.search.capacitated.set_partitioning import ClusterPool, is_worth_pooling
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.context import Context
from gpuge.search.core.driver import beside_the_bound

_MOST_DOUBLINGS = 8  # Of the sweeps. They reach their limit sooner; this only keeps the integer small.


@dataclass(frozen=True)
class CapacitatedRunTuning:
    first_sweeps: int = 100
    """The sweeps of an annealing run in the first round. They double with each round."""
    most_sweeps: int = 3000
    """More sweeps than this are worth less than another try."""
    split_sweeps: int = 200
    """Where points may be split, the doubling stops here.

    The transportation problem does the fine work then, so many short annealing runs beat a few long ones.
    """
    split_generation_work: float = 5e7
    """A generation repeats such short rounds for up to this much work, since patience is counted in generations."""
    most_split_rounds: int = 8
    """It has at most this many, since on a small problem a round's time is mostly Python's and is hardly counted."""
    most_moves: float = 1e8
    """The most moves that a round tries, which take about two seconds."""
    whole_plan_rounds: int = 5
    """In the first rounds the bound is still learning where medians belong, so all of them may move."""
    many_points: int = 20_000
    """With this many, annealing the whole plan is too brief to do well, and a round has one block of iterations."""
    rounding_chance: float = 0.8
    """The chance that an annealing run starts from new sites, by randomised rounding."""
    refining_chance: float = 0.7
    """The chance that any other run stays close to the present assignment, if points go whole."""
    temperatures: tuple[float, float] = (0.1, 0.3)
    """The range of the first temperature otherwise, as a share of a demand piece's mean cost."""
    recombination_period: int = 8
    """Set partitioning is tried once in this many rounds."""
    branching_share: float = 0.2
    """Branching gets this share of the annealing's work, and as much more for each idle round, up to all of it."""
    most_branching_with_cuts: float = 0.2
    """The largest share with subset-row cuts, which make nodes slow and leave branching less to gain."""
    most_medians_for_branching: int = 100
    """With more medians, branching gains nothing."""
    wide_gap: float = 0.01
    """A wider gap than this is mostly due to areas with a fractional number of medians."""
    wide_branching_share: float = 0.5
    """Branching closes such a gap quickly, and shows the search where medians belong, so its share grows faster."""
    most_wide_branching: float = 10
    """It also grows further, up to this many times the annealing's work."""
    least_root_gain: float = 0.05
    """The root has levelled off once a round gains less than this share of such a gap."""


TUNING = CapacitatedRunTuning()


class _Guide(NamedTuple):
    """A copy of what the volume algorithm has found at a node, for randomised rounding to start from."""

    multipliers: Floats  # [demand]
    primal_estimate: Floats  # [sites]


class CapacitatedRun:
    """Improves the incumbent `best` and the bound, a generation at a time, from any given multipliers[demand]."""

    def __init__(
        self,
        annealer: PlanAnnealer,
        context: Context,
        best: PlanIncumbent,
        rng: np.random.Generator,
        multipliers: Floats | None,
    ) -> None:
        model = context.model
        self._annealer = annealer
        self._model = model
        self._deadline = context.deadline
        self._best = best
        self._rng = rng
        self._is_large = model.n_demand >= TUNING.many_points
        self._given_bound = context.bound or TRIVIAL_BOUND
        self._lagrangian = CapacitatedBound(model, best, annealer.ceiling, context.deadline, multipliers)
        self._pool = None
        if is_worth_pooling(model):
            self._pool = ClusterPool(model)
        self._is_split = capacities_of(model).split
        self._may_move_sites = fixed_sites(model.rules, model.p) is None
        self._may_branch = model.p <= TUNING.most_medians_for_branching
        self._guides: list[_Guide] = []
        self._branching_budget = 0.0  # It is negative while branching has had more than its share of the work.
        self._bound_before_round = 0.0
        self._rounds = 0
        self._idle_rounds = 0  # Those since the incumbent last improved.
        self._annealing_work = 0.0
        self._last_root_work = 0.0

    @property
    def bound(self) -> Bound:
        return max(self._given_bound, self._lagrangian.bound)

    @property
    def work(self) -> float:
        return self._annealing_work + self._lagrangian.work

    @property
    def multipliers(self) -> Floats:
        """The Lagrange multipliers[demand] at the root."""
        return self._lagrangian.branch_and_bound.multipliers

    def step(self) -> None:
        """Run a generation. That is one round, or several short ones where points may be split."""
        if not self._is_split:
            self._round()
            return
        end = self.work + min(TUNING.split_generation_work, self.work)
        for _ in range(TUNING.most_split_rounds):
            self._round()
            if self.work >= end or self._deadline.passed or self.bound.proves(self._best.cost):
                break

    def _round(self) -> None:
        """Anneal some neighbourhoods, and improve the bound: beside them at the root, or after them by branching."""
        lagrangian = self._lagrangian
        cost_before = self._best.cost
        bound_work_before = lagrangian.work
        is_at_root = not lagrangian.branch_and_bound.branching
        self._copy_guides()
        neighbourhoods = self._neighbourhoods()
        sweeps = self._sweeps(neighbourhoods)
        seeds = self._rng.integers(2**63, size=len(neighbourhoods)).tolist()
        jobs = [
            partial(self._anneal, neighbourhood, sweeps, seed)
            for neighbourhood, seed in zip(neighbourhoods, seeds, strict=True)
        ]
        root_job = None
        if is_at_root:
            root_job = self._root_job()
        self._bound_before_round = lagrangian.bound.value

        root_leaves, results = beside_the_bound(root_job, jobs)
        annealing_work = sum(result.work for result in results)
        self._last_root_work = lagrangian.work - bound_work_before
        self._accept(neighbourhoods, results)

        leaves = root_leaves or []
        if not is_at_root and self._may_branch:
            leaves = self._branch(annealing_work)
        lagrangian.end_round(leaves)
        if is_at_root and not self._deadline.passed:
            lagrangian.tighten()

        self._rounds += 1
        self._annealing_work += annealing_work
        if self._rounds % TUNING.recombination_period == 0 and not self.bound.proves(self._best.cost):
            self._recombine()
        if self._best.cost == cost_before:
            self._idle_rounds += 1
        else:
            self._idle_rounds = 0

    def _copy_guides(self) -> None:
        """Take the root and the latest nodes as guides, unless a restart has just cleared the root's estimate."""
        branch_and_bound = self._lagrangian.branch_and_bound
        if branch_and_bound.root.dual.primal_estimate.any():
            self._guides = [
                _Guide(dual.multipliers[: self._model.n_demand].copy(), dual.primal_estimate.copy())
                for dual in [branch_and_bound.root.dual, *branch_and_bound.latest_duals]
            ]

    def _root_job(self) -> Callable[[], list[Ints]]:
        """Return the job that runs this round's iterations of the volume algorithm, and gives any leaves."""
        iteration_blocks = 2
        if self._is_large:
            iteration_blocks = 1
        improve_root = self._lagrangian.branch_and_bound.improve_root
        return partial(improve_root, self._lagrangian.upper_bound, iteration_blocks, self._has_root_levelled_off())

    def _has_wide_gap(self) -> bool:
        """Return whether there is a gap that branching on areas can close."""
        if not self._may_branch or not self._lagrangian.branches_on_areas:
            return False
        return self._lagrangian.bound.value < (1 - TUNING.wide_gap) * self._best.cost < math.inf

    def _has_root_levelled_off(self) -> bool:
        """Return whether the last round took so little off a wide gap that only branching can close it."""
        bound = self._lagrangian.bound.value
        gain = bound - self._bound_before_round
        return self._has_wide_gap() and 0 < gain < TUNING.least_root_gain * (self._best.cost - bound)

    def _branch(self, annealing_work: float) -> list[Ints]:
        """Branch for a share of the round's annealing work, and return the medians of each leaf that was reached.

        Branching may take far more than its share, and then sits out the next rounds.
        """
        work_before = self._lagrangian.work
        self._branching_budget += self._branching_share() * annealing_work
        leaves = []
        if self._branching_budget > 0:
            leaves = self._lagrangian.branch(self._branching_budget)
        spent = self._lagrangian.work - work_before
        self._branching_budget = min(self._branching_budget - spent, 0)
        return leaves

    def _branching_share(self) -> float:
        """Return branching's work as a multiple of the annealing's. It grows while the search finds nothing."""
        if self._has_wide_gap():
            return min(TUNING.wide_branching_share * (1 + self._idle_rounds), TUNING.most_wide_branching)
        share = TUNING.branching_share * (1 + self._idle_rounds)
        if self._lagrangian.has_subset_rows:
            return min(share, TUNING.most_branching_with_cuts)
        return min(share, 1)

    def _neighbourhoods(self) -> list[Neighbourhood]:
        """Return the neighbourhoods for this round. At first, and while no plan is feasible, they are the whole."""
        whole_plan_rounds = TUNING.whole_plan_rounds
        tries = 2
        if self._is_large:
            whole_plan_rounds = 1
            tries = 1
        # Branching may show that a median belongs in another part of the country, far outside any neighbourhood.
        follows_branching = self._is_split and self._has_wide_gap() and self._rounds % 2 == 0
        if self._rounds < whole_plan_rounds or follows_branching or self._best.cost == math.inf:
            return [whole_plan(self._best.plan)] * tries
        return draw_neighbourhoods(self._model, self._best.plan, self._rng)

    def _sweeps(self, neighbourhoods: list[Neighbourhood]) -> int:
        """Return the sweeps for this round. Within limits, they keep a core busy while another works on the bound."""
        pieces = sum(len(neighbourhood.plan.flows.demand) for neighbourhood in neighbourhoods)
        most_doubled = TUNING.most_sweeps
        if self._is_split:
            most_doubled = TUNING.split_sweeps
        doubled = min(TUNING.first_sweeps * 2 ** min(self._rounds, _MOST_DOUBLINGS), most_doubled)
        as_long_as_the_root = self._last_root_work / (SWEEP_WORK * pieces)
        wanted = max(doubled, as_long_as_the_root)
        return int(max(TUNING.first_sweeps, min(wanted, TUNING.most_sweeps, TUNING.most_moves / pieces)))

    def _anneal(self, neighbourhood: Neighbourhood, sweeps: int, seed: int) -> AnnealedPlan:
        """Anneal the neighbourhood, from new sites or from its present ones. This changes nothing that is shared."""
        rng = np.random.default_rng(seed)
        plan = neighbourhood.plan
        temperature = rng.uniform(*TUNING.temperatures)
        start = AnnealingStart(temperature, penalty=temperature)
        may_round = self._may_move_sites and len(self._guides) > 0
        if may_round and rng.random() < TUNING.rounding_chance and not self._deadline.passed:
            plan = self._rounded_plan(neighbourhood, self._guides[seed % len(self._guides)], rng)
        elif not self._is_split and rng.random() < TUNING.refining_chance:
            start = REFINING
        return self._annealer.anneal(plan, neighbourhood.fixed_medians, start, sweeps, seed, self._deadline.flag)

    def _recombine(self) -> None:
        """Offer the best plan that set partitioning makes of the pooled clusters, if there is a pool."""
        if self._pool is None or self._best.cost == math.inf or self._deadline.passed:
            return
        plan = self._pool.best_plan(self._best.plan, self._lagrangian.dual_values, self._deadline.left)
        if plan is not None:
            self._best.offer(plan)

    def _rounded_plan(self, neighbourhood: Neighbourhood, guide: _Guide, rng: np.random.Generator) -> Plan:
        """Return new medians for the neighbourhood by randomised rounding, with each point at its nearest.

        If they cannot be made to satisfy the rules, the neighbourhood's present plan is returned.
        """
        model = self._model
        medians, flows = neighbourhood.plan
        fixed_medians = neighbourhood.fixed_medians
        primal_estimate = guide.primal_estimate.copy()
        primal_estimate[fixed_medians] = 0
        capacities = capacities_of(model)
        favoured = sites_by_rounding(
            self._lagrangian.lists, capacities, guide.multipliers, primal_estimate, flows.demand, len(medians), rng
        )
        all_medians = resized(model.rules, np.concatenate([fixed_medians, favoured, medians]), model.p)
        new_medians = np.setdiff1d(all_medians, fixed_medians)
        if len(new_medians) != len(medians) or not satisfies(model.rules, all_medians):
            return neighbourhood.plan
        nearest, _ = assign(model.costs, new_medians, flows.demand)
        return Plan(new_medians, flows._replace(site=new_medians[nearest]))

    def _accept(self, neighbourhoods: list[Neighbourhood], results: list[AnnealedPlan]) -> None:
        """Offer the incumbent with all its improved neighbourhoods put in, and then each whole plan.

        Two neighbourhoods may have moved to the same site, or too close to each other. Then only the first counts.
        """
        model = self._model
        best = self._best
        medians, flows = best.plan
        is_replaced = np.zeros(model.n_sites, np.bool_)
        whole_plans = []
        improved_flows = []
        for (before, fixed_medians), (after, _) in zip(neighbourhoods, results, strict=True):
            best.evaluations += 1
            if self._pool is not None:
                self._pool.add(after.flows)
            if not len(fixed_medians):
                whole_plans.append(after)
            elif rank_of_flows(model, after.flows).beats(rank_of_flows(model, before.flows)):
                changed = np.union1d(np.setdiff1d(medians, before.medians), after.medians)
                if len(changed) == model.p and satisfies(model.rules, changed):
                    medians = changed
                    is_replaced[before.medians] = True
                    improved_flows.append(after.flows)
        if improved_flows:
            kept_flows = flows.rows(np.flatnonzero(~is_replaced[flows.site]))
            best.offer(Plan(medians, joined(kept_flows, *improved_flows)))
        for plan in whole_plans:
            best.offer(plan)
