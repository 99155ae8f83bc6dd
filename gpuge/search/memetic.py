"""`search=memetic`, the default: the best engine for the problem."""

from dataclasses import dataclass, replace
from typing import ClassVar

from gpuge.errors import require_whole
from gpuge.model import MinSum, Model
from gpuge.model.black_box import BlackBox
from gpuge.search.core.engine import Engine
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.interchange.engines import interchange_engine_for
from gpuge.search.multilevel.engine import MultilevelEngine
from gpuge.search.multilevel.scheme import needs_levels


@dataclass(frozen=True)
class Memetic(RunLimits):
    """The default search. It picks an engine by the problem's form, restrictions and size; `result.engine` says which.

    All but that for a user's function run side by side with a lower bound. The name is that of the engine for a
    p-median problem of ordinary size, a memetic algorithm.
    """

    name: ClassVar[str] = "memetic"
    takes_rules: ClassVar[bool] = True

    population_size: int = 12
    offspring: int = 8
    """The number of new solutions in each generation. They are made in parallel."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("search.population_size", self.population_size, 2)
        require_whole("search.offspring", self.offspring, 1)

    def choose_engine(self, model: Model) -> Engine:
        if model.capacities:
            from gpuge.search.capacitated.engine import CapacitatedEngine

            return CapacitatedEngine(self)
        if isinstance(model.form, BlackBox):
            from gpuge.search.evolution.black_box_engine import BlackBoxEngine

            engine = BlackBoxEngine(generations=self.generations)
            if self.population_size == Memetic.population_size:  # The default suits only a search with local search.
                return engine
            return replace(engine, population_size=self.population_size)
        if not isinstance(model.form, MinSum):
            from gpuge.search.covering.engine import CoveringEngine

            return CoveringEngine(self)
        engine_class = interchange_engine_for(model)
        interchange = engine_class(self, self.population_size, self.offspring)
        multilevel = MultilevelEngine(interchange)
        if multilevel.refusal(model) is None and needs_levels(model):
            return multilevel
        return interchange
