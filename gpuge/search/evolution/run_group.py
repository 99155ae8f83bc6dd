"""Runs that advance together, so that one call of the evaluator takes all of their offspring."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.evaluation.reduction import Pending
from gpuge.grammar import RuleMapper, SubsetMapper
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.grammar.mapper import map_subsets
from gpuge.search.core.context import Context
from gpuge.search.core.run_result import State
from gpuge.search.core.streams import make_streams
from gpuge.search.evolution.operators import Operators, randomise
from gpuge.search.evolution.population import Population, keep_best, keep_elite


class EvolutionPlan(NamedTuple):
    """How a search breeds and maps its populations for one model."""

    population_size: int
    elite: int
    genome_length: int
    """The number of codons in a genome of the initial population."""
    max_codons: int
    """The most codons that a genome may grow to."""
    operators: Operators
    """Only their distribution of codons is used from here, to draw the initial population. `breed` does the rest."""
    breed: Callable[[Population, Population, Words, Ints, float], None]
    """Takes a population, its successor, the random streams, medians[runs, offspring, p] and the run's progress.

    It breeds into the successor's places after the elite. Unless there is a mapper, it fills the medians too.
    """
    mapper: RuleMapper | InterpretedMapper | None
    """Maps genomes to medians. None stands for the paper's grammar."""
    restart_every: int | None
    initial: Ints | None
    """The medians[individuals, p] of a user's individuals, which take the last places of each first population."""


class _SubmittedGeneration(NamedTuple):
    """A generation that is being evaluated."""

    medians: Ints
    """The medians[runs, individuals, p] of the new individuals, which follow the elite in each run."""
    derived: slice | Ints
    """The rows of the medians, counted over all runs, whose genomes derived a word."""
    fitness: Pending
    """Waits for the fitness of those rows."""
    elite: int
    """The number of individuals of each run that survive from the generation before."""


class RunGroup:
    """The populations of several runs. A generation is a call of `submit` and then one of `collect`.

    Only `collect` changes what `state` returns.
    """

    def __init__(
        self, plan: EvolutionPlan, context: Context, seeds: Sequence[int], start_evaluation: Callable[[Ints], Pending]
    ) -> None:
        self._plan = plan
        self._context = context
        self._start_evaluation = start_evaluation
        runs = len(seeds)
        size = plan.population_size
        p = context.model.p
        self._population = Population.empty(runs, size, plan.max_codons, plan.genome_length)
        self._successor = Population.empty(runs, size, plan.max_codons, plan.genome_length)
        self._offspring = np.empty((runs, size - plan.elite, p), np.int32)
        self._streams = make_streams(seeds)
        # A checkpoint needs the streams as they were before a generation that is still being evaluated.
        self._collected_streams = self._streams.copy()
        self._initial = plan.initial  # It is None once the first population has been made.
        self._submitted: _SubmittedGeneration | None = None
        self.best_medians = np.zeros((runs, p), np.int32)
        self.best_fitness = np.full(runs, np.inf)

    def submit(self, starts_afresh: bool, progress: float) -> None:
        """Make the next generation and start to evaluate it. A second call before `collect` does nothing.

        The generation is an initial population if `starts_afresh`, and is otherwise bred. `progress` goes from 0 at
        an initial population to 1 at the next, or at the end.
        """
        if self._submitted is not None:
            return
        if starts_afresh:
            medians = self._initial_population()
            elite = 0
        else:
            medians = self._breed(progress)
            elite = self._plan.elite
        rows = medians.reshape(-1, medians.shape[2])
        derived: slice | Ints = slice(None)
        if mapper := self._plan.mapper:
            genomes, lengths, _ = self._successor
            rows[:] = mapper(genomes[:, elite:].reshape(len(rows), -1), lengths[:, elite:].ravel())
            derived = np.flatnonzero(rows[:, 0] >= 0)
        self._submitted = _SubmittedGeneration(medians, derived, self._start_evaluation(rows[derived]), elite)

    def collect(self) -> int:
        """Wait for the fitness, replace the population, and return how many individuals of each run were new."""
        assert self._submitted is not None
        medians, derived, pending, elite = self._submitted
        self._submitted = None
        population = self._population
        successor = self._successor
        fitness = np.full(medians.shape[:2], np.inf)
        fitness.reshape(-1)[derived] = pending()
        keep_best(medians, fitness, self.best_medians, self.best_fitness)
        successor.fitness[:, elite:] = fitness
        keep_elite(population, successor, elite)
        self._population = successor
        self._successor = population
        self._collected_streams[:] = self._streams
        return int(medians.shape[1])

    def _initial_population(self) -> Ints:
        """Fill the successor with random genomes, and return their medians[runs, individuals, p].

        If the plan has a mapper, the medians are left for it to fill.
        """
        successor = self._successor
        plan = self._plan
        model = self._context.model
        medians = np.empty((*successor.fitness.shape, model.p), np.int32)
        successor.lengths[:] = plan.genome_length
        for run, stream in enumerate(self._streams):
            randomise(successor.genomes[run], plan.operators, stream)
        if isinstance(plan.mapper, RuleMapper) and self._context.feasible_start is not None:
            # Under tight rules no random genome may derive a word.
            successor.genomes[:, 0, : model.p] = plan.mapper.inverse([self._context.feasible_start])
            successor.lengths[:, 0] = model.p
        if self._initial is not None:
            mapper = plan.mapper or SubsetMapper(model.n_sites, model.p)
            assert not isinstance(mapper, InterpretedMapper)
            successor.genomes[:, -len(self._initial) :, : model.p] = mapper.inverse(self._initial)
            successor.lengths[:, -len(self._initial) :] = model.p
            self._initial = None
        if plan.mapper is None:
            for genomes, lengths, run_medians in zip(successor.genomes, successor.lengths, medians, strict=True):
                map_subsets(genomes, lengths, model.n_sites, run_medians)
        return medians

    def _breed(self, progress: float) -> Ints:
        """Breed into the successor, and return the medians[runs, offspring, p] of the offspring.

        If the plan has a mapper, the medians are left for it to fill.
        """
        self._plan.breed(self._population, self._successor, self._streams, self._offspring, progress)
        return self._offspring

    def populations(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield a copy of each run's medians[individuals, p] and fitness[individuals]."""
        model = self._context.model
        mapper = self._plan.mapper or SubsetMapper(model.n_sites, model.p)
        for genomes, lengths, fitness in zip(*self._population, strict=True):
            yield np.sort(mapper(genomes, lengths)), fitness.copy()

    def state(self) -> State:
        """Return all that the next generation depends on. Each array has a row for each run."""
        return self._population._asdict() | {"streams": self._collected_streams, "best_medians": self.best_medians}

    def restore(self, state: State, runs: slice) -> None:
        """Resume from the state of a whole search, in which `runs` are this group's rows."""
        for name, array in self.state().items():
            array[:] = state[name][runs]
        self._streams[:] = self._collected_streams
        self._initial = None
        best_fitness = state["history"][-1, 1:]  # The first column holds the seconds.
        self.best_fitness[:] = best_fitness[runs]
