"""The interface of a backend, whose whole job is to reduce one layer of costs for a batch of individuals."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from gpuge.arrays import Floats, Ints

# Work that has been started. Calling it waits for the result. To call it more than once, make it `repeatable`.
Pending = Callable[[], Floats]


def repeatable(pending: Pending) -> Pending:
    """Return a function that takes the result of `pending` once, and gives a copy of it on every call."""
    result: Floats | None = None

    def finish() -> Floats:
        nonlocal result
        if result is None:
            result = pending()
        return result.copy()

    return finish


class Reduction(ABC):
    """For each individual, the sum over one layer's demand of the lowest cost among its medians."""

    @abstractmethod
    def __call__(self, medians: Ints) -> Floats:
        """Return the exact sums[individuals], in the layer's units, of checked int32 medians[individuals, p]."""

    def start(self, medians: Ints) -> Pending:
        """Start the reduction, and return a function that waits for the sums.

        A device goes on working after this returns, so `medians` must stay as they are until the result is taken.
        """
        sums = self(medians)
        return lambda: sums


class DeviceReduction(Reduction):
    """A reduction that also takes torch's or CuPy's arrays, without moving them from their device."""

    def __call__(self, medians: Ints) -> Floats:
        return self.start(medians)()

    @abstractmethod
    def start(self, medians: Ints) -> Pending: ...

    @abstractmethod
    def borrow(self, tensor: Any) -> AbstractContextManager[Any]:
        """Return a context that gives the tensor uncopied in the backend's library, or None if it is on another device.

        Work on that array is ordered after the caller's, and before the caller's later work.
        """

    @abstractmethod
    def on_device(self, medians: Any) -> Any:
        """Return float64 sums[individuals], on the same device, of borrowed and checked medians[individuals, p]."""
