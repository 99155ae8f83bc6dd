"""The form of an objective about which nothing is known: a user's function of each point's distance to its site."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpuge.arrays import LARGEST, Floats, Ints
from gpuge.errors import InputError, first_line
from gpuge.model.forms import Form
from gpuge.system.tensors import ArrayLibrary, library_of, to_host

ObjectiveFunction = Callable[[Any, Any, Any], Any]

_SUBJECT = "the function of gpuge.Objective"


@dataclass(frozen=True)
class BlackBox(Form):
    """Choose p sites to minimise `function(distances, weights, medians)`. It can only be evaluated, so has no bound.

    Of the transform only the limit counts. The function takes and returns the arrays of `arrays`.
    """

    function: ObjectiveFunction = field(kw_only=True)
    arrays: ArrayLibrary = field(kw_only=True)

    @property
    def has_ties(self) -> bool:
        return False

    def objective(self, distances: Floats, weights: Floats, medians: Ints) -> float:
        if np.isinf(self.transform.apply(distances[weights > 0])).any():
            return math.inf
        return self._reduce(np.where(distances < np.inf, distances, 0), weights, medians)

    def _reduce(self, costs: Floats, weights: Floats, medians: Ints) -> float:
        batch = np.sort(medians).astype(np.int64)[None]
        with self.arrays.on_its_device():
            values = self.call(*map(self.arrays.from_host, (costs[None], weights, batch)))
        require_finite(values, batch)
        return float(values[0])

    def call(self, distances: Any, weights: Any, medians: Any) -> Floats:
        """Return the function's values[individuals] on the host. They have yet to be checked by `require_finite`."""
        try:
            values = self.function(distances, weights, medians)
        except Exception as error:
            shapes = f"distances{list(distances.shape)}, weights{list(weights.shape)} and medians{list(medians.shape)}"
            raise InputError(
                f"{_SUBJECT} raised {type(error).__name__}: {first_line(error)}; "
                f"make it take {shapes} as {self.arrays.name} arrays"
            ) from error
        if library_of(values) and library_of(values).__name__ == "torch":
            values = values.cpu().double().numpy(force=True)
        wanted = f"return one number for each individual, here of shape [{len(medians)}]"
        try:
            numbers = np.array(to_host(values), np.float64)
        except (TypeError, ValueError):
            numbers = None
        if values is None or numbers is None:
            raise InputError(f"{_SUBJECT} returned a {type(values).__name__} that is no array of numbers; {wanted}")
        if numbers.shape != (len(medians),):
            raise InputError(f"{_SUBJECT} returned shape {list(numbers.shape)}; {wanted}, as by a sum along axis 1")
        return numbers


def require_finite(values: Floats, medians: Ints) -> None:
    """Refuse the function's values[individuals] for medians[individuals, p] if one is NaN, infinite or nearly so."""
    if len(wrong := np.flatnonzero(~(np.abs(values) < LARGEST))):
        raise InputError(
            f"{_SUBJECT} returned {values[wrong[0]]:g} for the medians "
            f"{np.array2string(medians[wrong[0]], threshold=20, max_line_width=200)}; "
            f"make it return a number of less than {LARGEST:g} in size for every choice of sites"
        )
