"""Coolings of the whole plan, and later of its regions, side by side with the bound that guides them.

All work is counted, so the number of threads changes nothing, unless a call of HiGHS runs out of time.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.bounds.bound import TRIVIAL_BOUND, Bound
from gpuge.costs.assignment import assign
from gpuge.model.flows import joined
from gpuge.model.rules import fixed_sites, satisfies
from gpuge.search.capacitated.annealer import REFINING, SWEEP_WORK, Cooled, Cooler, Heat
from gpuge.search.capacitated.capacitated_bound import CapacitatedBound
from gpuge.search.capacitated.neighbourhoods import Region, cut_regions, whole
from gpuge.search.capacitated.plan import Plan, capacities_of, rank_of_part
from gpuge.search.capacitated.plan_incumbent import PlanIncumbent
from gpuge.search.capacitated.randomised_rounding import drafted
from gpuge.search.capacitated.set_partitioning import Pool, is_worth_pooling
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.context import Context
from gpuge.search.core.driver import beside_the_bound

# They double with each round. More is worth less than another try.
_FIRST_SWEEPS = 100
_MOST_SWEEPS = 3000
# Where points may be split, the transportation problem does the fine work, so many short coolings beat a few long ones.
_SPLIT_SWEEPS = 200
_SPLIT_WORK = 5e7  # In list entries. Their rounds are repeated for this much in a generation, as patience counts those.
_MOST_SPLIT_ROUNDS = 8  # On a small problem, a round's time is mostly Python's and hardly counts as work.
_MOST_TRIES = 1e8  # In a round: about two seconds.
_WHOLE_ROUNDS = 5  # While the bound still learns where medians belong, all of them may move.
_MANY_POINTS = 20_000  # With so many, a whole cooling is too short to do well, and the bound goes a leg at a time.
_REDRAFTING = 0.8  # The chance that a cooling starts from new sites.
_REFINING_CHANCE = 0.7  # That any other stays close to the present assignment of whole points.
_HEAT = 0.1, 0.3  # The range of its first temperature, as a share of a parcel's usual cost.
_POOLING_EVERY = 8  # Rounds.
_BRANCHING_STEP = 0.2  # Branching gains this share of the coolings' work with each idle round, up to all of it.
_FINED_BRANCHING = 0.2  # The most with trios, which make its nodes slow and leave it less to gain.
_MOST_BRANCHING_MEDIANS = 100  # With more, it gains nothing.
# A wider gap than this is mostly due to areas with a fractional number of medians. Branching closes it quickly, and
# shows the coolings where the medians belong, so its share grows faster and further.
_WIDE_GAP = 0.01
_WIDE_BRANCHING_STEP = 0.5
_MOST_WIDE_BRANCHING = 10
_LEVEL_GAIN = 0.05  # The root has levelled off once a round takes less than this share off such a gap.


class _Guide(NamedTuple):
    multipliers: Floats
    primal_estimate: Floats


class CapacitatedRun:
    def __init__(
        self,
        cooler: Cooler,
        context: Context,
        best: PlanIncumbent,
        rng: np.random.Generator,
        multipliers: Floats | None,
    ) -> None:
        self._cooler = cooler
        self._model = context.model
        self._deadline = context.deadline
        self._best = best
        self._rng = rng
        self._is_large = context.model.n_demand >= _MANY_POINTS
        self._floor = context.bound or TRIVIAL_BOUND
        self._pricing = CapacitatedBound(context.model, best, cooler.ceiling, context.deadline, multipliers)
        self._pool = Pool(context.model) if is_worth_pooling(context.model) else None
        self._is_split = capacities_of(context.model).split
        self._may_move_sites = fixed_sites(context.model.rules, context.model.p) is None
        self._guides: list[_Guide] = []
        self._branching_due = 0.0
        self._earlier_bound = 0.0
        self._steps = 0
        self._unimproved = 0
        self._cooling_work = 0.0
        self._root_work = 0.0

    @property
    def bound(self) -> Bound:
        return max(self._floor, self._pricing.bound)

    @property
    def work(self) -> float:
        return self._cooling_work + self._pricing.work

    @property
    def multipliers(self) -> Floats:
        return self._pricing.branch_and_bound.multipliers

    def step(self) -> None:
        """Run a generation. Where points may be split, it is made of several rounds of short coolings."""
        end = self.work + min(_SPLIT_WORK, self.work)
        for _ in range(_MOST_SPLIT_ROUNDS if self._is_split else 1):
            self._round()
            if self.work >= end or self._deadline.passed or self.bound.proves(self._best.cost):
                break

    def _round(self) -> None:
        pricing = self._pricing
        cost = self._best.cost
        branch_and_bound = self._pricing.branch_and_bound
        proof_work = self._pricing.work
        if branch_and_bound.root.dual.primal_estimate.any():  # Not just after a new start.
            self._guides = [
                _Guide(dual.multipliers[: self._model.n_demand].copy(), dual.primal_estimate.copy())
                for dual in [branch_and_bound.root.dual, *branch_and_bound.latest_duals]
            ]
        regions = self._regions()
        sweeps = self._sweeps(regions)
        seeds = self._rng.integers(2**63, size=len(regions)).tolist()
        jobs = [partial(self._breed, region, sweeps, seed) for region, seed in zip(regions, seeds, strict=True)]
        is_at_root = not branch_and_bound.branching
        root_job = None
        if is_at_root:
            iteration_blocks = 1 if self._is_large else 2
            root_job = partial(
                branch_and_bound.improve_root, pricing.target, iteration_blocks, self._has_root_levelled_off()
            )
        self._earlier_bound = pricing.bound.value
        root_leaves, outcomes = beside_the_bound(root_job, jobs)
        leaves = root_leaves or []
        work = sum(cooled.work for cooled in outcomes)
        self._root_work = pricing.work - proof_work
        self._absorb(regions, outcomes)
        if not is_at_root and self._model.p <= _MOST_BRANCHING_MEDIANS:
            leaves = self._branch(work)
        pricing.settle(leaves)
        if is_at_root and not self._deadline.passed:
            pricing.tighten()
        self._steps, self._cooling_work = self._steps + 1, self._cooling_work + work
        if self._steps % _POOLING_EVERY == 0 and not self.bound.proves(self._best.cost):
            self._recombine()
        self._unimproved = self._unimproved + 1 if self._best.cost == cost else 0

    def _has_wide_gap(self) -> bool:
        """Whether there is a gap that branching on areas can close."""
        may_branch = self._pricing.branches_on_areas and self._model.p <= _MOST_BRANCHING_MEDIANS
        return may_branch and self._pricing.bound.value < (1 - _WIDE_GAP) * self._best.cost < math.inf

    def _has_root_levelled_off(self) -> bool:
        """Whether the last round took so little off a wide gap that only branching can close it."""
        bound = self._pricing.bound.value
        gain = bound - self._earlier_bound
        return self._has_wide_gap() and 0 < gain < _LEVEL_GAIN * (self._best.cost - bound)

    def _branch(self, cooling_work: float) -> list[Ints]:
        """A round may take far more than its share, and the next ones then wait."""
        pricing = self._pricing
        before = self._pricing.work
        share = min(_BRANCHING_STEP * (1 + self._unimproved), _FINED_BRANCHING if pricing.has_subset_rows else 1)
        if self._has_wide_gap():
            share = min(_WIDE_BRANCHING_STEP * (1 + self._unimproved), _MOST_WIDE_BRANCHING)
        self._branching_due += share * cooling_work
        leaves = pricing.branch(self._branching_due) if self._branching_due > 0 else []
        self._branching_due = min(self._branching_due - (pricing.work - before), 0)
        return leaves

    def _regions(self) -> list[Region]:
        is_early = self._steps < (1 if self._is_large else _WHOLE_ROUNDS)
        # Branching may show that a median belongs in another part of the country, which no region can bring about.
        follows_branching = self._is_split and self._has_wide_gap() and self._steps % 2 == 0
        if is_early or follows_branching or self._best.cost == math.inf:
            return [whole(self._best.plan)] * (1 if self._is_large else 2)
        return cut_regions(self._model, self._best.plan, self._rng)

    def _sweeps(self, regions: list[Region]) -> int:
        """At least enough to keep a core busy while the other works on the bound."""
        parcels = sum(len(region.start.flows.demand) for region in regions)
        longest = _SPLIT_SWEEPS if self._is_split else _MOST_SWEEPS
        wanted = max(min(_FIRST_SWEEPS << min(self._steps, 8), longest), self._root_work / (SWEEP_WORK * parcels))
        return int(max(_FIRST_SWEEPS, min(wanted, _MOST_SWEEPS, _MOST_TRIES / parcels)))

    def _breed(self, region: Region, sweeps: int, seed: int) -> Cooled:
        rng = np.random.default_rng(seed)
        start = region.start
        temperature = rng.uniform(*_HEAT)
        heat = Heat(temperature, penalty=temperature)
        if self._may_move_sites and self._guides and rng.random() < _REDRAFTING and not self._deadline.passed:
            start = self._redrafted(region, self._guides[seed % len(self._guides)], rng)
        elif not self._is_split and rng.random() < _REFINING_CHANCE:
            heat = REFINING
        return self._cooler.cool(start, region.others, heat, sweeps, seed, self._deadline.flag)

    def _recombine(self) -> None:
        if self._pool and self._best.cost < math.inf and not self._deadline.passed:
            plan = self._pool.best_plan(self._best.plan, self._pricing.worths, self._deadline.left)
            self._best.offer(plan or self._best.plan)

    def _redrafted(self, region: Region, guide: _Guide, rng: np.random.Generator) -> Plan:
        model = self._model
        (medians, flows), others = region
        primal_estimate = guide.primal_estimate.copy()
        primal_estimate[others] = 0
        capacities = capacities_of(model)
        order = drafted(
            self._pricing.lists, capacities, guide.multipliers, primal_estimate, flows.demand, len(medians), rng
        )
        everyone = resized(model.rules, np.concatenate([others, order, medians]), model.p)
        if len(own := np.setdiff1d(everyone, others)) != len(medians) or not satisfies(model.rules, everyone):
            return region.start
        return Plan(own, flows._replace(site=own[assign(model.costs, own, flows.demand)[0]]))

    def _absorb(self, regions: list[Region], outcomes: list[Cooled]) -> None:
        """Two regions may have moved to the same site, or too close to each other. Then the first one counts."""
        model = self._model
        best = self._best
        medians, flows = best.plan
        is_replaced = np.zeros(model.n_sites, np.bool_)
        wholes = []
        gains = []
        for (start, others), cooled in zip(regions, outcomes, strict=True):
            plan = cooled.plan
            best.evaluations += 1
            if self._pool:
                self._pool.add(plan.flows)
            if not len(others):
                wholes.append(plan)
            elif rank_of_part(model, plan.flows).beats(rank_of_part(model, start.flows)):
                changed = np.union1d(np.setdiff1d(medians, start.medians), plan.medians)
                if len(changed) == model.p and satisfies(model.rules, changed):
                    medians = changed
                    is_replaced[start.medians] = True
                    gains.append(plan.flows)
        if gains:
            best.offer(Plan(medians, joined(flows.rows(np.flatnonzero(~is_replaced[flows.site])), *gains)))
        for plan in wholes:
            best.offer(plan)
