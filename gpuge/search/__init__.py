"""The searches, by name."""

from dataclasses import fields, replace
from typing import Any

from gpuge.errors import InputError, require_choice, suggest
from gpuge.search.evolution import CGE, GE
from gpuge.search.interface import Search

SEARCHES: dict[str, type[Any]] = {search.name: search for search in (CGE, GE)}


def make_search(search: str | Search, **settings: Any) -> Search:
    """The named search, or a copy of the given one, with `settings` changed."""
    if not isinstance(search, tuple(SEARCHES.values())):
        require_choice("search", search, SEARCHES)
    base: Any = SEARCHES[search]() if isinstance(search, str) else search
    known = [field.name for field in fields(base)]
    for name in settings.keys() - known:
        raise InputError(f"search {base.name} has no setting {name}; {suggest(name, known)}")
    return replace(base, **settings)


__all__ = ["CGE", "GE", "SEARCHES", "Search", "make_search"]
