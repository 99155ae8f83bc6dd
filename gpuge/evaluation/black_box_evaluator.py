"""The evaluator of a user's function: it finds each individual's nearest distances, and hands them over in chunks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import LARGEST, Floats, Ints
from gpuge.compiled import leaf
from gpuge.errors import BackendError, first_line
from gpuge.evaluation.reduction import Pending
from gpuge.model import Model
from gpuge.model.black_box import BlackBox, require_finite
from gpuge.system.memory import require_memory, size_text
from gpuge.system.tensors import to_device_of, to_host
from gpuge.threads import blocks, in_parallel

# A chunk has about this many distances. The function's own arrays are several times as large, and a CPU wants them all
# in its cache, where a GPU wants few launches.
_CPU_DISTANCES_AT_ONCE = 1 << 19
_GPU_DISTANCES_AT_ONCE = 1 << 24
_POINTS_AT_ONCE = 1024  # The minima of this many demand points stay in the L1 cache while the medians pass.


class BlackBoxEvaluator:
    """An `Evaluator` for a model of the form `BlackBox`. It holds the distances[sites, demand] on the form's device.

    An individual that leaves some weight unserved has a fitness above any of the function's, which grows with the
    number of such points.
    """

    def __init__(self, model: Model, check: Callable[[], None], *, backend: str, reason: str, device: str) -> None:
        assert isinstance(model.form, BlackBox)
        self.backend = backend
        self.reason = reason
        self.device = device
        self._model = model
        self._form = model.form
        self._arrays = model.form.arrays
        distances_at_once = _GPU_DISTANCES_AT_ONCE
        if self._arrays.device == "cpu":
            distances_at_once = _CPU_DISTANCES_AT_ONCE
        self._chunk = max(1, distances_at_once // model.n_demand)
        table = _site_major_distances(model, check)
        try:
            with self._arrays.on_its_device():
                self._table = self._arrays.from_host(table, may_share=True)
                self._weights = self._arrays.from_host(model.weights)
                self._has_weight = self._arrays.from_host(model.weights > 0)
        except (RuntimeError, MemoryError) as error:
            raise BackendError(
                f"{device} cannot take the {size_text(table.nbytes)} of distances ({first_line(error)}); "
                "use backend=numba"
            ) from None

    def __call__(self, medians: ArrayLike) -> Floats:
        batch = np.sort(self._model.checked_medians(to_host(medians))).astype(np.int64)
        fitness = np.empty(len(batch))
        with self._arrays.on_its_device():
            for rows in blocks(len(batch), self._chunk):
                fitness[rows] = self._fitness(batch[rows])
        return fitness

    def on_device(self, medians: Any) -> Any:
        return to_device_of(medians, self(medians))

    def start(self, medians: ArrayLike) -> Pending:
        return self(medians).copy

    def _fitness(self, medians: Ints) -> Floats:
        """Return the fitness[individuals] of one chunk of medians[individuals, p]."""
        on_device = self._arrays.from_host(medians)
        distances = self._nearest(on_device)
        unserved = np.zeros(len(medians))
        if self._model.penalty:
            is_too_far = distances > self._model.transform.limit
            is_unrouted = distances == np.inf
            unserved = to_host(((is_too_far | is_unrouted) & self._has_weight).sum(1))
            distances[is_unrouted] = 0
        values = self._form.call(distances, 1 * self._weights, on_device)  # A copy, as it may change them in place.
        is_served = unserved == 0
        require_finite(values[is_served], medians[is_served])
        return np.where(is_served, values, LARGEST * unserved)

    def _nearest(self, medians: Any) -> Any:
        """Return the distances[individuals, demand] to the nearest of medians[individuals, p], on their device."""
        if self.backend == "numba":
            distances = np.empty((len(medians), self._model.n_demand))
            _find_nearest(self._table, medians, distances)
            return distances
        minimum = self._arrays.module.minimum
        distances = self._table[medians[:, 0]]
        for column in range(1, medians.shape[1]):
            distances = minimum(distances, self._table[medians[:, column]])
        return distances


def _site_major_distances(model: Model, check: Callable[[], None]) -> Floats:
    """Return the plain distances[sites, demand]."""
    n_demand, n_sites = model.costs.shape
    require_memory(8 * n_demand * n_sites, f"the distances of {n_demand:,} demand points by {n_sites:,} sites")
    table = np.empty((n_sites, n_demand))

    def fill(rows: slice) -> None:
        check()
        table[:, rows] = model.costs.block(rows, slice(None)).T

    in_parallel(fill, blocks(n_demand, max(1, _CPU_DISTANCES_AT_ONCE // n_sites)))
    return table


@leaf
def _find_nearest(table: Floats, medians: Ints, distances: Floats) -> None:
    """Fill distances[individuals, demand] with the least of the rows medians[individuals, p] of the table."""
    for first in range(0, table.shape[1], _POINTS_AT_ONCE):
        for individual in range(len(medians)):
            least = distances[individual, first : first + _POINTS_AT_ONCE]
            for point in range(len(least)):
                least[point] = np.inf
            for median in medians[individual]:
                row = table[median, first : first + _POINTS_AT_ONCE]
                for point in range(len(least)):
                    least[point] = min(least[point], row[point])
