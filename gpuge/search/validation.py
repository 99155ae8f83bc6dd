"""What `solve` checks before any work: its arguments, and whether the search can take the problem."""

from dataclasses import fields
from typing import Any, cast

from gpuge.errors import InputError, require_number, require_whole
from gpuge.problem import Problem
from gpuge.problem.problem import require_p
from gpuge.search.core.engine import Engine, Search, StudiedSearch

_MOST_RUNS = 1_000_000  # More runs or alternatives than these are surely a slip of the finger.
_MOST_ALTERNATIVES = 1000


def require_arguments(problem: object, seed: object, runs: object, time_limit: object, alternatives: object) -> None:
    """Refuse any of these arguments of `solve` that has the wrong type or is out of range."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}; make one with Problem.from_matrix or gpuge.read")
    require_whole("seed", seed, 0)
    require_whole("runs", runs, 1, _MOST_RUNS)
    require_whole("alternatives", alternatives, 0, _MOST_ALTERNATIVES)
    if time_limit is not None:
        require_number("time_limit", time_limit, 0)


def require_a_gap(gap_limit: object, search: Search, wants_bound: bool) -> None:
    """Refuse a `gap_limit` that is no fraction, or that the search would have no bound for."""
    if gap_limit is None:
        return
    if isinstance(gap_limit, int | float) and gap_limit >= 1 and not isinstance(gap_limit, bool):
        raise InputError(f"gap_limit is {gap_limit!r}; give a fraction below 1, such as 0.01 for 1%")
    require_number("gap_limit", gap_limit, 0, 1)
    if isinstance(search, StudiedSearch) and not wants_bound:
        raise InputError("gap_limit needs the lower bound; drop bound=false")


def checked_engine(search: Search, problem: Problem, alternatives: int) -> Engine:
    """Return the engine that the search chooses for the problem, or raise the reason why it cannot take it."""
    require_p(problem)
    problem.constraints.require_complete()
    engine = search.choose_engine(problem.model)
    if refusal := engine.refusal(problem.model):
        raise InputError(refusal)
    if alternatives and engine.has_custom_grammar:
        raise InputError("search.grammar cannot be combined with alternatives; drop one of them")
    if alternatives and problem.capacities:
        raise InputError("alternatives cannot be combined with capacities; drop one of them")
    return engine


def ignored_settings(search: Search, engine: Engine) -> list[str]:
    """Return the settings that the user has changed from their defaults, and that the engine has no use for."""
    changed = [field.name for field in fields(cast(Any, search)) if getattr(search, field.name) != field.default]
    return [name for name in changed if name in engine.ignored_settings]
