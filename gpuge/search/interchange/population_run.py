"""The memetic algorithm on whole solutions: a small steady-state population of genomes, all of them local optima."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.grammar import RuleMapper, SubsetMapper
from gpuge.model.rules import satisfies
from gpuge.neighbours.lists import listed_cost
from gpuge.search.core.context import Context
from gpuge.search.interchange.guided_run import BoundStart, GuidedRun, Job
from gpuge.search.interchange.list_incumbent import ListIncumbent
from gpuge.search.interchange.offspring import Core, Mapper, Offspring, improve, make_core, make_offspring
from gpuge.search.interchange.recombination import partition_crossover


@dataclass(frozen=True)
class PopulationRunTuning:
    core_sites_per_median: int = 3
    """The core's first size has this many sites for each median. Swaps are quick among so few."""
    spare_core_sites: int = 50
    """It has this many sites more, which gives a small p some choice too."""
    generations_to_widen: int = 20
    """So many generations without a gain add the first size again, since a site is then likelier to be missing."""
    least_parents: int = 4
    """Until the population has this many members, or is full, every offspring comes from randomised rounding."""
    rounding_period: int = 3
    """After that one offspring in this many does, which keeps bringing in what the bound has learnt."""
    tournament_size: int = 3
    """The parents are the best two of this many random members."""


TUNING = PopulationRunTuning()


class PopulationRun(GuidedRun):
    """A run that keeps up to `population_size` genomes, and makes `n_offspring` in each generation."""

    def __init__(
        self,
        population_size: int,
        n_offspring: int,
        context: Context,
        best: ListIncumbent,
        rng: np.random.Generator,
        bound_start: BoundStart,
    ) -> None:
        model = context.model
        self._population_size = population_size
        self._n_offspring = n_offspring
        self._mapper: Mapper
        if model.rules.active:
            self._mapper = RuleMapper(model.rules, model.p)
        else:
            self._mapper = SubsetMapper(model.n_sites, model.p)
        self._genomes = np.empty((0, model.p), np.int32)
        self._fitness = np.empty(0)  # Each member's cost on the lists.
        super().__init__(context, best, rng, bound_start)
        self._evaluate_population()

    def _core(self, breadth: int = 1) -> Core:
        """Return this generation's core problem, which has the medians of the incumbent and of every member.

        It begins at `breadth` times the usual size, and widens while the incumbent stands.
        """
        kept = np.concatenate([self._best.medians, self._mapper(self._genomes).ravel()])
        first_size = TUNING.core_sites_per_median * self._p + TUNING.spare_core_sites
        size = int(first_size * (breadth + self._generations_unimproved / TUNING.generations_to_widen))
        negated_reduced_costs = self.branch_and_bound.root.dual.negated_reduced_costs
        return make_core(self._best.lists, self.primal_estimate, negated_reduced_costs, kept, size)

    def _breeding_jobs(self) -> list[Job]:
        if not self._has_dual_solution:
            return []
        core = self._core()
        has_enough_parents = len(self._genomes) >= min(TUNING.least_parents, self._population_size)
        jobs: list[Job] = []
        for number in range(self._n_offspring):
            parents = None
            if has_enough_parents and number % TUNING.rounding_period != 1:
                parents = self._genomes[self._select_parents()]
            seed = int(self._rng.integers(2**63))
            jobs.append(partial(make_offspring, core, self._rules, self._mapper, parents, seed, self._stop))
        return jobs

    def _take_in(self, offspring: list[Offspring | None], found: list[Ints]) -> float:
        """Admit each offspring, and give the incumbent the best parts of them all by partition crossover."""
        children = [child for child in offspring if child is not None]
        best = self._best
        best.evaluations += len(children)
        to_polish = list(found)
        recombined = best.medians
        for child in children:
            self._check_deadline_if_large()
            self._admit(child)
            crossed = partition_crossover(best.lists, recombined, child.medians)
            if satisfies(self._rules, crossed):
                recombined = crossed
            else:
                to_polish += [crossed, child.medians]
        for medians in [*to_polish, recombined]:
            self._polish(medians)
        return sum(child.work for child in children)

    def _select_parents(self) -> Ints:
        """Return the places of two different parents, by tournament selection. The fitter comes first."""
        n_members = len(self._fitness)
        entrants = self._rng.choice(n_members, min(TUNING.tournament_size, n_members), replace=False)
        return entrants[np.argsort(self._fitness[entrants], kind="stable")[:2]]

    def _admit(self, child: Offspring) -> None:
        """Add the child to the population, unless it is a duplicate.

        To keep a full population diverse, it replaces the most similar of the members that are no better than itself.
        """
        genome = self._mapper.inverse(child.medians[None])
        n_shared = np.isin(self._mapper(self._genomes), child.medians, kind="table").sum(axis=1)
        if (n_shared == self._p).any():
            return
        if len(self._genomes) < self._population_size:
            self._genomes = np.vstack([self._genomes, genome])
            self._fitness = np.append(self._fitness, child.cost)
            return
        is_no_better = self._fitness >= child.cost
        if is_no_better.any():
            place = np.argmax(np.where(is_no_better, n_shared, -1))
            self._genomes[place] = genome[0]
            self._fitness[place] = child.cost

    def _polish(self, medians: Ints) -> None:
        best = self._best
        # While the population is empty, even medians that do not beat the incumbent are wanted, as its first member.
        if len(self._genomes) and listed_cost(best.lists, medians) >= best.cost:
            return
        lists_changed = True
        while lists_changed:
            self._check_deadline_if_large()
            child = improve(best.lists, self._rules, medians, self._stop)
            if child is None:
                return
            best.evaluations += 1
            medians = child.medians
            lists_changed = best.offer(medians)
        assert child is not None
        self._admit(child)

    def _follow_lists(self) -> None:
        self._evaluate_population()
        multipliers = None
        if self._only_multipliers:
            multipliers = self.branch_and_bound.multipliers
        self._restart_bound(multipliers)

    def _evaluate_population(self) -> None:
        """Cost every member on the present lists."""
        self._fitness = np.array([listed_cost(self._best.lists, medians) for medians in self._mapper(self._genomes)])
