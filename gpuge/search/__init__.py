"""The searches, by name."""

from dataclasses import replace
from typing import Any, cast

from gpuge.errors import InputError, require_choice, suggest
from gpuge.search.core.context import Context
from gpuge.search.core.controls import Generation
from gpuge.search.core.engine import Search, settings_of
from gpuge.search.core.run_result import RunResult
from gpuge.search.evolution.cge_large import CGELarge
from gpuge.search.evolution.genetic_algorithm import GA
from gpuge.search.evolution.grammar_evolution import CGE, GE
from gpuge.search.interchange.tabu import Tabu
from gpuge.search.interchange.vertex_substitution import Swap
from gpuge.search.memetic import Memetic
from gpuge.search.user_search import Runnable, UserSearch

SEARCHES: dict[str, type[Any]] = {search.name: search for search in (Memetic, CGE, CGELarge, GE, GA, Tabu, Swap)}


def make_search(search: Any, **settings: Any) -> Search:
    """Return the named search, or a copy of the given one, with `settings` changed.

    A search may also be a user's: a `Search` or a `Runnable`.
    """
    if isinstance(search, type):
        raise InputError(f"search is the class {search.__name__}; give an instance of it, as in {search.__name__}()")
    if not hasattr(search, "choose_engine") and not hasattr(search, "run"):
        if callable(search):
            raise InputError("search is a function; give an object that has a name and a method run(context)")
        require_choice("search", search, SEARCHES)
        search = SEARCHES[search]()
    known = list(settings_of(search))
    if unknown := sorted(settings.keys() - known):
        name = getattr(search, "name", type(search).__name__)
        fix = suggest(unknown[0], known)
        if owners := [other for other, kind in SEARCHES.items() if unknown[0] in settings_of(kind())]:
            fix += f"; {unknown[0]} belongs to search={' or '.join(owners)}"
        raise InputError(f"search {name} has no setting {unknown[0]}; {fix}")
    if settings:
        search = replace(search, **settings)
    if not hasattr(search, "choose_engine"):
        return UserSearch(search)
    return cast(Search, search)


__all__ = [
    "CGE",
    "GA",
    "GE",
    "SEARCHES",
    "CGELarge",
    "Context",
    "Generation",
    "Memetic",
    "RunResult",
    "Runnable",
    "Search",
    "Swap",
    "Tabu",
    "make_search",
]
