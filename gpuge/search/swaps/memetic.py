"""Grammar evolution with local search, side by side with the lower bound that guides it and judges it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.cliques import find_cliques
from gpuge.bounds.prover import Bound, Prover
from gpuge.bounds.subproblem import Relaxation
from gpuge.errors import require_whole
from gpuge.grammar import RuleMapper, SubsetMapper
from gpuge.neighbours.lists import listed_cost
from gpuge.problem.rules import OPEN, obeys
from gpuge.search.swaps.incumbent import Incumbent
from gpuge.search.swaps.interchange import make_answer
from gpuge.search.swaps.list_search import ListSearch, run_on_lists
from gpuge.search.swaps.offspring import Mapper, Offspring, improve, make_core, make_offspring
from gpuge.search.swaps.recombination import splice
from gpuge.search.task import Task, Trace
from gpuge.threads import in_parallel


@dataclass(frozen=True)
class Memetic(ListSearch):
    """Offspring are improved by swaps, then written back into genomes through the grammar's inverse map."""

    name: ClassVar[str] = "memetic"
    takes_rules: ClassVar[bool] = True

    population_size: int = 12
    offspring: int = 8  # In a generation; they are made side by side.

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("search.population_size", self.population_size, 2)
        require_whole("search.offspring", self.offspring, 1)

    def run(self, task: Task) -> list[Trace]:
        return run_on_lists(self, task, partial(_Run, self, task))


class _Run:
    def __init__(self, settings: Memetic, task: Task, best: Incumbent, rng: np.random.Generator) -> None:
        self._settings, self._best, self._rng, self._stop = settings, best, rng, task.deadline.flag
        self._rules, p = task.problem.rules, task.problem.p
        self._mapper: Mapper = (
            RuleMapper(self._rules, p) if self._rules.active else SubsetMapper(task.problem.n_sites, p)
        )
        self._cliques = find_cliques(self._rules)
        self._genomes, self._fitness = np.empty((0, task.problem.p), np.int32), np.empty(0)
        self._unimproved = 0
        self.bound = Bound(0.0, whole=False)
        self._polish(best.medians)
        task.deadline.check()
        self._restart_proof()

    def step(self) -> None:
        best, cost = self._best, self._best.cost
        jobs: list[Callable[[], Any]] = [] if self._prover.branching else [partial(self._prover.raise_root, cost)]
        outcomes = in_parallel(lambda job: job(), jobs + self._breeding_jobs())
        offspring: list[Offspring] = [child for child in outcomes[len(jobs) :] if child]
        found: list[Ints] = outcomes[0] if jobs else []
        best.evaluations += len(offspring)

        lists, champion = best.lists, best.medians
        for child in offspring:
            self._admit(child)
            spliced = splice(lists, champion, child.medians)
            if obeys(self._rules, spliced):
                champion = spliced
            else:
                found += [spliced, child.medians]
        for medians in [*found, champion]:
            self._polish(medians)
        if best.lists is lists and not jobs and best.cost == cost:
            # The longer the answer stands, the more of the work goes into proving it.
            work = (len(lists.site) + sum(child.work for child in offspring)) * min(1 + self._unimproved, 64) / 4
            for medians in self._prover.branch(cost, work):
                self._polish(medians)
        self._unimproved = self._unimproved + 1 if best.cost == cost else 0
        if best.lists is lists:
            self.bound = max(self._prover.bound(best.cost), self.bound)
        else:
            self._restart_proof()

    def _breeding_jobs(self) -> list[Callable[[], Offspring | None]]:
        root, p = self._prover.root, self._mapper.p
        if not root.work:
            return []
        kept = np.concatenate([self._best.medians, self._mapper(self._genomes).ravel()])
        size = int((3 * p + 50) * (1 + self._unimproved / 20))
        usage = np.where(root.status == OPEN, 1, root.dual.usage)
        core = make_core(self._best.lists, usage, root.dual.savings, kept, size)
        jobs: list[Callable[[], Offspring | None]] = []
        for number in range(self._settings.offspring):
            seeded = len(self._genomes) < min(4, self._settings.population_size) or number % 3 == 1
            parents = None if seeded else self._genomes[self._select()]
            seed = int(self._rng.integers(2**63))
            jobs.append(partial(make_offspring, core, self._rules, self._mapper, parents, seed, self._stop))
        return jobs

    def _select(self) -> Ints:
        """Two different parents, the fittest of three."""
        rivals = self._rng.choice(len(self._fitness), min(3, len(self._fitness)), replace=False)
        return rivals[np.argsort(self._fitness[rivals], kind="stable")[:2]]

    def _admit(self, child: Offspring) -> None:
        """Diversity control: a newcomer replaces the most similar of those worse than itself, and no twin enters."""
        genome = self._mapper.inverse(child.medians[None])
        shared = np.isin(self._mapper(self._genomes), child.medians, kind="table").sum(axis=1)
        if (shared == self._mapper.p).any():
            return
        if len(self._genomes) < self._settings.population_size:
            self._genomes, self._fitness = np.vstack([self._genomes, genome]), np.append(self._fitness, child.cost)
        elif (worse := self._fitness >= child.cost).any():
            place = np.argmax(np.where(worse, shared, -1))
            self._genomes[place], self._fitness[place] = genome[0], child.cost

    def _polish(self, medians: Ints) -> None:
        """Offer medians that may beat the best, after a descent over all sites."""
        best = self._best
        if len(self._genomes) and listed_cost(best.lists, medians) >= best.cost:
            return
        changed = True
        while changed:
            child = improve(best.lists, self._rules, medians, self._stop)
            if child is None:
                return
            best.evaluations += 1
            medians, changed = child.medians, best.offer(child.medians)
        assert child is not None
        self._admit(child)

    def _restart_proof(self) -> None:
        """Start from the present lists: a proof on shorter ones might never reach the best answer's cost."""
        lists = self._best.lists
        self._fitness = np.array([listed_cost(lists, medians) for medians in self._mapper(self._genomes)])
        answer = make_answer(lists, self._best.medians, self._rules)
        nearest, second = (lists.cost[lists.start[:-1] + rank] for rank in (answer.first, answer.second))
        self._prover = Prover(
            lists, Relaxation(self._mapper.p, self._rules, self._cliques), nearest, second, self._stop
        )
        self.bound = max(self._prover.bound(self._best.cost), self.bound)
