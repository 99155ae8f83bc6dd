"""The multilevel engine, which runs an interchange engine on ever finer versions of a large problem on points."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from gpuge.costs.between_points import PointCosts
from gpuge.model import Model
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine
from gpuge.search.core.incumbent import costed_incumbent
from gpuge.search.core.independent_runs import RunRecipe, run_independently
from gpuge.search.core.run_result import RunResult
from gpuge.search.interchange.engines import InterchangeEngine
from gpuge.search.interchange.starting_solution import starting_solution
from gpuge.search.multilevel.scheme import MultilevelScheme


@dataclass(frozen=True)
class MultilevelEngine(Engine):
    """Runs the multilevel scheme for each seed. `level_engine` searches each level, and sets the runs' limits."""

    name: ClassVar[str] = "multilevel"

    level_engine: InterchangeEngine

    @property
    def ignored_settings(self) -> tuple[str, ...]:
        return self.level_engine.ignored_settings

    def refusal(self, model: Model) -> str | None:
        if not isinstance(model.costs, PointCosts):
            return "the multilevel engine needs coordinates, by which to aggregate the demand"
        if model.transform.function is not None:
            return "the multilevel engine computes its costs in kernels, which cannot call a goal's function"
        return self.level_engine.refusal(model)

    def run(self, context: Context) -> list[RunResult]:
        recipe = RunRecipe(
            first_solution=partial(starting_solution, context),
            incumbent=partial(costed_incumbent, context),
            start=partial(MultilevelScheme, self.level_engine.start, context),
        )
        return run_independently(context, self.level_engine.limits, recipe)
