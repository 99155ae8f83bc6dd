"""Runs that advance together, so that one evaluator call costs all of their offspring."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints, Words
from gpuge.evaluation.reduction import Pending
from gpuge.grammar import RuleMapper
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.grammar.mapper import map_subsets
from gpuge.search.core.context import Context
from gpuge.search.core.run_result import State
from gpuge.search.core.streams import make_streams
from gpuge.search.evolution.operators import Operators, randomise
from gpuge.search.evolution.population import Population, keep_best, keep_elite


class Plan(NamedTuple):
    population_size: int
    elite: int
    genome_length: int  # At the start.
    codons: int  # The most that a genome may grow to.
    operators: Operators  # Their kind of codon fills the first genomes.
    # Takes a population, its successor, the streams and medians[runs, offspring, p]. It breeds into the successor's
    # places after the elite; and unless there is a mapper, it fills the medians too.
    breed: Callable[[Population, Population, Words, Ints], None]
    mapper: RuleMapper | InterpretedMapper | None  # None is the paper's grammar.
    restart_every: int | None


class _Flight(NamedTuple):
    """A generation that is being costed."""

    medians: Ints  # [runs, individuals, p] of the last individuals of each run.
    derived: slice | Ints  # The rows, over all runs, whose genomes derived a word.
    fitness: Pending  # Of those rows.
    elite: int


class RunGroup:
    """A generation is `launch`, then `land`. Only landing changes what `state` gives."""

    def __init__(self, plan: Plan, context: Context, seeds: Sequence[int], cost: Callable[[Ints], Pending]) -> None:
        self._plan = plan
        self._context = context
        self._cost = cost
        runs = len(seeds)
        size = plan.population_size
        p = context.model.p
        self._population, self._successor = (
            Population.empty(runs, size, plan.codons, plan.genome_length) for _ in range(2)
        )
        self._offspring = np.empty((runs, size - plan.elite, p), np.int32)
        self._streams = make_streams(seeds)
        self._landed_streams = self._streams.copy()
        self._flight: _Flight | None = None
        self.best_medians = np.zeros((runs, p), np.int32)
        self.best_fitness = np.full(runs, np.inf)

    def launch(self, founding: bool) -> None:
        """Make the next generation, from random genomes if `founding`, and start to cost it. Harmless to repeat."""
        if self._flight is not None:
            return
        medians, elite = (self._found(), 0) if founding else (self._breed(), self._plan.elite)
        rows = medians.reshape(-1, medians.shape[2])
        derived: slice | Ints = slice(None)
        if mapper := self._plan.mapper:
            genomes, lengths, _ = self._successor
            rows[:] = mapper(genomes[:, elite:].reshape(len(rows), -1), lengths[:, elite:].ravel())
            derived = np.flatnonzero(rows[:, 0] >= 0)
        self._flight = _Flight(medians, derived, self._cost(rows[derived]), elite)

    def land(self) -> int:
        """Wait for the fitness, and replace the population. Returns how many individuals of each run were new."""
        assert self._flight is not None
        medians, derived, pending, elite = self._flight
        self._flight = None
        old = self._population
        new = self._successor
        fitness = np.full(medians.shape[:2], np.inf)
        fitness.reshape(-1)[derived] = pending()
        keep_best(medians, fitness, self.best_medians, self.best_fitness)
        new.fitness[:, elite:] = fitness
        keep_elite(old, new, elite)
        self._population = new
        self._successor = old
        self._landed_streams[:] = self._streams
        return int(medians.shape[1])

    def _found(self) -> Ints:
        new = self._successor
        plan = self._plan
        model = self._context.model
        founders = np.empty((*new.fitness.shape, model.p), np.int32)
        new.lengths[:] = plan.genome_length
        for run, stream in enumerate(self._streams):
            randomise(new.genomes[run], plan.operators, stream)
            if plan.mapper is None:
                map_subsets(new.genomes[run], new.lengths[run], model.n_sites, founders[run])
        if isinstance(plan.mapper, RuleMapper) and self._context.feasible_start is not None:
            # Under tight rules no random genome may derive a word.
            new.genomes[:, 0, : model.p] = plan.mapper.inverse([self._context.feasible_start])
            new.lengths[:, 0] = model.p
        return founders

    def _breed(self) -> Ints:
        self._plan.breed(self._population, self._successor, self._streams, self._offspring)
        return self._offspring

    def state(self) -> State:
        """All that the next generation depends on. Each array has a row for each run."""
        return self._population._asdict() | {"streams": self._landed_streams, "best_medians": self.best_medians}

    def restore(self, state: State, runs: slice) -> None:
        for name, array in self.state().items():
            array[:] = state[name][runs]
        self._streams[:], self.best_fitness[:] = self._landed_streams, state["history"][-1, 1:][runs]
