"""Planning rules, as a user states them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from gpuge.errors import InputError, require_number, require_whole, suggest

Site = str | int  # Text is an ID; a number is an index from 0, as in `Result.medians`.
Quota = int | Mapping[Any, int] | None


@dataclass(frozen=True)
class Groups:
    """At least and at most so many sites for each value of `column`.

    `column` names a column of the sites table, or lists each site's value. A quota is one number for all
    values, or a mapping from some of them.
    """

    column: str | Sequence[Any]
    at_least: Quota = None
    at_most: Quota = None

    def __post_init__(self) -> None:
        if self.column is None:
            raise InputError("constraints.groups has no column; set constraints.groups.column")
        if self.at_least is None and self.at_most is None:
            raise InputError("constraints.groups has no quota; set constraints.groups.at_least or at_most")
        for name, quota in ("at_least", self.at_least), ("at_most", self.at_most):
            for count in quota.values() if isinstance(quota, Mapping) else [] if quota is None else [quota]:
                require_whole(f"constraints.groups.{name}", count, 0, 2**31 - 1)


@dataclass(frozen=True)
class Constraints:
    open: Sequence[Site] = ()
    """Existing sites that stay. They count in p."""
    closed: Sequence[Site] = ()
    min_separation: float | None = None
    """No two chosen sites may be closer."""
    groups: Groups | None = None
    """Also takes a mapping of the fields of `Groups`."""
    max_distance: float | None = None
    """No demand of positive weight may be further from its site."""
    capacity: Any = None
    """The load that a site can take: a number, one for each site, or some by ID. None, NaN and inf mean no limit."""
    load: Any = None
    """What a demand point uses of it: a number, or one for each point, in order or by ID. By default its weight."""
    split: bool = False
    """Whether a point may be shared between sites."""

    def __post_init__(self) -> None:
        for name in "open", "closed":
            object.__setattr__(self, name, site_list(f"constraints.{name}", getattr(self, name)))
        for name in "min_separation", "max_distance":
            if getattr(self, name) is not None:
                require_number(f"constraints.{name}", getattr(self, name), 0)
        for name in "capacity", "load":
            object.__setattr__(self, name, _amounts(name, getattr(self, name)))
        if not isinstance(self.split, bool):
            raise InputError(f"constraints.split is {self.split!r}; give true or false")
        groups: Any = self.groups
        if isinstance(groups, Mapping):
            known = ("column", "at_least", "at_most")
            if unknown := [str(key) for key in groups if key not in known]:
                raise InputError(f"there is no key constraints.groups.{unknown[0]}; {suggest(unknown[0], known)}")
            given = any(value is not None for value in groups.values())
            values: Any = map(groups.get, known)
            object.__setattr__(self, "groups", Groups(*values) if given else None)
        elif not isinstance(groups, Groups | None):
            raise InputError(f"constraints.groups is {groups!r}; give {{column:NAME,at_least:1,at_most:3}}, say")

    @property
    def bind_sites(self) -> bool:
        """Whether any is a rule on the sites alone. `max_distance` instead changes the costs."""
        return bool(self.open or self.closed or self.min_separation or self.groups)

    def __bool__(self) -> bool:
        given = self.max_distance, self.capacity, self.load
        return self.bind_sites or self.split or any(value is not None for value in given)

    def __or__(self, other: "Constraints") -> "Constraints":
        """Both sets of rules. Where both have a distance, groups or amounts, the other's replace these."""
        return Constraints(
            open=[*self.open, *other.open],
            closed=[*self.closed, *other.closed],
            min_separation=self.min_separation if other.min_separation is None else other.min_separation,
            groups=other.groups or self.groups,
            max_distance=self.max_distance if other.max_distance is None else other.max_distance,
            capacity=self.capacity if other.capacity is None else other.capacity,
            load=self.load if other.load is None else other.load,
            split=self.split or other.split,
        )


def _amounts(name: str, given: Any) -> Any:
    """None, a number, a tuple, or a dict by ID. A series is by ID unless its index merely counts from 0."""
    if isinstance(given, str):
        raise InputError(f"constraints.{name} is {given!r}; give a number, or name a column in problem.columns.{name}")
    if hasattr(given, "items") and not (hasattr(given, "index") and list(given.index) == list(range(len(given)))):
        return {str(key).strip(): value for key, value in given.items()}
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, Iterable):
        return tuple(given)
    if given is not None and not (name == "capacity" and given == math.inf):
        require_number(f"constraints.{name}", given, 0)
    return given


def site_list(key: str, given: Any) -> tuple[Site, ...]:
    """From a list of sites, a single one, or None."""
    if given is None:
        return ()
    sites = tuple(given) if hasattr(given, "__len__") and not isinstance(given, str) else (given,)
    if not all(isinstance(site, str | Integral) and not isinstance(site, bool) for site in sites):
        raise InputError(f"{key} is {given!r}; give a list of IDs, such as [A,B]")
    return sites
