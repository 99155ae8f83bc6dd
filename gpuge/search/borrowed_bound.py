"""A lower bound for the searches that have none of their own."""

from contextlib import suppress

from gpuge.bounds.branch_and_bound import Bound
from gpuge.compiled import known_fault
from gpuge.neighbours.candidate_lists import first_entries
from gpuge.search.core.context import Context
from gpuge.search.core.stopping import OutOfTime
from gpuge.search.memetic import Memetic

# What such a search may spend on getting one.
_TIME_SHARE, _GENERATIONS, _ENTRIES = 0.25, 12, 10_000_000


def borrowed_bound(context: Context) -> Bound | None:
    """A short memetic run, of which only the bound is kept: the search under study never sees its answer."""
    too_large = first_entries(*context.problem.costs.shape, context.problem.p) > _ENTRIES and context.gaps.limit is None
    if known_fault() or too_large:
        return None
    with suppress(OutOfTime), context.deadline.part(_TIME_SHARE) as deadline:
        own = context.subproblem(context.problem, deadline, start=context.start)
        return Memetic(generations=_GENERATIONS).run(own)[0].bound
    return None
