"""Grammar evolution (section 3 of the paper), with all runs in lockstep."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.compiled import compiled, parallel, prange, share
from gpuge.errors import InputError, require_choice, require_number, require_whole
from gpuge.grammar import ChristiansenGrammar, ContextFreeGrammar, RuleMapper
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.grammar.mapper import MAX_CODON, map_subsets
from gpuge.memory import require_memory
from gpuge.problem.rules import CLOSED
from gpuge.search.interface import BatchSearch, Task, Trace
from gpuge.search.operators import Operators, breed, randomise
from gpuge.search.population import Population, keep_best, keep_elite
from gpuge.search.stopping import OutOfTime
from gpuge.search.streams import make_streams
from gpuge.threads import in_parts

_NANOSECONDS_PER_CODON = 15  # To breed and map it.


@dataclass(frozen=True)
class GrammarEvolution(BatchSearch):
    """`elite` is the paper's; docs/paper.md explains the other settings, which the paper leaves open."""

    name: ClassVar[str]

    elite: int = 2
    tournament: int = 3
    crossover: float = 0.7
    mutation: float = 0.4
    elision: float = 0.1
    fusion: float = 0.1
    relocation: float = 0.4
    codons: str = "geometric"
    codon_size: int = 256  # For uniform codons.
    genome_length: int | None = None  # At the start; None is p.
    grammar: Any = (
        None  # Instead of the paper's: for GE a ContextFreeGrammar or BNF file, for CGE a ChristiansenGrammar.
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("search.elite", self.elite, 0, self.population_size - 1)
        require_whole("search.tournament", self.tournament, 1, MAX_CODON)
        for rate in ("crossover", "mutation", "elision", "fusion", "relocation"):
            require_number(f"search.{rate}", getattr(self, rate), 0, 1)
        require_choice("search.codons", self.codons, ("geometric", "uniform"))
        require_whole("search.codon_size", self.codon_size, 1, MAX_CODON)
        if self.genome_length is not None:
            require_whole("search.genome_length", self.genome_length, 1, MAX_CODON // 2)
        kinds = (ChristiansenGrammar,) if self.name == "cge" else (ContextFreeGrammar, str, os.PathLike)
        if self.grammar is not None and not isinstance(self.grammar, kinds):
            raise InputError(
                f"search.grammar does not suit search={self.name}; "
                "give search=ge a BNF file or a ContextFreeGrammar, and search=cge a ChristiansenGrammar"
            )

    def operators(self, n: int, p: int) -> Operators:
        # The mean number of sites between two medians of a uniformly random subset.
        mean_skip = (n - p) / (p + 1)
        rates = (self.crossover, self.mutation, self.elision, self.fusion, self.relocation)
        crossover, mutation, elision, fusion, relocation = map(float, rates)
        size = int(self.codon_size) if self.codons == "uniform" else 0
        scale = 1 / math.log1p(1 / mean_skip) if mean_skip else 0.0
        return Operators(int(self.tournament), crossover, mutation, elision, fusion, relocation, size, scale)

    def run(self, task: Task) -> list[Trace]:
        last = self.last_generation(task)
        evolution = _Evolution(self, task, last)
        with suppress(OutOfTime):
            while evolution.generation < last and not task.deadline.passed:
                evolution.step()
                task.progress(evolution.generation / last, float(evolution.best_fitness.min()))
        return evolution.traces()


@dataclass(frozen=True)
class GE(GrammarEvolution):
    """Evolution on the context-free grammar of section 4."""

    name: ClassVar[str] = "ge"


@dataclass(frozen=True)
class CGE(GrammarEvolution):
    """Evolution on the Christiansen grammar of section 5, or on that of the problem's rules."""

    name: ClassVar[str] = "cge"
    takes_rules: ClassVar[bool] = True


class _Evolution:
    def __init__(self, settings: GrammarEvolution, task: Task, generations: float) -> None:
        self._task, self._elite = task, settings.elite
        runs, size, n, p = len(task.seeds), settings.population_size, task.problem.n_sites, task.problem.p
        length = settings.genome_length or p
        codons = max(p, length + max(4, length // 5))  # Room for fusion.
        self._mapper: RuleMapper | InterpretedMapper | None = None  # None is the paper's, which breeding runs itself.
        if settings.grammar is not None:
            self._mapper = InterpretedMapper(settings.grammar, task.problem.sites.all_ids(n), p, task.deadline.check)
        elif task.problem.rules.active:
            self._mapper = RuleMapper(task.problem.rules, p)
        require_memory(
            8 * runs * size * (codons + p + 8),
            f"a population of {runs:,} runs by {size:,} individuals",
            "lower runs or search.population_size",
        )
        self._evaluate = task.make_evaluator(runs * size * (generations + 1))
        self._operators = settings.operators(int(np.count_nonzero(task.problem.rules.status != CLOSED)), p)
        self._streams = make_streams(task.seeds)
        self._population, self._successor = (Population.empty(runs, size, codons, length) for _ in range(2))
        self._offspring = np.empty((runs, size - settings.elite, p), np.int32)
        self._best_medians, self.best_fitness = np.zeros((runs, p), np.int32), np.full(runs, np.inf)
        self._history: list[Floats] = []

        founders = np.empty((runs, size, p), np.int32)
        for run in range(runs):
            randomise(self._population.genomes[run], self._operators, self._streams[run])
            map_subsets(self._population.genomes[run], self._population.lengths[run], n, founders[run])
        if isinstance(self._mapper, RuleMapper) and task.witness is not None:
            self._population.genomes[:, 0, :p], self._population.lengths[:, 0] = self._mapper.inverse([task.witness]), p
        self._population.fitness[:] = self._cost(self._population, founders)
        if isinstance(self._mapper, InterpretedMapper) and np.isinf(self.best_fitness).any():
            raise InputError(
                f"search.grammar derived no word from any of {size} random genomes: {self._mapper.last_failure}; "
                "make its recursion end, or raise search.genome_length"
            )

    @property
    def generation(self) -> int:
        return len(self._history) - 1

    def step(self) -> None:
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
        return fitness

    def traces(self) -> list[Trace]:
        seconds, *objectives = np.array(self._history).T
        evaluations = self._population.fitness.shape[1] + self.generation * self._offspring.shape[1]
        return [
            Trace(medians, np.column_stack([np.arange(len(seconds)), seconds, best]), evaluations)
            for medians, best in zip(self._best_medians, objectives, strict=True)
        ]


@parallel
def _breed_runs(
    parts: int, old: Population, new: Population, operators: Operators, streams: Words, n: int, medians: Ints
) -> None:
    if parts == 1:
        _breed_share(0, 1, old, new, operators, streams, n, medians)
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
