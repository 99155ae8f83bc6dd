"""Grammar evolution with local search, side by side with the lower bound that guides it and judges it."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.errors import require_whole
from gpuge.search.swaps.guided_run import BoundStart, GuidedRun
from gpuge.search.swaps.incumbent import Incumbent
from gpuge.search.swaps.ladder import Ladder, needs_ladder
from gpuge.search.swaps.list_search import ListSearch, incumbents, records, run_generations
from gpuge.search.swaps.population_run import PopulationRun
from gpuge.search.swaps.regional_run import RegionalRun, has_regions
from gpuge.search.task import Task, Trace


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
        if needs_ladder(task.problem):
            return run_generations(self, task, records, partial(Ladder, self._start, task))
        return run_generations(self, task, incumbents, partial(self._start, task, bound_start=BoundStart()))

    def _start(self, task: Task, best: Incumbent, rng: np.random.Generator, bound_start: BoundStart) -> GuidedRun:
        if has_regions(task.problem):
            return RegionalRun(task, best, rng, bound_start)
        kind = PopulationRun
        if task.problem.tariff.is_all_or_nothing:
            from gpuge.search.swaps.annealed_run import AnnealedRun

            kind = AnnealedRun
        return kind(self.population_size, self.offspring, task, best, rng, bound_start)
