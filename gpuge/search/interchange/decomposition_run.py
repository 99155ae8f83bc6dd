"""The memetic search for very many medians, by spatial decomposition: an offspring is made region by region.

The regions are searched side by side. Partition crossover keeps each offspring's gains, so the incumbent does the work
of a population.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.model import Model
from gpuge.model.rules import FREE, OPEN, SiteRules, among, conflict_pairs, no_rules, satisfies, ties_sites
from gpuge.neighbours.decomposition import Decomposition, Division, Region, divide, home_demand
from gpuge.neighbours.lists import listed_cost
from gpuge.search.core.context import Context
from gpuge.search.core.streams import make_streams
from gpuge.search.interchange.fast_interchange import make_swap_state
from gpuge.search.interchange.guided_run import BoundStart, GuidedRun, Job
from gpuge.search.interchange.list_incumbent import ListIncumbent
from gpuge.search.interchange.local_search import descend_in_batches
from gpuge.search.interchange.offspring import Core, improve, promising_sites, round_at_random, search_core
from gpuge.search.interchange.recombination import partition_crossover
from gpuge.threads import in_parallel


@dataclass(frozen=True)
class DecompositionTuning:
    least_medians: int = 1600
    """Each move of the local search looks at all medians. From about this many, that is most of its time."""
    medians_per_region: int = 200
    """These are few enough for that look to be cheap, and enough for most to be far from a border."""
    core_sites_per_median: int = 2
    """This many times p is the `size` that `promising_sites` is given."""
    quick_generations: int = 2
    """The bound gets less work in this many first generations, so that the first solutions come soon."""
    first_restart: int = 4
    """The root loses its direction by restarting on longer lists, so it does only at generations 4, 8, 16 and so on."""
    offset_margin: float = 0.001
    """The offset of a systematic sample stays this far from 0 and 1, so that rounding cannot change a whole total."""
    least_chance: float = 1e-9
    """This is added to each site's chance in that sample, so that no group's chances sum to zero."""


TUNING = DecompositionTuning()


def has_regions(model: Model) -> bool:
    """Return whether the model has so many medians that it is best searched region by region."""
    return model.p >= TUNING.least_medians


class _Part(NamedTuple):
    """One region's part of an offspring."""

    child: int
    """The number of that offspring in its generation."""
    medians: Ints
    """These are numbered as in the whole problem."""
    work: float


class DecompositionRun(GuidedRun):
    """A run that has no population. Each generation makes up to two offspring, each on a new division into regions."""

    def __init__(
        self, context: Context, best: ListIncumbent, rng: np.random.Generator, bound_start: BoundStart
    ) -> None:
        self._home_demand = home_demand(best.lists)
        self._generation = 0
        self._has_polished = False  # The first solution is polished even though it does not beat the incumbent.
        super().__init__(context, best, rng, bound_start)

    @property
    def _iteration_blocks(self) -> int:
        """The blocks of iterations in a generation. They take longer than breeding, so at first there is only one."""
        if self._generation < TUNING.quick_generations and not self._only_multipliers:
            return 1
        return 2

    def _decompose(self, medians: Ints, usable: Flags) -> Decomposition:
        """Return a new random decomposition of the medians, on the usable[sites] that a region can choose freely."""
        self._check_deadline_if_large()
        division = divide(self._best.lists, medians, self._home_demand, TUNING.medians_per_region, self._rng)
        usable = usable & (self._rules.status == FREE) & ~_conflicts_across_regions(self._rules, division, medians)
        return Decomposition(self._best.lists, medians, division, usable)

    def _breeding_jobs(self) -> list[Job]:
        """Return a job for each region of each offspring.

        One offspring goes on from the incumbent. Once the bound has a primal estimate, another is rounded from that.
        """
        primal_estimate = self.primal_estimate
        negated_reduced_costs = self.branch_and_bound.root.dual.negated_reduced_costs
        medians = self._best.medians
        if self._has_dual_solution:
            core_size = TUNING.core_sites_per_median * self._p
            is_rounded_by_child = [True, False]
        else:
            core_size = len(primal_estimate)
            is_rounded_by_child = [False]
        in_core = promising_sites(primal_estimate, negated_reduced_costs, medians, core_size)[:-1]
        jobs: list[Job] = []
        for child, is_rounded in enumerate(is_rounded_by_child):
            decomposition = self._decompose(medians, in_core)
            is_drawn = None
            if is_rounded:
                is_drawn = self._systematic_sample(decomposition, primal_estimate)
            for region in decomposition.regions:
                seed = int(self._rng.integers(2**63))
                jobs.append(partial(self._breed, child, decomposition, region, primal_estimate, is_drawn, seed))
        return jobs

    def _systematic_sample(self, decomposition: Decomposition, primal_estimate: Floats) -> Flags:
        """Return is_drawn[sites]: a systematic sample of the regions' sites, in proportion to primal_estimate[sites].

        Each group thus has about as many sites in each region as the relaxation gives it there.
        """
        group = self._rules.group
        is_free = self._rules.status == FREE
        offset = self._rng.uniform(TUNING.offset_margin, 1 - TUNING.offset_margin)
        wanted = np.bincount(group[is_free], primal_estimate[is_free], len(self._rules.least))
        quotas = _round_systematically(wanted.astype(np.float64), offset)

        sites = np.concatenate([region.sites for region in decomposition.regions])
        sites = sites[np.argsort(group[sites], kind="stable")]
        site_group = group[sites]
        chances = primal_estimate[sites] + TUNING.least_chance
        chances *= quotas[site_group] / np.bincount(site_group, chances)[site_group]
        is_missed = _round_systematically(chances, offset) == 0

        # A site can be hit twice, and then the missed site of highest primal estimate makes up for it.
        ranked = sites[np.lexsort((-primal_estimate[sites], is_missed, site_group))]
        rank_in_group = np.arange(len(sites)) - np.searchsorted(site_group, site_group)
        is_drawn = np.zeros(len(group), np.bool_)
        is_drawn[ranked[rank_in_group < quotas[site_group]]] = True
        return is_drawn

    def _breed(
        self,
        child: int,
        decomposition: Decomposition,
        region: Region,
        primal_estimate: Floats,
        is_drawn: Flags | None,
        seed: int,
    ) -> _Part:
        """Return one region's part of an offspring, by local search from the incumbent's medians in it.

        Given is_drawn[sites], it starts instead from a randomised rounding, with as many medians as were drawn there.
        """
        self._check_deadline_if_large()
        if is_drawn is None:
            allotted = decomposition.medians(region)
        else:
            allotted = np.flatnonzero(is_drawn[region.sites])
        n_sites = len(region.sites)
        if not 0 < len(allotted) < n_sites:  # There is no choice to make.
            return _Part(child, region.sites[allotted], 0)
        all_but_sentinel = np.arange(n_sites + 1) < n_sites
        core = Core(decomposition.lists(region), all_but_sentinel, primal_estimate[region.sites])
        if is_drawn is None:
            start = allotted
        else:
            start = round_at_random(core, len(allotted), np.random.default_rng(seed))
        solution = make_swap_state(core.lists, start, _rules_within(self._rules, region, allotted))
        improved = search_core(core, solution, make_streams([seed])[0], self._stop)
        if improved is None:
            return _Part(child, region.sites[decomposition.medians(region)], 0)
        return _Part(child, region.sites[improved.medians], improved.work)

    def _take_in(self, offspring: list[_Part], found: list[Ints]) -> float:
        recombined = self._best.medians
        for child in sorted({part.child for part in offspring}):
            recombined = self._cross(recombined, [part.medians for part in offspring if part.child == child])
            self._best.evaluations += 1
        for medians in [*found, recombined]:
            self._polish(medians)
        self._generation += 1
        return sum(part.work for part in offspring)

    def _cross(self, medians: Ints, parts: list[Ints]) -> Ints:
        """Return the partition crossover of medians[p] and the offspring that the regions' `parts` make up.

        If that breaks the rules, the result is the better of the parents that are feasible.
        """
        self._check_deadline_if_large()
        lists = self._best.lists
        child = np.concatenate([np.flatnonzero(self._rules.status == OPEN), *parts], dtype=np.int32)
        is_feasible = len(child) == self._p and satisfies(self._rules, child)
        if is_feasible and listed_cost(lists, child) < listed_cost(lists, medians):
            base = child
            donor = medians
        else:
            base = medians
            donor = child
        crossed = partition_crossover(lists, base, donor)
        if satisfies(self._rules, crossed):
            return crossed
        return base

    def _polish(self, medians: Ints) -> None:
        best = self._best
        if self._has_polished and listed_cost(best.lists, medians) >= best.cost:
            return
        self._has_polished = True
        lists_changed = True
        while lists_changed:
            self._check_deadline_if_large()
            if ties_sites(self._rules):
                medians = self._descend_by_regions(medians)
            else:
                medians = self._descend(medians)
            best.evaluations += 1
            lists_changed = best.offer(medians)

    def _descend(self, medians: Ints) -> Ints:
        """Return the medians after a descent on the whole problem.

        Sites that are fixed open or closed need no constraint state: they are simply not moved.
        """
        solution = make_swap_state(self._best.lists, medians, self._rules._replace(active=False))
        movable = np.append(self._rules.status == FREE, False)
        descend_in_batches(self._best.lists, solution, movable, self._stop)
        return solution.medians

    def _descend_by_regions(self, medians: Ints) -> Ints:
        """Return the medians after a descent in each region.

        With a constraint state each swap looks at all sites, so those must be few.
        """
        decomposition = self._decompose(medians, np.ones(len(self._home_demand), np.bool_))

        def descend(region: Region) -> Ints:
            local_medians = decomposition.medians(region)
            if len(local_medians) and not self._stop[0]:
                rules = _rules_within(self._rules, region, local_medians)
                improved = improve(decomposition.lists(region), rules, local_medians, self._stop)
                if improved is not None:
                    local_medians = improved.medians
            return np.asarray(region.sites[local_medians])

        return self._cross(medians, in_parallel(descend, decomposition.regions))

    def _follow_lists(self) -> None:
        self._home_demand = home_demand(self._best.lists)
        is_power_of_two = self._generation.bit_count() == 1
        if self.branch_and_bound.branching or (self._generation >= TUNING.first_restart and is_power_of_two):
            self._restart_bound(self.branch_and_bound.multipliers)


def _round_systematically(amounts: Floats, offset: float) -> Ints:
    """Return whole numbers near the `amounts`, whose running total stays within 1 of theirs. `offset` is in (0, 1)."""
    return np.diff(np.floor(np.cumsum(amounts) + offset), prepend=0).astype(np.int64)


def _conflicts_across_regions(rules: SiteRules, division: Division, medians: Ints) -> Flags:
    """Return flags[sites] for those, other than the medians, that are too close to a site of another region.

    Each region can choose among the rest without regard to the others.
    """
    one, other = conflict_pairs(rules)
    has_conflict = np.zeros(len(rules.status), np.bool_)
    has_conflict[one[division.of_site[one] != division.of_site[other]]] = True
    has_conflict[medians] = False
    return has_conflict


def _rules_within(rules: SiteRules, region: Region, medians: Ints) -> SiteRules:
    """Return the rules of one region, which must open as many sites of each group as its `medians` have.

    All regions together then keep the quotas.
    """
    if not ties_sites(rules):
        return no_rules(len(region.sites), len(medians))
    local_rules = among(rules, region.sites)
    _, group = np.unique(local_rules.group, return_inverse=True)
    group = group.astype(np.int32)
    filled = np.bincount(group[medians], minlength=group.max() + 1)
    return local_rules._replace(group=group, least=filled, most=filled)
