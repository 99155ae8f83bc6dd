"""A lower bound for the searches that have none of their own."""

from contextlib import suppress
from dataclasses import replace

from gpuge.bounds.prover import Bound
from gpuge.compiled import known_fault
from gpuge.neighbours.landscape import first_entries
from gpuge.search.stopping import Deadline, Gaps, OutOfTime
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Task, quiet

# What such a search may spend on getting one.
_TIME_SHARE, _GENERATIONS, _ENTRIES = 0.25, 12, 10_000_000


def lent_bound(task: Task) -> Bound | None:
    """A short memetic run, of which only the bound is kept: the search under study never sees its answer."""
    too_large = first_entries(*task.problem.costs.shape, task.problem.p) > _ENTRIES and task.gaps.limit is None
    if known_fault() or too_large:
        return None
    limit = (task.deadline.limit - task.deadline.elapsed) * _TIME_SHARE
    with suppress(OutOfTime), Deadline(limit, task.deadline.interrupt) as deadline:
        own = replace(task, seeds=[0], deadline=deadline, progress=quiet, checkpoints=None, gaps=Gaps())
        return Memetic(generations=_GENERATIONS).run(own)[0].bound
    return None
