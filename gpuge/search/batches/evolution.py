"""The loop of grammar evolution (section 3 of the paper), with all runs in lockstep."""

from contextlib import suppress
from functools import partial

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError
from gpuge.evaluation.reduction import Pending
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.memory import require_memory
from gpuge.search.batches.cohort import Cohort, Plan
from gpuge.search.stopping import OutOfTime
from gpuge.search.task import State, Task, Trace, first_medians
from gpuge.threads import blocks


def evolve(plan: Plan, task: Task, last_generation: float) -> list[Trace]:
    evolution = Evolution(plan, task, last_generation)
    with suppress(OutOfTime):
        while evolution.generation < last_generation and not task.deadline.passed:
            evolution.step()
            task.report(evolution.generation / last_generation, float(evolution.best_fitness.min()))
            task.checkpoint(evolution.state)
    task.checkpoint(evolution.state, last=True)
    return evolution.traces()


class Evolution:
    """On a GPU the runs form two cohorts, so that one is bred while the other is costed.

    A run has its own random stream, and so gives the same results in any cohort.
    """

    def __init__(self, plan: Plan, task: Task, last_generation: float) -> None:
        self._plan, self._task, self._last_generation = plan, task, last_generation
        runs, size = len(task.seeds), plan.population_size
        require_memory(
            8 * runs * size * (plan.codons + task.problem.p + 8),
            f"a population of {runs:,} runs by {size:,} individuals",
            "lower runs or search.population_size",
        )
        self._evaluate = task.make_evaluator(runs * size * (last_generation + 1))
        groups = blocks(runs, -(-runs // 2) if task.backend.on_gpu else runs)
        cost = self._evaluate.start if len(groups) > 1 else self._cost_later
        self._cohorts = [Cohort(plan, task, task.seeds[group], cost) for group in groups]
        self._history: list[Floats] = []
        self._evaluations = 0
        if task.restored:
            self._history, self._evaluations = list(task.restored["history"]), int(task.restored["evaluations"])
            for cohort, group in zip(self._cohorts, groups, strict=True):
                cohort.restore(task.restored, group)
            self._first_medians = first_medians(task.restored)
            return
        self.step()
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
        return np.concatenate([cohort.best_medians for cohort in self._cohorts])

    def step(self) -> None:
        """One generation. If a mapper gives up for lack of time, all cohorts are still at one generation."""
        generation, (first, *others) = self.generation + 1, self._cohorts
        for cohort in self._cohorts:
            cohort.launch(self._is_founding(generation))
        self._evaluations += first.land()
        try:
            if others and 0 < generation < self._last_generation:
                first.launch(self._is_founding(generation + 1))
        finally:
            for cohort in others:
                cohort.land()
            bests = (cohort.best_fitness for cohort in self._cohorts)
            self._history.append(np.concatenate([[self._task.deadline.elapsed], *bests]))

    def _is_founding(self, generation: int) -> bool:
        every = self._plan.restart_every
        return generation % every == 0 if every else generation == 0

    def state(self) -> State:
        """All that the next generation depends on."""
        parts = [cohort.state() for cohort in self._cohorts]
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        joined["first_medians"] = self._first_medians
        return joined | {"history": np.array(self._history), "evaluations": self._evaluations}

    def traces(self) -> list[Trace]:
        seconds, *objectives = np.array(self._history).T
        return [
            Trace(medians, np.column_stack([np.arange(len(seconds)), seconds, best]), self._evaluations, first=first)
            for medians, best, first in zip(self._best_medians, objectives, self._first_medians, strict=True)
        ]
