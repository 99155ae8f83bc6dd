"""A lower bound for the searches that have none of their own."""

from contextlib import suppress

from gpuge.bounds.prover import Bound
from gpuge.compiled import known_fault
from gpuge.neighbours.landscape import first_entries
from gpuge.search.stopping import OutOfTime
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Task

# What such a search may spend on getting one.
_TIME_SHARE, _GENERATIONS, _ENTRIES = 0.25, 12, 10_000_000


def lent_bound(task: Task) -> Bound | None:
    """A short memetic run, of which only the bound is kept: the search under study never sees its answer."""
    too_large = first_entries(*task.problem.costs.shape, task.problem.p) > _ENTRIES and task.gaps.limit is None
    if known_fault() or too_large:
        return None
    with suppress(OutOfTime), task.deadline.part(_TIME_SHARE) as deadline:
        own = task.errand(task.problem, deadline, start=task.start)
        return Memetic(generations=_GENERATIONS).run(own)[0].bound
    return None
