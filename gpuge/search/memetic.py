"""Grammar evolution with local search, side by side with the lower bound that guides it and judges it."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.errors import require_whole
from gpuge.search.core.context import Context, RunResult
from gpuge.search.core.incumbent import ListIncumbent
from gpuge.search.core.independent_runs import ListSearch, incumbents, records, run_generations
from gpuge.search.interchange.decomposition_run import DecompositionRun, has_regions
from gpuge.search.interchange.guided_run import BoundStart, GuidedRun
from gpuge.search.interchange.population_run import PopulationRun
from gpuge.search.multilevel.scheme import MultilevelScheme, needs_levels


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

    def run(self, context: Context) -> list[RunResult]:
        if needs_levels(context.problem):
            return run_generations(self, context, records, partial(MultilevelScheme, self._start, context))
        return run_generations(self, context, incumbents, partial(self._start, context, bound_start=BoundStart()))

    def _start(
        self, context: Context, best: ListIncumbent, rng: np.random.Generator, bound_start: BoundStart
    ) -> GuidedRun:
        if has_regions(context.problem):
            return DecompositionRun(context, best, rng, bound_start)
        kind = PopulationRun
        if context.problem.transform.is_all_or_nothing:
            from gpuge.search.interchange.annealed_run import AnnealedRun

            kind = AnnealedRun
        return kind(self.population_size, self.offspring, context, best, rng, bound_start)
