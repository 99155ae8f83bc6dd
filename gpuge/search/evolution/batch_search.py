"""The settings that all the searches on the batched evaluator share."""

import math
import sys
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any, ClassVar

from gpuge.arrays import Ints
from gpuge.errors import InputError, require_whole
from gpuge.search.core.context import Context
from gpuge.search.core.engine import StudiedSearch
from gpuge.search.evolution.user_operators import UserOperators


@dataclass(frozen=True)
class BatchSearch(StudiedSearch):
    """The settings of a search that evaluates a whole population at once. The defaults are the paper's."""

    uses_evaluator: ClassVar[bool] = True
    takes_rules: ClassVar[bool] = True

    population_size: int = 100
    generations: int | None = 1500  # With None, the search runs to the time limit.
    selection: Any = field(default=None, kw_only=True)
    """A user's function, in place of tournaments. `crossover` and `mutation` may also be functions, and not rates."""

    def __post_init__(self) -> None:
        require_whole("search.population_size", self.population_size, 2, 2**31 - 1)
        if self.generations is not None:
            require_whole("search.generations", self.generations, 0)
        if self.selection is not None and not callable(self.selection):
            raise InputError(f"search.selection is {self.selection!r}; give a function(fitness, count, rng)")

    @property
    def user_operators(self) -> UserOperators:
        """The operators that the user has given as functions."""
        values = (getattr(self, name) for name in UserOperators._fields)
        return UserOperators(*(value if callable(value) else None for value in values))

    @property
    def ignored_settings(self) -> tuple[str, ...]:
        """The settings of the built-in operators that a user's functions replace."""
        ignored = {"tournament": self.selection, "annealing": any(self.user_operators)}
        return tuple(name for name, is_replaced in ignored.items() if is_replaced)

    def rate(self, operator: str) -> Any:
        """Return the probability with which the built-in operator of that name acts: 0 if a function replaces it."""
        value = getattr(self, operator)
        if callable(value) and operator in UserOperators._fields:
            return 0
        return value

    def last_generation(self, context: Context, elite: int = 0, restart_every: int | None = None) -> float:
        """Return the generation at which to stop, which is infinite if only the time limit ends the search.

        A budget of evaluations is not spent on the `elite`, except in an initial population, which comes again after
        `restart_every` generations.
        """
        budget = context.controls.max_evaluations
        last = math.inf if self.generations is None else self.generations
        if budget is None and last == context.deadline.limit == math.inf:
            raise InputError("search.generations is null and there is no time_limit; set one of them")
        if budget is None:
            return last
        if budget < self.population_size:
            raise InputError(f"max_evaluations is {budget}; give at least the {self.population_size} of one population")

        def evaluations(generation: int) -> int:
            initial_populations = 1 + generation // (restart_every or budget)
            return (generation + 1) * (self.population_size - elite) + initial_populations * elite

        return min(last, bisect_right(range(min(budget, sys.maxsize)), budget, key=evaluations) - 1)

    def initial_medians(self, context: Context) -> Ints | None:
        """Return the medians[individuals, p] that the user wants in each first population, if there are any."""
        initial = context.controls.initial
        if initial is not None and len(initial) > self.population_size:
            raise InputError(f"initial has {len(initial):,} rows; raise search.population_size to at least that")
        return initial
