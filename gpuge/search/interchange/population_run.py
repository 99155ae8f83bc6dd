"""The memetic search on whole answers: a population of genomes."""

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

# The spare sites give a small p some choice too.
_CORE_PER_MEDIAN = 3
_CORE_SPARE = 50
_GENERATIONS_TO_WIDEN = 20  # So many without a gain add the core's first size again.


def _core_size(p: int, breadth: int, unimproved: int) -> int:
    """Swaps are quick among a few promising sites. The longer the best answer stands, the likelier one is missing."""
    return int((_CORE_PER_MEDIAN * p + _CORE_SPARE) * (breadth + unimproved / _GENERATIONS_TO_WIDEN))


class PopulationRun(GuidedRun):
    def __init__(
        self,
        size: int,
        offspring: int,
        context: Context,
        best: ListIncumbent,
        rng: np.random.Generator,
        bound_start: BoundStart,
    ) -> None:
        rules = context.model.rules
        p = context.model.p
        self._size = size
        self._offspring = offspring
        self._mapper: Mapper = RuleMapper(rules, p) if rules.active else SubsetMapper(context.model.n_sites, p)
        self._genomes = np.empty((0, p), np.int32)
        self._fitness = np.empty(0)
        super().__init__(context, best, rng, bound_start)
        self._cost_population()

    def _core(self, breadth: int = 1) -> Core:
        kept = np.concatenate([self._best.medians, self._mapper(self._genomes).ravel()])
        size = _core_size(self._p, breadth, self._unimproved)
        return make_core(
            self._best.lists, self.primal_estimate, self.branch_and_bound.root.dual.negated_reduced_costs, kept, size
        )

    def _breeding_jobs(self) -> list[Job]:
        if not self.branch_and_bound.root.work:
            return []
        core = self._core()
        jobs: list[Job] = []
        for number in range(self._offspring):
            seeded = len(self._genomes) < min(4, self._size) or number % 3 == 1
            parents = None if seeded else self._genomes[self._select()]
            seed = int(self._rng.integers(2**63))
            jobs.append(partial(make_offspring, core, self._rules, self._mapper, parents, seed, self._stop))
        return jobs

    def _absorb(self, offspring: list[Offspring | None], found: list[Ints]) -> float:
        children = list(filter(None, offspring))
        best = self._best
        best.evaluations += len(children)
        champion = best.medians
        for child in children:
            self._check_if_large()
            self._admit(child)
            spliced = partition_crossover(best.lists, champion, child.medians)
            if satisfies(self._rules, spliced):
                champion = spliced
            else:
                found += [spliced, child.medians]
        for medians in [*found, champion]:
            self._polish(medians)
        return sum(child.work for child in children)

    def _select(self) -> Ints:
        """Two different parents, the fittest of three."""
        rivals = self._rng.choice(len(self._fitness), min(3, len(self._fitness)), replace=False)
        return rivals[np.argsort(self._fitness[rivals], kind="stable")[:2]]

    def _admit(self, child: Offspring) -> None:
        """Diversity control: a newcomer replaces the most similar of those worse than itself, and no twin enters."""
        genome = self._mapper.inverse(child.medians[None])
        shared = np.isin(self._mapper(self._genomes), child.medians, kind="table").sum(axis=1)
        if (shared == self._p).any():
            return
        if len(self._genomes) < self._size:
            self._genomes, self._fitness = np.vstack([self._genomes, genome]), np.append(self._fitness, child.cost)
        elif (worse := self._fitness >= child.cost).any():
            place = np.argmax(np.where(worse, shared, -1))
            self._genomes[place] = genome[0]
            self._fitness[place] = child.cost

    def _polish(self, medians: Ints) -> None:
        best = self._best
        if len(self._genomes) and listed_cost(best.lists, medians) >= best.cost:
            return
        changed = True
        while changed:
            self._check_if_large()
            child = improve(best.lists, self._rules, medians, self._stop)
            if child is None:
                return
            best.evaluations += 1
            medians = child.medians
            changed = best.offer(child.medians)
        assert child is not None
        self._admit(child)

    def _follow_lists(self) -> None:
        self._cost_population()
        self._restart_proof(self.branch_and_bound.multipliers if self._only_multipliers else None)

    def _cost_population(self) -> None:
        self._fitness = np.array([listed_cost(self._best.lists, medians) for medians in self._mapper(self._genomes)])
