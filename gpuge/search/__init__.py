"""The searches, by name."""

from dataclasses import fields, replace
from typing import Any

from gpuge.errors import InputError, require_choice, suggest
from gpuge.search.baselines import Swap, Tabu
from gpuge.search.evolution import CGE, GE
from gpuge.search.genetic import GA
from gpuge.search.interface import Search
from gpuge.search.memetic import Memetic

SEARCHES: dict[str, type[Any]] = {search.name: search for search in (Memetic, CGE, GE, GA, Tabu, Swap)}


def make_search(search: str | Search, **settings: Any) -> Search:
    """The named search, or a copy of the given one, with `settings` changed."""
    if not isinstance(search, tuple(SEARCHES.values())):
        require_choice("search", search, SEARCHES)
    base: Any = SEARCHES[search]() if isinstance(search, str) else search
    known = [field.name for field in fields(base)]
    for name in settings.keys() - known:
        raise InputError(f"search {base.name} has no setting {name}; {suggest(name, known)}")
    return replace(base, **settings)


__all__ = ["CGE", "GA", "GE", "SEARCHES", "Memetic", "Search", "Swap", "Tabu", "make_search"]
