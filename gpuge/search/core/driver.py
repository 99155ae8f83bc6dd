"""The generation loop of every engine, and the way in which a generation shares the cores with the bound."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol, TypeVar

from gpuge.bounds.bound import Bound
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import OutOfTime
from gpuge.search.core.run_result import RunResult, State
from gpuge.threads import in_parallel

Found = TypeVar("Found")
Proven = TypeVar("Proven")


class Standing(NamedTuple):
    """How far a search has come."""

    done: float | None  # The share of its generations, or None if it has no limit on them.
    objective: float  # The best of all its runs.
    bound: Bound | None = None


class Stepper(Protocol):
    """All the runs of a search, which advance a generation at a time."""

    def goes_on(self) -> bool:
        """Return whether any run wants another generation. This is asked once before each."""

    def step(self) -> Standing:
        """Run one generation. It may raise `OutOfTime`, and must then still have a state and results."""

    def state(self) -> State:
        """Return all that is needed to resume from here."""

    def results(self) -> list[RunResult]:
        """Return a result for each seed."""


def run_generations(context: Context, stepper: Stepper) -> list[RunResult]:
    """Step until the stepper has had enough or the deadline passes, with a report and a checkpoint between steps."""
    with suppress(OutOfTime):
        while stepper.goes_on():
            context.deadline.check()
            context.report(*stepper.step())
            context.checkpoint(stepper.state)
    context.checkpoint(stepper.state, is_last=True)
    return stepper.results()


def beside_the_bound(
    bound_job: Callable[[], Proven] | None, search_jobs: Sequence[Callable[[], Found]]
) -> tuple[Proven | None, list[Found]]:
    """Run a step of the bound and some jobs of the search side by side, and return what each gave.

    The jobs must share nothing that they change. The results then do not depend on the number of threads.
    """
    if bound_job is None:
        return None, in_parallel(lambda job: job(), search_jobs)
    # The bound's job is the longest and cannot be split, so it starts first.
    proven, *found = in_parallel(lambda job: job(), [bound_job, *search_jobs])
    return proven, found  # type: ignore[return-value]
