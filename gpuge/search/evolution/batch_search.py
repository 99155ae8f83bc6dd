"""The settings that all the searches on the batched evaluator share."""

import math
from dataclasses import dataclass
from typing import ClassVar

from gpuge.errors import InputError, require_whole
from gpuge.search.core.context import Context
from gpuge.search.core.engine import StudiedSearch


@dataclass(frozen=True)
class BatchSearch(StudiedSearch):
    """The settings of a search that evaluates a whole population at once. The defaults are the paper's."""

    uses_evaluator: ClassVar[bool] = True

    population_size: int = 100
    generations: int | None = 1500  # With None, the search runs to the time limit.

    def __post_init__(self) -> None:
        require_whole("search.population_size", self.population_size, 2, 2**31 - 1)
        if self.generations is not None:
            require_whole("search.generations", self.generations, 0)

    def last_generation(self, context: Context) -> float:
        """Return the generation at which to stop, which is infinite if only the time limit ends the search."""
        if self.generations is None and context.deadline.limit == math.inf:
            raise InputError("search.generations is null and there is no time_limit; set one of them")
        if self.generations is None:
            return math.inf
        return self.generations
