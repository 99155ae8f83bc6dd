"""A user's selection, crossover and mutation, which are functions on arrays. docs/research.md has their signatures.

This module calls them, and checks what they return. Each search says what the arrays hold: codons, or medians.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.errors import InputError, first_line
from gpuge.search.evolution.operators import select

Operator = Callable[..., Any]


class UserOperators(NamedTuple):
    """The functions that a user has given. None stands for the search's own operator."""

    selection: Operator | None
    crossover: Operator | None
    mutation: Operator | None

    def parents(self, fitness: Floats, count: int, tournament: int, stream: Words) -> Ints:
        """Return the places of `count` parents among fitness[individuals], by tournaments if there is no function."""
        if self.selection is None:
            winners = np.empty(count, np.int64)
            select(fitness, tournament, stream, winners)
            return winners
        chosen = _called("selection", self.selection, (fitness.copy(), count), stream)
        return _checked("selection", chosen, (count,), len(fitness)).astype(np.int64)

    def crossed(self, individuals: Ints, parents: Ints, limit: int, stream: Words) -> Ints:
        """Return a child of each pair in parents[2 * offspring]. Like `individuals`, it holds numbers below `limit`."""
        assert self.crossover is not None
        mothers = individuals[parents[0::2]]
        fathers = individuals[parents[1::2]]
        return _checked(
            "crossover", _called("crossover", self.crossover, (mothers, fathers), stream), mothers.shape, limit
        )

    def mutated(self, children: Ints, limit: int, stream: Words) -> Ints:
        """Return the children[offspring, any] after mutation. They hold numbers below `limit`."""
        assert self.mutation is not None
        return _checked(
            "mutation", _called("mutation", self.mutation, (children.copy(),), stream), children.shape, limit
        )


def generator_from(stream: Words) -> np.random.Generator:
    """Return a NumPy generator that is seeded from a run's stream, and advance the stream.

    A checkpoint holds the stream, so a resumed run draws the same numbers as an unbroken one.
    """
    rng = np.random.default_rng(int(stream[0]))
    stream[0] = rng.integers(2**64, dtype=np.uint64)
    return rng


def _called(name: str, operator: Operator, arguments: tuple[Any, ...], stream: Words) -> Any:
    try:
        return operator(*arguments, generator_from(stream))
    except Exception as error:
        signatures = {"selection": "fitness, count", "crossover": "mothers, fathers", "mutation": "children"}
        raise InputError(
            f"search.{name} raised {type(error).__name__}: {first_line(error)}; "
            f"it is called as {name}({signatures[name]}, rng)"
        ) from error


def _checked(name: str, result: Any, shape: tuple[int, ...], limit: int) -> Ints:
    """Return an operator's result as int32, if it has that shape and holds whole numbers from 0 to below `limit`."""
    wanted = f"return an array of shape {list(shape)}, of whole numbers from 0 to {limit - 1}"
    try:
        array = np.asarray(result)
    except ValueError:
        raise InputError(f"search.{name} returned rows of unequal length; {wanted}") from None
    if result is None:
        raise InputError(f"search.{name} returned None; {wanted}")
    if array.shape != shape or array.dtype.kind not in "iu":
        raise InputError(f"search.{name} returned {array.dtype.name} of shape {list(array.shape)}; {wanted}")
    if len(wrong := array[(array < 0) | (array >= limit)]):
        raise InputError(f"search.{name} returned the number {wrong[0]}; {wanted}")
    return np.array(array, np.int32, order="C")
