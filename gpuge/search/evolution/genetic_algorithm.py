"""A genetic algorithm whose genomes are the subsets themselves, after Correa et al. (2001)."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from gpuge.arrays import Ints, Words
from gpuge.compiled import compiled
from gpuge.errors import InputError, require_number
from gpuge.evaluation import Evaluator
from gpuge.grammar import RuleMapper
from gpuge.search.core.context import Context
from gpuge.search.core.controls import Generation
from gpuge.search.core.driver import Standing, run_generations
from gpuge.search.core.run_result import RunResult, State, as_state, restored_results
from gpuge.search.core.streams import below, make_streams, uniform
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.search.evolution.repair import with_allowed_sites, within_the_rules
from gpuge.system.memory import require_memory

_TOURNAMENT = 2  # Parents are chosen by binary tournaments.


@dataclass(frozen=True)
class GA(BatchSearch):
    """A genetic algorithm in which parents exchange the sites that they do not share.

    Offspring replace the worst individuals, and no duplicate survives. Under rules, the grammar of `cge` repairs them.
    """

    name: ClassVar[str] = "ga"

    mutation: Any = 0.5  # With this probability an offspring swaps a median for a random site.
    crossover: Any = field(default=None, kw_only=True)  # A user's function, in place of the exchange of sites.

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("search.mutation", self.rate("mutation"), 0, 1)
        if self.crossover is not None and not callable(self.crossover):
            raise InputError("search=ga always crosses, and has no rate; search.crossover must be a function or None")

    def run(self, context: Context) -> list[RunResult]:
        last = self.last_generation(context)
        size = self.population_size
        require_memory(
            24 * len(context.seeds) * size * context.model.p, "the population", "lower runs or search.population_size"
        )
        evaluate = context.make_evaluator(len(context.seeds) * size * (last + 1))
        earlier = restored_results(context.restored, len(context.seeds))
        runs = [
            _Run(self, context, evaluate, seed, result) for seed, result in zip(context.seeds, earlier, strict=True)
        ]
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
    """The population of one seed, sorted by fitness with the best first.

    A run that resumes from an `earlier` result draws its seed's initial population again, and puts that result's
    solution into it. Only the best solution is checkpointed, not the population.
    """

    def __init__(
        self, settings: GA, context: Context, evaluate: Evaluator, seed: int, earlier: RunResult | None
    ) -> None:
        self._settings = settings
        self._context = context
        self._evaluate = evaluate
        self._number = context.seeds.index(seed)
        self._stream = make_streams([seed])[0]
        rng = np.random.default_rng(seed)
        self._medians = np.empty((0, context.model.p), np.int32)
        self.fitness = np.empty(0)
        self._history: list[list[float]] = []  # A row is a generation, the seconds elapsed and the best fitness.
        model = context.model
        subsets = [rng.choice(model.n_sites, model.p, replace=False) for _ in range(settings.population_size)]
        initial_population = self._repaired(np.array(subsets, np.int32))
        if (initial := settings.initial_medians(context)) is not None:
            initial_population[-len(initial) :] = initial
        if earlier:
            self._history = earlier.history[:-1].tolist()
            initial_population[0] = earlier.medians
        self._select_survivors(initial_population)
        self._first = self._medians[0]
        if earlier:
            self._first = earlier.first

    @property
    def generation(self) -> int:
        return len(self._history) - 1

    def step(self) -> None:
        size = self._settings.population_size
        user = self._settings.user_operators
        sites = self._context.model.n_sites
        stream = self._stream
        mating_pool = self._medians
        parents = user.parents(self.fitness, 2 * size, _TOURNAMENT, stream)
        if user.crossover:  # Each child is then crossed with itself, which changes nothing, before it mutates.
            mating_pool = self._repaired(user.crossed(np.sort(mating_pool), parents, sites, stream))
            parents = np.arange(size).repeat(2)
        offspring = _breed(mating_pool, parents, float(self._settings.rate("mutation")), sites, stream)
        if user.mutation:
            offspring = user.mutated(np.sort(offspring), sites, stream)
        self._select_survivors(self._repaired(offspring))

    def _repaired(self, medians: Ints) -> Ints:
        """Return medians[individuals, p] as solutions. Only rules or a user's operators can have spoilt any."""
        model = self._context.model
        if model.rules.active or any(self._settings.user_operators):
            medians = with_allowed_sites(medians, model.rules.status, self._stream)
        if self._context.feasible_start is not None:
            medians = within_the_rules(medians, RuleMapper(model.rules, model.p), self._context.feasible_start)
        return medians

    def _select_survivors(self, offspring: Ints) -> None:
        """Evaluate offspring[individuals, p], and keep at most that many of the best of them and the population."""
        # Fitness is exact, so duplicates have equal fitness; one individual of each value survives.
        all_fitness = np.concatenate([self._evaluate(offspring), self.fitness])
        fitness, places = np.unique(all_fitness, return_index=True)
        survivors = places[: len(offspring)]
        self._medians = np.concatenate([offspring, self._medians])[survivors]
        self.fitness = fitness[: len(offspring)]
        self._history.append([len(self._history), self._context.deadline.elapsed, fitness[0]])
        if on_generation := self._context.controls.on_generation:
            population = np.sort(self._medians), self.fitness.copy()
            on_generation(Generation(self._number, self.generation, self._evaluations, *population))

    @property
    def _evaluations(self) -> int:
        return len(self._history) * self._settings.population_size

    def result(self) -> RunResult:
        return RunResult(self._medians[0], np.array(self._history), self._evaluations, first=self._first)


@compiled
def _breed(medians: Ints, parents: Ints, mutation: float, n_sites: int, stream: Words) -> Ints:
    """Return offspring[count, p] of medians[individuals, p], a child for each pair in parents[2 * count].

    A child starts as a copy of its mother. Each median that the father lacks is exchanged, at a rate drawn for that
    child, for a random one that only he has. With probability `mutation`, a random site then replaces a median, unless
    the child already has that site.
    """
    p = medians.shape[1]
    count = len(parents) // 2
    offspring = np.empty((count, p), np.int32)
    father_only = np.empty(p, np.int32)
    holders = np.zeros(n_sites, np.int8)  # This counts the parents that have each site.
    for number in range(count):
        child = offspring[number]
        mother = medians[parents[2 * number]]
        father = medians[parents[2 * number + 1]]
        for site in mother:
            holders[site] = 1
        n_father_only = 0
        for site in father:
            holders[site] += 1
            if holders[site] == 1:
                father_only[n_father_only] = site
                n_father_only += 1
        exchange_rate = uniform(stream)
        for k in range(p):
            child[k] = mother[k]
            if holders[mother[k]] == 1 and uniform(stream) < exchange_rate:
                pick = below(stream, n_father_only)
                n_father_only = n_father_only - 1
                child[k] = father_only[pick]
                father_only[pick] = father_only[n_father_only]
        for k in range(p):
            holders[mother[k]] = 0
            holders[father[k]] = 0
        if uniform(stream) < mutation:
            entering = below(stream, n_sites)
            if not (child == entering).any():
                child[below(stream, p)] = entering
    return offspring
