"""All of a problem's constraints together, as a user states them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gpuge.constraints.constraint import Constraint
from gpuge.constraints.groups import Groups, checked_groups
from gpuge.constraints.site_lists import Site, site_list
from gpuge.errors import InputError, require_number


@dataclass(frozen=True)
class Constraints:
    """The settings under `constraints.`, checked for their types. `each` turns them into `Constraint` objects.

    A site is given by its ID as text, or by its index from 0. Sites are looked up only when a problem is formulated.
    """

    open: Sequence[Site] = ()
    """Existing sites that stay. They count in p."""
    closed: Sequence[Site] = ()
    """Sites that may not be chosen."""
    min_separation: float | None = None
    """No two chosen sites may be closer."""
    groups: Groups | None = None
    """Quotas on groups of sites. A mapping of the fields of `Groups` will do."""
    max_distance: float | None = None
    """No demand of positive weight may be further from its site."""
    capacity: Any = None
    """The load that a site can take: a number, one for each site, or some by ID. None, NaN and inf mean no limit."""
    load: Any = None
    """The capacity that a point uses: a number, or one for each point, in order or by ID. By default its weight."""
    split: bool = False
    """Whether a point may be shared between sites."""

    def __post_init__(self) -> None:
        for name in "open", "closed":
            object.__setattr__(self, name, site_list(f"constraints.{name}", getattr(self, name)))
        for name in "min_separation", "max_distance":
            if getattr(self, name) is not None:
                require_number(f"constraints.{name}", getattr(self, name), 0)
        for name in "capacity", "load":
            object.__setattr__(self, name, _checked_amounts(name, getattr(self, name)))
        if not isinstance(self.split, bool):
            raise InputError(f"constraints.split is {self.split!r}; give true or false")
        object.__setattr__(self, "groups", checked_groups(self.groups))

    def each(self) -> Iterator[Constraint]:
        """Yield the constraints that are set, in the order in which they restrict a model.

        The order matters: a separation closes the sites near the open ones, and the groups count those that are left.
        A constraint's module is imported only if it is used.
        """
        if self.open or self.closed:
            from gpuge.constraints.fixed_sites import FixedSites

            yield FixedSites(self.open, self.closed)
        if self.min_separation:
            from gpuge.constraints.separation import Separation

            yield Separation(self.min_separation)
        if self.groups:
            yield self.groups
        if self.max_distance is not None:
            from gpuge.constraints.max_distance import MaxDistance

            yield MaxDistance(self.max_distance)
        if self.capacity is not None:
            from gpuge.constraints.capacity import Capacity

            yield Capacity(self.capacity, self.load, self.split)

    def require_complete(self) -> None:
        """Refuse settings that mean nothing without another. Until a solve begins, that one may still be added."""
        fix = "set constraints.capacity or problem.columns.capacity"
        if self.capacity is None and self.split:
            raise InputError(f"constraints.split needs a capacity; {fix}")
        if self.capacity is None and self.load is not None:
            raise InputError(f"a load needs a capacity; {fix}")

    def __bool__(self) -> bool:
        return any(self.each()) or self.split or self.load is not None

    def __or__(self, other: "Constraints") -> "Constraints":
        """Return both sets of constraints together. Lists of sites are joined; where both set a value, `other` wins."""
        return Constraints(
            open=[*self.open, *other.open],
            closed=[*self.closed, *other.closed],
            min_separation=_latest(self.min_separation, other.min_separation),
            groups=_latest(self.groups, other.groups),
            max_distance=_latest(self.max_distance, other.max_distance),
            capacity=_latest(self.capacity, other.capacity),
            load=_latest(self.load, other.load),
            split=self.split or other.split,
        )


def _latest(earlier: Any, later: Any) -> Any:
    """Return the later value, unless it is not set."""
    if later is None:
        return earlier
    return later


def _checked_amounts(name: str, given: Any) -> Any:
    """Return capacities or loads as None, a number, a tuple, or a dict by ID.

    A pandas series is taken by ID, unless its index merely counts from 0.
    """
    if isinstance(given, str):
        raise InputError(f"constraints.{name} is {given!r}; give a number, or name a column in problem.columns.{name}")
    if hasattr(given, "items"):  # A mapping or a series.
        is_by_position = hasattr(given, "index") and list(given.index) == list(range(len(given)))
        if not is_by_position:
            return {str(key).strip(): value for key, value in given.items()}
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, Iterable):
        return tuple(given)
    if given is not None and not (name == "capacity" and given == math.inf):
        require_number(f"constraints.{name}", given, 0)
    return given
