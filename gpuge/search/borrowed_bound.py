"""A lower bound for the searches that have none of their own."""

from contextlib import suppress

from gpuge.compiled import known_fault
from gpuge.model.black_box import BlackBox
from gpuge.neighbours.candidate_lists import first_entries
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import OutOfTime
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.time_shares import TIME_SHARES
from gpuge.search.memetic import Memetic

_GENERATIONS = 12  # By then the bound at the root has all but settled.
_MOST_ENTRIES = 10_000_000  # With longer neighbour lists, the bound would cost more than the search that it serves.


def run_for_a_bound(context: Context) -> RunResult | None:
    """Return a short run of the default search. The search under study gets its bound, and never sees its solution.

    There is none for a user's function, if Numba cannot be used, if time runs out, or if the problem is large and no
    `gap_limit` needs one.
    """
    model = context.model
    is_large = first_entries(model.n_demand, model.n_sites, model.p) > _MOST_ENTRIES
    if isinstance(model.form, BlackBox) or known_fault() or (is_large and context.gap_limit.limit is None):
        return None
    with suppress(OutOfTime), context.deadline.part(TIME_SHARES.borrowed_bound) as deadline:
        engine = Memetic(generations=_GENERATIONS).choose_engine(model)
        [result] = engine.run(context.subproblem(model, deadline, start=context.start))
        return result
    return None
