"""A genetic algorithm whose genomes are the subsets themselves, after Correa et al. (2001)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import compiled
from gpuge.errors import require_number
from gpuge.evaluation import Evaluator
from gpuge.search.core.context import Context
from gpuge.search.core.driver import Standing, run_generations
from gpuge.search.core.run_result import RunResult, State, as_state, restored_results
from gpuge.search.core.streams import below, make_streams, uniform
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.search.evolution.operators import select
from gpuge.system.memory import require_memory


@dataclass(frozen=True)
class GA(BatchSearch):
    """Parents trade the sites that they do not share. Offspring replace the worst, and no twin survives."""

    name: ClassVar[str] = "ga"

    mutation: float = 0.5  # The chance that an offspring swaps a median for a random site.

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("search.mutation", self.mutation, 0, 1)

    def run(self, context: Context) -> list[RunResult]:
        last = self.last_generation(context)
        size = self.population_size
        require_memory(
            24 * len(context.seeds) * size * context.model.p, "the population", "lower runs or search.population_size"
        )
        evaluate = context.make_evaluator(len(context.seeds) * size * (last + 1))
        earlier = restored_results(context.restored, len(context.seeds))
        runs = [_Run(self, context, evaluate, *start) for start in zip(context.seeds, earlier, strict=True)]
        return run_generations(context, _Lockstep(runs, last))


class _Lockstep:
    """The stepper of `ga`, whose runs are always at the same generation."""

    def __init__(self, runs: list["_Run"], last_generation: float) -> None:
        self._runs = runs
        self._last_generation = last_generation

    def goes_on(self) -> bool:
        return self._runs[0].generation < self._last_generation

    def step(self) -> Standing:
        for run in self._runs:
            run.step()
        done = self._runs[0].generation / self._last_generation
        return Standing(done, min(float(run.fitness[0]) for run in self._runs))

    def state(self) -> State:
        return as_state(self.results())

    def results(self) -> list[RunResult]:
        return [run.result() for run in self._runs]


class _Run:
    def __init__(
        self, settings: GA, context: Context, evaluate: Evaluator, seed: int, earlier: RunResult | None
    ) -> None:
        self._settings = settings
        self._context = context
        self._evaluate = evaluate
        self._stream = make_streams([seed])[0]
        rng = np.random.default_rng(seed)
        self._medians = np.empty((0, context.model.p), np.int32)
        self.fitness = np.empty(0)
        self._history: list[list[float]] = earlier.history[:-1].tolist() if earlier else []
        founders = np.array([context.random_solution(rng) for _ in range(settings.population_size)])
        if earlier:
            founders[0] = earlier.medians
        self._admit(founders)
        self._first = earlier.first if earlier else self._medians[0]

    @property
    def generation(self) -> int:
        return len(self._history) - 1

    def step(self) -> None:
        size = self._settings.population_size
        rate = float(self._settings.mutation)
        sites = self._context.model.n_sites
        self._admit(_breed(self._medians, self.fitness, size, rate, sites, self._stream))

    def _admit(self, offspring: Ints) -> None:
        # Fitness is exact, so twins have equal fitness; one of each value survives.
        fitness, places = np.unique(np.concatenate([self._evaluate(offspring), self.fitness]), return_index=True)
        self._medians = np.concatenate([offspring, self._medians])[places[: len(offspring)]]
        self.fitness = fitness[: len(offspring)]
        self._history.append([len(self._history), self._context.deadline.elapsed, fitness[0]])

    def result(self) -> RunResult:
        evaluations = len(self._history) * self._settings.population_size
        return RunResult(self._medians[0], np.array(self._history), evaluations, first=self._first)


@compiled
def _breed(medians: Ints, fitness: Floats, count: int, mutation: float, sites: int, stream: Words) -> Ints:
    p = medians.shape[1]
    parents = np.empty(2 * count, np.int64)
    select(fitness, 2, stream, parents)
    offspring = np.empty((count, p), np.int32)
    spare = np.empty(p, np.int32)
    held = np.zeros(sites, np.int8)
    for number in range(count):
        child = offspring[number]
        mother = medians[parents[2 * number]]
        father = medians[parents[2 * number + 1]]
        for site in mother:
            held[site] = 1
        left = 0
        for site in father:
            held[site] += 1
            if held[site] == 1:
                spare[left] = site
                left += 1
        traded = uniform(stream)
        for k in range(p):
            child[k] = mother[k]
            if held[mother[k]] == 1 and uniform(stream) < traded:
                pick = below(stream, left)
                left = left - 1
                child[k], spare[pick] = spare[pick], spare[left]
        for k in range(p):
            held[mother[k]] = held[father[k]] = 0
        if uniform(stream) < mutation:
            newcomer = below(stream, sites)
            if not (child == newcomer).any():
                child[below(stream, p)] = newcomer
    return offspring
