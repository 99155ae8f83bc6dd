"""The loop of grammar evolution (section 3 of the paper), with all runs in lockstep."""

from functools import partial

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError
from gpuge.evaluation.reduction import Pending
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.search.core.context import Context
from gpuge.search.core.driver import Standing, run_generations
from gpuge.search.core.run_result import RunResult, State, first_medians
from gpuge.search.evolution.run_group import Plan, RunGroup
from gpuge.system.memory import require_memory
from gpuge.threads import blocks


def evolve(plan: Plan, context: Context, last_generation: float) -> list[RunResult]:
    """Run the plan for each seed, up to that generation."""
    return run_generations(context, Evolution(plan, context, last_generation))


class Evolution:
    """On a GPU the runs form two cohorts, so that one is bred while the other is costed.

    A run has its own random stream, and so gives the same results in any cohort.
    """

    def __init__(self, plan: Plan, context: Context, last_generation: float) -> None:
        self._plan = plan
        self._context = context
        self._last_generation = last_generation
        runs = len(context.seeds)
        size = plan.population_size
        require_memory(
            8 * runs * size * (plan.codons + context.model.p + 8),
            f"a population of {runs:,} runs by {size:,} individuals",
            "lower runs or search.population_size",
        )
        self._evaluate = context.make_evaluator(runs * size * (last_generation + 1))
        groups = blocks(runs, -(-runs // 2) if context.backend.on_gpu else runs)
        cost = self._evaluate.start if len(groups) > 1 else self._cost_later
        self._run_groups = [RunGroup(plan, context, context.seeds[group], cost) for group in groups]
        self._history: list[Floats] = []
        self._evaluations = 0
        if context.restored:
            self._history = list(context.restored["history"])
            self._evaluations = int(context.restored["evaluations"])
            for run_group, group in zip(self._run_groups, groups, strict=True):
                run_group.restore(context.restored, group)
            self._first_medians = first_medians(context.restored)
            return
        self._next_generation()
        self._first_medians = self._best_medians
        if isinstance(plan.mapper, InterpretedMapper) and np.isinf(self.best_fitness).any():
            raise InputError(
                f"search.grammar derived no word from any of {size} random genomes: {plan.mapper.last_failure}; "
                "make its recursion end, or raise search.genome_length"
            )

    def _cost_later(self, medians: Ints) -> Pending:
        return partial(self._evaluate, medians)

    @property
    def generation(self) -> int:
        return len(self._history) - 1

    @property
    def best_fitness(self) -> Floats:
        """[runs]"""
        return self._history[-1][1:]

    @property
    def _best_medians(self) -> Ints:
        """[runs, p]"""
        return np.concatenate([run_group.best_medians for run_group in self._run_groups])

    def goes_on(self) -> bool:
        return self.generation < self._last_generation

    def step(self) -> Standing:
        self._next_generation()
        return Standing(self.generation / self._last_generation, float(self.best_fitness.min()))

    def _next_generation(self) -> None:
        """One generation. If a mapper gives up for lack of time, all cohorts are still at one generation."""
        generation = self.generation + 1
        (first, *others) = self._run_groups
        for run_group in self._run_groups:
            run_group.launch(self._is_founding(generation))
        self._evaluations += first.land()
        try:
            if others and 0 < generation < self._last_generation:
                first.launch(self._is_founding(generation + 1))
        finally:
            for run_group in others:
                run_group.land()
            bests = (run_group.best_fitness for run_group in self._run_groups)
            self._history.append(np.concatenate([[self._context.deadline.elapsed], *bests]))

    def _is_founding(self, generation: int) -> bool:
        every = self._plan.restart_every
        if every:
            return generation % every == 0
        return generation == 0

    def state(self) -> State:
        """All that the next generation depends on."""
        parts = [run_group.state() for run_group in self._run_groups]
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        joined["first_medians"] = self._first_medians
        return joined | {"history": np.array(self._history), "evaluations": self._evaluations}

    def results(self) -> list[RunResult]:
        seconds, *objectives = np.array(self._history).T
        return [
            RunResult(
                medians, np.column_stack([np.arange(len(seconds)), seconds, best]), self._evaluations, first=first
            )
            for medians, best, first in zip(self._best_medians, objectives, self._first_medians, strict=True)
        ]
