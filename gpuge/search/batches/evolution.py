"""The loop of grammar evolution (section 3 of the paper), with all runs in lockstep."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import compiled, parallel, prange, share
from gpuge.errors import InputError
from gpuge.grammar import ChristiansenGrammar, ContextFreeGrammar, RuleMapper
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.grammar.mapper import map_subsets
from gpuge.memory import require_memory
from gpuge.search.batches.operators import Operators, breed, randomise
from gpuge.search.batches.population import Population, keep_best, keep_elite
from gpuge.search.streams import make_streams
from gpuge.search.task import State, Task, Trace
from gpuge.threads import in_parts

_NANOSECONDS_PER_CODON = 15  # To breed and map it.


class Plan(NamedTuple):
    population_size: int
    elite: int
    genome_length: int
    operators: Operators
    grammar: ContextFreeGrammar | ChristiansenGrammar | None
    restart_every: int | None


class Evolution:
    def __init__(self, plan: Plan, task: Task, generations: float) -> None:
        self._task, self._plan, self._elite = task, plan, plan.elite
        runs, size, n, p = len(task.seeds), plan.population_size, task.problem.n_sites, task.problem.p
        length = plan.genome_length
        codons = max(p, length + max(4, length // 5))  # Room for fusion.
        self._mapper: RuleMapper | InterpretedMapper | None = None  # None is the paper's, which breeding runs itself.
        if plan.grammar is not None:
            self._mapper = InterpretedMapper(plan.grammar, task.problem.sites.all_ids(n), p, task.deadline.check)
        elif task.problem.rules.active:
            self._mapper = RuleMapper(task.problem.rules, p)
        require_memory(
            8 * runs * size * (codons + p + 8),
            f"a population of {runs:,} runs by {size:,} individuals",
            "lower runs or search.population_size",
        )
        self._evaluate = task.make_evaluator(runs * size * (generations + 1))
        self._operators = plan.operators
        self._streams = make_streams(task.seeds)
        self._population, self._successor = (Population.empty(runs, size, codons, length) for _ in range(2))
        self._offspring = np.empty((runs, size - plan.elite, p), np.int32)
        self._best_medians, self.best_fitness = np.zeros((runs, p), np.int32), np.full(runs, np.inf)
        self._history: list[Floats] = []

        self._evaluations = 0
        if task.restored:
            self._restore(task.restored)
            return
        self._found()
        if isinstance(self._mapper, InterpretedMapper) and np.isinf(self.best_fitness).any():
            raise InputError(
                f"search.grammar derived no word from any of {size} random genomes: {self._mapper.last_failure}; "
                "make its recursion end, or raise search.genome_length"
            )

    @property
    def generation(self) -> int:
        return len(self._history) - 1

    def step(self) -> None:
        if self._plan.restart_every and len(self._history) % self._plan.restart_every == 0:
            self._found()
        else:
            self._breed()

    def _found(self) -> None:
        """Start from random genomes."""
        new, problem = self._successor, self._task.problem
        founders = np.empty((*new.fitness.shape, problem.p), np.int32)
        new.lengths[:] = self._plan.genome_length
        for run, stream in enumerate(self._streams):
            randomise(new.genomes[run], self._operators, stream)
            map_subsets(new.genomes[run], new.lengths[run], problem.n_sites, founders[run])
        if isinstance(self._mapper, RuleMapper) and self._task.witness is not None:
            # Under tight rules no random genome may derive a word.
            new.genomes[:, 0, : problem.p], new.lengths[:, 0] = self._mapper.inverse([self._task.witness]), problem.p
        new.fitness[:] = self._cost(new, founders)
        self._population, self._successor = new, self._population

    def _breed(self) -> None:
        old, new = self._population, self._successor
        work = new.genomes.size * _NANOSECONDS_PER_CODON
        n = self._task.problem.n_sites
        in_parts(_breed_runs, work, old, new, self._operators, self._streams, n, self._offspring)
        new.fitness[:, self._elite :] = self._cost(new, self._offspring)
        keep_elite(old, new, self._elite)
        self._population, self._successor = new, old

    def _cost(self, group: Population, medians: Ints) -> Floats:
        """Cost the last individuals of `group`, whose medians[runs, individuals, p] are given, in one call."""
        rows = medians.reshape(-1, medians.shape[2])
        if self._mapper is None:
            fitness = self._evaluate(rows)
        else:
            last = slice(-medians.shape[1], None)
            rows[:] = self._mapper(group.genomes[:, last].reshape(len(rows), -1), group.lengths[:, last].ravel())
            derived, fitness = rows[:, 0] >= 0, np.full(len(rows), np.inf)
            fitness[derived] = self._evaluate(rows[derived])
        fitness = fitness.reshape(medians.shape[:2])
        keep_best(medians, fitness, self._best_medians, self.best_fitness)
        self._history.append(np.concatenate([[self._task.deadline.elapsed], self.best_fitness]))
        self._evaluations += medians.shape[1]
        self._settled_streams = self._streams.copy()  # A generation that is cut short must not count.
        return fitness

    def state(self) -> State:
        """All that the next generation depends on."""
        return self._population._asdict() | {
            "streams": self._settled_streams,
            "best_medians": self._best_medians,
            "history": np.array(self._history),
            "evaluations": self._evaluations,
        }

    def _restore(self, state: State) -> None:
        self._population = Population(*(state[name] for name in Population._fields))
        self._streams, self._settled_streams = state["streams"].copy(), state["streams"]
        self._history, self._evaluations = list(state["history"]), int(state["evaluations"])
        self._best_medians, self.best_fitness = state["best_medians"], state["history"][-1, 1:].copy()

    def traces(self) -> list[Trace]:
        seconds, *objectives = np.array(self._history).T
        return [
            Trace(medians, np.column_stack([np.arange(len(seconds)), seconds, best]), self._evaluations)
            for medians, best in zip(self._best_medians, objectives, strict=True)
        ]


@parallel
def _breed_runs(
    parts: int, old: Population, new: Population, operators: Operators, streams: Words, n: int, medians: Ints
) -> None:
    if parts == 1:
        _breed_share(parts - 1, parts, old, new, operators, streams, n, medians)
        return
    for part in prange(parts):
        _breed_share(int(np.int64(part)), parts, old, new, operators, streams, n, medians)


@compiled
def _breed_share(
    part: int, parts: int, old: Population, new: Population, operators: Operators, streams: Words, n: int, medians: Ints
) -> None:
    """Breed into the places after the elite, and map the offspring to medians[runs, offspring, p]."""
    elite = new.genomes.shape[1] - medians.shape[1]
    for run in range(*share(len(streams), part, parts)):
        children, sizes = new.genomes[run, elite:], new.lengths[run, elite:]
        breed(old.genomes[run], old.lengths[run], old.fitness[run], operators, streams[run], children, sizes)
        map_subsets(children, sizes, n, medians[run])
