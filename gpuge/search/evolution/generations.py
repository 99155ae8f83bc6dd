"""The generation loop of grammatical evolution (section 3 of the paper), with all runs in lockstep."""

from collections.abc import Callable
from functools import partial
from itertools import chain

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError
from gpuge.evaluation.reduction import Pending
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.search.core.context import Context
from gpuge.search.core.controls import Generation
from gpuge.search.core.driver import Standing, run_generations
from gpuge.search.core.run_result import RunResult, State, first_medians
from gpuge.search.evolution.run_group import EvolutionPlan, RunGroup
from gpuge.system.memory import require_memory
from gpuge.threads import blocks


def evolve(plan: EvolutionPlan, context: Context, last_generation: float) -> list[RunResult]:
    """Return the result of a run of the plan for each seed, up to that generation."""
    return run_generations(context, Evolution(plan, context, last_generation))


class Evolution:
    """The stepper of `ge`, `cge` and `cge_large`.

    On a GPU the runs form two run groups, so that one is bred while the other is evaluated. Each run has a separate
    random stream, and so gives the same results in any group.
    """

    def __init__(self, plan: EvolutionPlan, context: Context, last_generation: float) -> None:
        self._plan = plan
        self._context = context
        self._last_generation = last_generation
        runs = len(context.seeds)
        size = plan.population_size
        # An estimate: two generations of int32 codons, the medians, and a few further numbers for each individual.
        require_memory(
            8 * runs * size * (plan.max_codons + context.model.p + 8),
            f"a population of {runs:,} runs by {size:,} individuals",
            "lower runs or search.population_size",
        )
        self._evaluate = context.make_evaluator(runs * size * (last_generation + 1))
        runs_per_group = runs
        if context.backend.on_gpu:
            runs_per_group = -(-runs // 2)
        groups = blocks(runs, runs_per_group)
        start_evaluation: Callable[[Ints], Pending] = self._evaluate_later
        if len(groups) > 1:
            start_evaluation = self._evaluate.start
        self._run_groups = [RunGroup(plan, context, context.seeds[group], start_evaluation) for group in groups]
        # A row for each generation holds the seconds elapsed, and then each run's best fitness so far.
        self._history: list[Floats] = []
        self._evaluations = 0  # This counts those of one run.
        if context.restored:
            self._restore(context.restored, groups)
        else:
            self._initialise()

    def _restore(self, state: State, groups: list[slice]) -> None:
        """Resume from a checkpoint. `groups` gives the runs of each run group."""
        self._history = list(state["history"])
        self._evaluations = int(state["evaluations"])
        for run_group, group in zip(self._run_groups, groups, strict=True):
            run_group.restore(state, group)
        self._first_medians = first_medians(state)

    def _initialise(self) -> None:
        """Evaluate the initial populations, and refuse a user's grammar if it derives no word in one of them."""
        mapper = self._plan.mapper
        size = self._plan.population_size
        self._next_generation()
        self._first_medians = self._best_medians  # The best of generation 0, which the result reports.
        if isinstance(mapper, InterpretedMapper) and np.isinf(self.best_fitness).any():
            raise InputError(
                f"search.grammar derived no word from any of {size} random genomes: {mapper.last_failure}; "
                "make its recursion end, or raise search.genome_length"
            )

    def _evaluate_later(self, medians: Ints) -> Pending:
        """Return a function that evaluates medians[individuals, p] only when it is called."""
        return partial(self._evaluate, medians)

    @property
    def generation(self) -> int:
        return len(self._history) - 1

    @property
    def best_fitness(self) -> Floats:
        """Return each run's best fitness so far, as an array [runs]."""
        return self._history[-1][1:]

    @property
    def _best_medians(self) -> Ints:
        """Return each run's best solution so far, as an array [runs, p]."""
        return np.concatenate([run_group.best_medians for run_group in self._run_groups])

    def goes_on(self) -> bool:
        return self.generation < self._last_generation

    def step(self) -> Standing:
        self._next_generation()
        return Standing(self.generation / self._last_generation, float(self.best_fitness.min()))

    def _next_generation(self) -> None:
        """Advance every run by one generation.

        If a mapper gives up for lack of time, the run groups are still all at the same generation.
        """
        generation = self.generation + 1
        first, *others = self._run_groups
        for run_group in self._run_groups:
            run_group.submit(self._starts_afresh(generation), self._progress(generation))
        self._evaluations += first.collect()
        try:
            # The first group breeds its next generation while the GPU still evaluates the others.
            if others and 0 < generation < self._last_generation:
                first.submit(self._starts_afresh(generation + 1), self._progress(generation + 1))
        finally:
            for run_group in others:
                run_group.collect()
            bests = (run_group.best_fitness for run_group in self._run_groups)
            self._history.append(np.concatenate([[self._context.deadline.elapsed], *bests]))
        self._show_populations()

    def _show_populations(self) -> None:
        """Pass each run's population to the user's `on_generation`, if there is one."""
        if on_generation := self._context.controls.on_generation:
            populations = chain.from_iterable(run_group.populations() for run_group in self._run_groups)
            for run, (medians, fitness) in enumerate(populations):
                on_generation(Generation(run, self.generation, self._evaluations, medians, fitness))

    def _starts_afresh(self, generation: int) -> bool:
        """Return whether this generation is an initial population: the first, or that of a restart."""
        every = self._plan.restart_every
        if every:
            return generation % every == 0
        return generation == 0

    def _progress(self, generation: int) -> float:
        """Return how far a generation lies from the latest initial population to the next, or to the nearest limit."""
        if self._starts_afresh(generation):
            return 0.0
        start = 0
        end = self._last_generation
        if every := self._plan.restart_every:
            start = generation - generation % every
            end = min(end, start + every)
        deadline = self._context.deadline
        # On a GPU a generation is bred ahead, before the one at `start` may have its row in the history.
        seconds_spent = deadline.elapsed - self._history[min(start, self.generation)][0]
        share_of_time = 1.0
        if seconds_left := deadline.left:
            share_of_time = seconds_spent / (seconds_spent + seconds_left)
        return float(max((generation - start) / (end - start), share_of_time))

    def state(self) -> State:
        """Return all that the next generation depends on."""
        parts = [run_group.state() for run_group in self._run_groups]
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        joined["first_medians"] = self._first_medians
        return joined | {"history": np.array(self._history), "evaluations": self._evaluations}

    def results(self) -> list[RunResult]:
        seconds, *objectives = np.array(self._history).T
        generations = np.arange(len(seconds))
        return [
            RunResult(medians, np.column_stack([generations, seconds, best]), self._evaluations, first=first)
            for medians, best, first in zip(self._best_medians, objectives, self._first_medians, strict=True)
        ]
