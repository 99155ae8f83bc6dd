"""The default search's engine for a user's function, which only the batched evaluator can cost."""

import math
from dataclasses import dataclass, replace

from gpuge.search.core.context import Context
from gpuge.search.core.run_result import RunResult
from gpuge.search.evolution.cge_large import CGELarge

# On the p-median, so many generations for each median end within about 0.3% of the optimum.
_GENERATIONS_PER_MEDIAN = 25
_LEAST_GENERATIONS = 200


@dataclass(frozen=True)
class BlackBoxEngine(CGELarge):
    """`cge_large`, which as the default search needs no limit. If it has none, its generations go by p."""

    @property
    def ignored_settings(self) -> tuple[str, ...]:
        return "offspring", "patience"

    def run(self, context: Context) -> list[RunResult]:
        has_time_to_use = context.deadline.limit < math.inf and context.most_work == math.inf
        if self.generations is None and context.controls.max_evaluations is None and not has_time_to_use:
            generations = max(_LEAST_GENERATIONS, _GENERATIONS_PER_MEDIAN * context.model.p)
            return replace(self, generations=generations).run(context)
        return super().run(context)
