"""The memetic search for very many medians: an offspring is made region by region, side by side.

Partition crossover keeps each offspring's gains, so the best answer does the work of a population.
"""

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
from gpuge.search.interchange.local_search import trade
from gpuge.search.interchange.offspring import Core, develop, improve, promising, rounded
from gpuge.search.interchange.recombination import partition_crossover
from gpuge.threads import in_parallel

# Each move of the local search looks at all medians. From about this many, that is most of its time.
_LEAST_MEDIANS = 1600
_REGION = 200  # Medians. Few enough for that look to be cheap, and enough for most to be far from a border.
_CORE = 2  # Times p: the `size` of the promising sites.
_QUICK_GENERATIONS = 2
_FIRST_RESTART = 4  # A restart costs the bound its momentum, so it comes only at generations 4, 8, 16 and so on.


def has_regions(model: Model) -> bool:
    return model.p >= _LEAST_MEDIANS


class _Piece(NamedTuple):
    child: int
    medians: Ints
    work: float


class DecompositionRun(GuidedRun):
    def __init__(
        self, context: Context, best: ListIncumbent, rng: np.random.Generator, bound_start: BoundStart
    ) -> None:
        self._home = home_demand(best.lists)
        self._generation = 0
        self._is_polished = False
        super().__init__(context, best, rng, bound_start)

    @property
    def _iteration_blocks(self) -> int:
        """The first answers should come soon. After them, the bound is what takes longest."""
        if self._generation < _QUICK_GENERATIONS and not self._only_multipliers:
            return 1
        return 2

    def _decomposition(self, medians: Ints, usable: Flags) -> Decomposition:
        self._check_if_large()
        division = divide(self._best.lists, medians, self._home, _REGION, self._rng)
        usable = usable & (self._rules.status == FREE) & ~_contested(self._rules, division, medians)
        return Decomposition(self._best.lists, medians, division, usable)

    def _breeding_jobs(self) -> list[Job]:
        """One offspring goes on from the best answer. Once there are prices, another rounds the relaxed one."""
        primal_estimate = self.primal_estimate
        medians = self._best.medians
        is_priced = self.branch_and_bound.root.work > 0
        size = _CORE * self._p if is_priced else len(primal_estimate)
        core = promising(primal_estimate, self.branch_and_bound.root.dual.negated_reduced_costs, medians, size)[:-1]
        jobs: list[Job] = []
        for child, afresh in enumerate((True, False) if is_priced else (False,)):
            decomposition = self._decomposition(medians, core)
            drawn = self._drawn(decomposition, primal_estimate) if afresh else None
            for region in decomposition.regions:
                jobs.append(
                    partial(
                        self._breed,
                        child,
                        decomposition,
                        region,
                        primal_estimate,
                        drawn,
                        int(self._rng.integers(2**63)),
                    )
                )
        return jobs

    def _drawn(self, decomposition: Decomposition, primal_estimate: Floats) -> Flags:
        """[sites]: a systematic sample, so each group has as many in each region as the relaxed problem gives it."""
        group = self._rules.group
        is_free = self._rules.status == FREE
        offset = self._rng.uniform(0.001, 0.999)
        wanted = np.bincount(group[is_free], primal_estimate[is_free], len(self._rules.least))
        quotas = _steps(wanted.astype(np.float64), offset)
        sites = np.concatenate([region.sites for region in decomposition.regions])
        sites = sites[np.argsort(group[sites], kind="stable")]
        own = group[sites]
        chances = primal_estimate[sites] + 1e-9
        chances *= quotas[own] / np.bincount(own, chances)[own]
        # A site can be hit twice, and then the most used of the others makes up for it.
        ranked = sites[np.lexsort((-primal_estimate[sites], _steps(chances, offset) == 0, own))]
        drawn = np.zeros(len(group), np.bool_)
        drawn[ranked[np.arange(len(own)) - np.searchsorted(own, own) < quotas[own]]] = True
        return drawn

    def _breed(
        self,
        child: int,
        decomposition: Decomposition,
        region: Region,
        primal_estimate: Floats,
        drawn: Flags | None,
        seed: int,
    ) -> _Piece:
        """From the region's own medians; or from the relaxed problem's, as many as were drawn[sites]."""
        self._check_if_large()
        own = decomposition.medians(region) if drawn is None else np.flatnonzero(drawn[region.sites])
        sites = len(region.sites)
        if not 0 < len(own) < sites:
            return _Piece(child, region.sites[own], 0)
        core = Core(decomposition.lists(region), np.arange(sites + 1) < sites, primal_estimate[region.sites])
        medians = own if drawn is None else rounded(core, len(own), np.random.default_rng(seed))
        solution = make_swap_state(core.lists, medians, _rules_within(self._rules, region, own))
        made = develop(core, solution, make_streams([seed])[0], self._stop)
        return _Piece(
            child, region.sites[made.medians if made else decomposition.medians(region)], made.work if made else 0
        )

    def _absorb(self, offspring: list[_Piece], found: list[Ints]) -> float:
        champion = self._best.medians
        for child in sorted({piece.child for piece in offspring}):
            champion = self._crossed(champion, [piece.medians for piece in offspring if piece.child == child])
            self._best.evaluations += 1
        for medians in [*found, champion]:
            self._polish(medians)
        self._generation += 1
        return sum(piece.work for piece in offspring)

    def _crossed(self, medians: Ints, pieces: list[Ints]) -> Ints:
        """The best of both `medians` and the offspring that the regions' `pieces` make up."""
        self._check_if_large()
        child = np.concatenate([np.flatnonzero(self._rules.status == OPEN), *pieces], dtype=np.int32)
        base = medians
        donor = child
        if len(child) == self._p and satisfies(self._rules, child):
            base, donor = sorted((medians, child), key=partial(listed_cost, self._best.lists))
        spliced = partition_crossover(self._best.lists, base, donor)
        if satisfies(self._rules, spliced):
            return spliced
        return base

    def _polish(self, medians: Ints) -> None:
        best = self._best
        changed = True
        if self._is_polished and listed_cost(best.lists, medians) >= best.cost:
            return
        self._is_polished = True
        while changed:
            self._check_if_large()
            medians = self._descend_by_regions(medians) if ties_sites(self._rules) else self._descend(medians)
            best.evaluations += 1
            changed = best.offer(medians)

    def _descend(self, medians: Ints) -> Ints:
        """Open and closed sites need no ledger: they are simply not moved."""
        solution = make_swap_state(self._best.lists, medians, self._rules._replace(active=False))
        trade(self._best.lists, solution, np.append(self._rules.status == FREE, False), self._stop)
        return solution.medians

    def _descend_by_regions(self, medians: Ints) -> Ints:
        """With a ledger each swap looks at all sites, so those must be few."""
        decomposition = self._decomposition(medians, np.ones(len(self._home), np.bool_))

        def descend(region: Region) -> Ints:
            own = decomposition.medians(region)
            if len(own) and not self._stop[0]:
                made = improve(decomposition.lists(region), _rules_within(self._rules, region, own), own, self._stop)
                own = made.medians if made else own
            return np.asarray(region.sites[own])

        return self._crossed(medians, in_parallel(descend, decomposition.regions))

    def _follow_lists(self) -> None:
        self._home = home_demand(self._best.lists)
        if self.branch_and_bound.branching or (
            self._generation >= _FIRST_RESTART and self._generation.bit_count() == 1
        ):
            self._restart_proof(self.branch_and_bound.multipliers)


def _steps(amounts: Floats, offset: float) -> Ints:
    """Whole numbers near the `amounts`, whose running total stays within 1 of theirs."""
    return np.diff(np.floor(np.cumsum(amounts) + offset), prepend=0).astype(np.int64)


def _contested(rules: SiteRules, division: Division, medians: Ints) -> Flags:
    """[sites]: those too close to a site of another region, but for the medians. The rest can be chosen freely."""
    one, other = conflict_pairs(rules)
    contested = np.zeros(len(rules.status), np.bool_)
    contested[one[division.of_site[one] != division.of_site[other]]] = True
    contested[medians] = False
    return contested


def _rules_within(rules: SiteRules, region: Region, medians: Ints) -> SiteRules:
    """A region keeps to as many of each group as `medians` has, so that all regions together keep the quotas."""
    if not ties_sites(rules):
        return no_rules(len(region.sites), len(medians))
    own = among(rules, region.sites)
    group = np.unique(own.group, return_inverse=True)[1].astype(np.int32)
    filled = np.bincount(group[medians], minlength=group.max() + 1)
    return own._replace(group=group, least=filled, most=filled)
