"""A backend's whole job: checked medians[individuals, p] to the exact sums[individuals] over one layer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from gpuge.arrays import Floats, Ints

# Work that has been started. Calling it waits for the result. To call it more than once, make it `repeatable`.
Pending = Callable[[], Floats]


def repeatable(pending: Pending) -> Pending:
    """Takes the result of `pending` once, and gives a copy of it on every call."""
    result: Floats | None = None

    def finish() -> Floats:
        nonlocal result
        if result is None:
            result = pending()
        return result.copy()

    return finish


class Reduction(ABC):
    @abstractmethod
    def __call__(self, medians: Ints) -> Floats: ...

    def start(self, medians: Ints) -> Pending:
        """A device goes on working after this returns. `medians` must stay as they are until the result is taken."""
        sums = self(medians)
        return lambda: sums


class DeviceReduction(Reduction):
    """One that also works on torch's or CuPy's arrays, where they are."""

    def __call__(self, medians: Ints) -> Floats:
        return self.start(medians)()

    @abstractmethod
    def start(self, medians: Ints) -> Pending: ...

    @abstractmethod
    def holding(self, tensor: Any) -> AbstractContextManager[Any]:
        """Gives the tensor as an array of the backend's own library, uncopied; or None if it is on another device.

        Work on that array is ordered after the caller's, and before the caller's later work.
        """

    @abstractmethod
    def on_device(self, medians: Any) -> Any:
        """From such an array, already checked, to float64 sums on the same device."""
