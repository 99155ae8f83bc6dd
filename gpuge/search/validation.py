"""What `solve` checks before any work: its arguments, and whether the search can take the problem."""

from typing import Any

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InputError, require_number, require_whole
from gpuge.model import Model
from gpuge.model.black_box import BlackBox
from gpuge.model.rules import satisfies
from gpuge.problem import Problem
from gpuge.problem.problem import require_p
from gpuge.search.core.controls import Controls
from gpuge.search.core.engine import Engine, Search, StudiedSearch, settings_of
from gpuge.system.tensors import to_host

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


def checked_engine(search: Search, problem: Problem, alternatives: int, gap_limit: float | None) -> Engine:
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
    if gap_limit is not None and isinstance(problem.model.form, BlackBox):
        raise InputError("gap_limit needs a lower bound, which an Objective has not; use time_limit or max_evaluations")
    return engine


def checked_controls(
    engine: Engine, model: Model, max_evaluations: Any, initial: Any, on_generation: Any, alternatives: int
) -> Controls:
    """Return these arguments of `solve`, if they are sound and the engine has a population for them to act on."""
    given = {"max_evaluations": max_evaluations, "initial": initial, "on_generation": on_generation}
    for name, value in given.items():
        if value is not None and not engine.uses_evaluator:
            raise InputError(f"{name} does not apply to the {engine.name} engine; use search=cge, cge_large, ge or ga")
    if max_evaluations is not None:
        require_whole("max_evaluations", max_evaluations, 1)
    if max_evaluations is not None and alternatives and isinstance(model.form, BlackBox):
        raise InputError("alternatives would call the Objective beyond max_evaluations; drop one of them")
    if on_generation is not None and not callable(on_generation):
        raise InputError(f"on_generation is {on_generation!r}; give a function that takes a gpuge.Generation")
    if initial is not None and engine.has_custom_grammar:
        raise InputError("search.grammar cannot be combined with initial, which it may not derive; drop one of them")
    if initial is not None:
        initial = _checked_initial(model, initial)
    return Controls(max_evaluations, initial, on_generation)


def _checked_initial(model: Model, initial: Any) -> Ints:
    """Return the ascending medians[individuals, p] to start from, if each row is a solution."""
    try:
        medians = np.sort(model.checked_medians(to_host(initial)))
    except InputError as error:
        raise InputError(str(error).replace("medians", "initial", 1)) from None
    if not len(medians):
        raise InputError("initial has no rows; give at least one, or leave it out")
    for number, row in enumerate(medians):
        if not np.diff(row).all():
            raise InputError(f"initial[{number}] repeats a site; give p={model.p} different ones")
        if not satisfies(model.rules, row):
            raise InputError(f"initial[{number}] breaks the constraints; give sites that obey them")
    return medians


def ignored_settings(search: Search, engine: Engine) -> list[str]:
    """Return the settings that the user has changed from their defaults, and that the engine has no use for."""
    ignored = {name: value for name, value in settings_of(search).items() if name in engine.ignored_settings}
    return [name for name, value in ignored.items() if value != getattr(type(search), name)]
