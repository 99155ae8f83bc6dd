"""The settings that every search of this family has."""

import math
from dataclasses import dataclass
from typing import ClassVar

from gpuge.errors import InputError, require_whole
from gpuge.search.core.context import Context
from gpuge.search.core.engine import StudiedSearch


@dataclass(frozen=True)
class BatchSearch(StudiedSearch):
    """The settings of the searches that cost whole populations on an evaluator. The defaults are the paper's."""

    uses_evaluator: ClassVar[bool] = True

    population_size: int = 100
    generations: int | None = 1500  # None runs to the time limit.

    def __post_init__(self) -> None:
        require_whole("search.population_size", self.population_size, 2, 2**31 - 1)
        if self.generations is not None:
            require_whole("search.generations", self.generations, 0)

    def last_generation(self, context: Context) -> float:
        if self.generations is None and context.deadline.limit == math.inf:
            raise InputError("search.generations is null and there is no time_limit; set one of them")
        if self.generations is None:
            return math.inf
        return self.generations
