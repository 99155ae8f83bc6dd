"""Lets the other cores share the compiling that a job's first run needs."""

from contextlib import AbstractContextManager, nullcontext

from gpuge.compiled import load_numba
from gpuge.compiled.helpers import compile_helpers
from gpuge.compiled.kernel import INTERPRETER_SECONDS
from gpuge.evaluation.tiled_table import MAX_TREE_SITES
from gpuge.search import SEARCHES
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Search
from gpuge.threads import thread_count


def compiling_ahead(search: Search, context: Context, wants_bound: bool) -> AbstractContextManager[None]:
    """Return a context manager within which, if any kernel has to be compiled, helper processes compile the others.

    They learn which those are from a toy job with the same traits, in `cli/warm_up.py`.
    """
    if context.deadline.limit < 2 * INTERPRETER_SECONDS:  # The interpreter could use up most of so short a time.
        load_numba()
    if search.name not in SEARCHES:  # A helper could not make a user's search.
        return nullcontext()
    backend = (context.backend.cpu_backend or context.backend).name
    traits = {
        "rules": context.model.rules.active,
        "bound": wants_bound,
        "numba": backend == "numba",
        "tree": context.model.n_sites <= MAX_TREE_SITES and backend in ("numba", "cupy"),
    }
    command = ["-m", "gpuge.cli.warm_up", search.name, *(trait for trait, holds in traits.items() if holds)]
    return compile_helpers(thread_count() - 1, command)
