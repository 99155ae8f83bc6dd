"""The searches, by name."""

from dataclasses import fields, replace
from typing import Any

from gpuge.errors import InputError, require_choice, suggest
from gpuge.search.core.engine import Search
from gpuge.search.evolution.cge_large import CGELarge
from gpuge.search.evolution.genetic_algorithm import GA
from gpuge.search.evolution.grammar_evolution import CGE, GE
from gpuge.search.interchange.tabu import Tabu
from gpuge.search.interchange.vertex_substitution import Swap
from gpuge.search.memetic import Memetic

SEARCHES: dict[str, type[Any]] = {search.name: search for search in (Memetic, CGE, CGELarge, GE, GA, Tabu, Swap)}


def make_search(search: str | Search, **settings: Any) -> Search:
    """Return the named search, or a copy of the given one, with `settings` changed."""
    if not isinstance(search, tuple(SEARCHES.values())):
        require_choice("search", search, SEARCHES)
    base: Any = search
    if isinstance(search, str):
        base = SEARCHES[search]()
    known = [field.name for field in fields(base)]
    if unknown := sorted(settings.keys() - known):
        raise InputError(f"search {base.name} has no setting {unknown[0]}; {suggest(unknown[0], known)}")
    return replace(base, **settings)


__all__ = ["CGE", "GA", "GE", "SEARCHES", "CGELarge", "Memetic", "Search", "Swap", "Tabu", "make_search"]
