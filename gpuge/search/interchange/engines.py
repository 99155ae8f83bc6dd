"""The three engines that improve a sum by swaps, side by side with the Lagrangian bound that guides them."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from gpuge.model import MinSum, Model
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.core.run_result import RunResult
from gpuge.search.interchange.decomposition_run import DecompositionRun, has_regions
from gpuge.search.interchange.guided_run import BoundStart, GuidedRun
from gpuge.search.interchange.list_incumbent import ListIncumbent, run_on_lists
from gpuge.search.interchange.population_run import PopulationRun


@dataclass(frozen=True)
class InterchangeEngine(Engine):
    """A memetic algorithm: a small population whose offspring are improved by fast interchange."""

    name: ClassVar[str] = "interchange"

    limits: RunLimits
    population_size: int
    offspring: int

    def refusal(self, model: Model) -> str | None:
        if not isinstance(model.form, MinSum) or model.capacities:
            return f"the {self.name} engine takes only a sum without capacities"
        return None

    def run(self, context: Context) -> list[RunResult]:
        return run_on_lists(context, self.limits, partial(self.start, context, bound_start=BoundStart()))

    def start(
        self, context: Context, best: ListIncumbent, rng: np.random.Generator, bound_start: BoundStart
    ) -> GuidedRun:
        """Begin one run. The multilevel scheme calls this on each of its levels."""
        return PopulationRun(self.population_size, self.offspring, context, best, rng, bound_start)


class AnnealingEngine(InterchangeEngine):
    """For maximal covering, where a site either covers a point or does not. Offspring are annealed."""

    name: ClassVar[str] = "annealing"

    def start(
        self, context: Context, best: ListIncumbent, rng: np.random.Generator, bound_start: BoundStart
    ) -> GuidedRun:
        from gpuge.search.interchange.annealed_run import AnnealedRun

        return AnnealedRun(self.population_size, self.offspring, context, best, rng, bound_start)


class DecompositionEngine(InterchangeEngine):
    """For very many medians. It has no population: the incumbent is improved region by region."""

    name: ClassVar[str] = "decomposition"

    @property
    def ignored_settings(self) -> tuple[str, ...]:
        return "population_size", "offspring"

    def start(
        self, context: Context, best: ListIncumbent, rng: np.random.Generator, bound_start: BoundStart
    ) -> GuidedRun:
        return DecompositionRun(context, best, rng, bound_start)


def interchange_engine_for(model: Model) -> type[InterchangeEngine]:
    """Return the class of the interchange engine that suits the model."""
    if has_regions(model):
        return DecompositionEngine
    if model.transform.is_all_or_nothing:
        return AnnealingEngine
    return InterchangeEngine
