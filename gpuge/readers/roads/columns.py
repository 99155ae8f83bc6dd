"""Infers the role and the unit of each column in a planner's table of roads."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import InputError, listing, require_choice
from gpuge.readers.findings import BY_KEY, BY_NAME, NOT_USED
from gpuge.readers.names import plain
from gpuge.readers.sources import NONE, RoadKeys
from gpuge.readers.tables.numbers import EITHER_MARK, MARKS, Unreadable
from gpuge.readers.tables.table import Table

# Each unit has its size in minutes, km/h or km, and the words for it in a column's name.
UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "time": {
        "minutes": (1, "minutes minute mins min"),
        "seconds": (1 / 60, "seconds second secs sec s"),
        "hours": (60, "hours hour hrs hr h"),
    },
    "speed": {"kmh": (1, "kmh kph kmph km"), "mph": (1.609344, "mph")},
    "length": {
        "km": (1, "km kilometres kilometers"),
        "m": (0.001, "m metres meters"),
        "mi": (1.609344, "mi miles"),
        "ft": (0.0003048, "ft feet"),
    },
}
# These words in a column's name stand for an edge's start, its end, a node, and the opposite direction.
_STARTS = ("from", "start", "source", "u", "f", "a", "1")
_ENDS = ("to", "end", "target", "v", "t", "b", "2")
_NODE_WORDS = ("node", "id", "junction", "vertex")
_BACK_WORDS = ("reverse", "back", "backward", "tf")
_ROLE_WORDS = {
    role: set(words.split())
    for role, words in {
        "time": "time traveltime drivetime duration minutes mins min seconds secs hours",
        "speed": "speed maxspeed kmh kph kmph mph",
        "length": "length leng len distance dist km metres meters miles kilometres kilometers",
        "oneway": "oneway isoneway direction dir",
        "highway": "highway fclass",
    }.items()
}


@dataclass
class RoadTable:
    """A table of roads with the keys that describe it. The roles given to its columns are kept in `table.found`."""

    table: Table
    keys: RoadKeys

    @property
    def unused(self) -> list[str]:
        """The names of the columns that have no role yet."""
        return [name for name in self.table.columns if name not in self.table.found.columns]

    def claim(self, role: str, name: str, evidence: str = BY_NAME) -> str:
        """Give the column of this name a role, and return the name."""
        self.table.found.columns[name] = role, evidence
        return name

    def has(self, role: str) -> bool:
        """Return whether a key is set for this role, or an unused column's name suggests it."""
        return getattr(self.keys.road_columns, role) is not None or any(_has_role(name, role) for name in self.unused)

    def column(self, role: str) -> str | None:
        """Claim and return the column that a key or its name gives this role, or return None if there is none."""
        if claimed := [name for name, (its_role, _) in self.table.found.columns.items() if its_role == role]:
            return claimed[0]
        given = getattr(self.keys.road_columns, role)
        source = self.table.source
        if given == NONE:
            return None
        if given is not None:
            if (name := self.table.match(given)) is None:
                raise InputError(
                    f"{source}: problem.road_columns.{role} is {given!r} but there is no such column; "
                    f"choose from {listing(list(self.table.columns), 20)}"
                )
            return self.claim(role, name, BY_KEY)
        names = self._likely_columns(role)
        if len(names) > 1:
            raise InputError(
                f"{source}: cannot tell which column holds the {role}: it could be {listing(names)}; "
                f"set problem.road_columns.{role} to one of them, or to {NONE}"
            )
        if names:
            return self.claim(role, names[0])
        return None

    def _likely_columns(self, role: str) -> list[str]:
        """Return the unused columns whose names best suggest this role, other than those that a key names."""
        taken = {self.table.match(given) for given in vars(self.keys.road_columns).values() if given}
        names = [name for name in self.unused if name not in taken and _has_role(name, role)]
        names = [name for name in names if not self.table.is_blank(name)]
        if role == "time" and not names:  # pgRouting calls it the cost.
            names = [name for name in self.unused if plain(name) == "cost" and name not in taken]
        if role == "speed" and len(names) > 1:  # A speed that is driven says more than the limit.
            names = [name for name in names if not {"maxspeed", "max", "limit"} & set(plain(name).split())] or names
        if role == "length" and len(names) > 1:  # GIS programs add a column with the length of the shape.
            names = [name for name in names if "shape" not in plain(name)] or names[:1]
        return names

    def end_coordinates(self, axes: tuple[tuple[str, ...], tuple[str, ...]]) -> list[str] | None:
        """Return and claim the columns of the start's two coordinates and the end's, or None unless all four are clear.

        `axes` holds the words for each of the two axes. A column joins one to a word for its end, as in from_lon or x1.
        """
        names = []
        for ends in _STARTS, _ENDS:
            for axis in axes:
                spellings = {spelling for a in axis for b in ends for spelling in (a + b, b + a)}
                matches = [name for name in self.unused if plain(name).replace(" ", "") in spellings]
                if len(matches) != 1:
                    return None
                names += matches
        return [self.claim("the ends' coordinates", name) for name in names]

    def unit(self, kind: str, name: str) -> str | None:
        """Return the unit of this kind of quantity that a key or the column's name states, or None if neither does."""
        if (given := getattr(self.keys.road_units, kind)) is not None:
            require_choice(f"problem.road_units.{kind}", given, UNITS[kind])
            return str(given)
        words = set(plain(name).split())
        for unit, (_, spellings) in UNITS[kind].items():
            if words & set(spellings.split()):
                return unit
        return None

    def amounts(self, name: str, what: str, small: bool = False) -> Floats:
        """Return a column's numbers [rows], with NaN where a cell is empty.

        An error calls a cell's value `what`. `small` says that no value can reach 1,000.
        """
        try:
            return np.array(self.table.floats(name, small))
        except Unreadable as fault:
            row, complaint = fault.args
        if complaint == EITHER_MARK:
            # The key may be meant for another table, so it counts here only in doubt.
            if mark := MARKS.get(getattr(self.keys, "decimal", None) or ""):
                return RoadTable(replace(self.table, decimal=mark), self.keys).amounts(name, what, small)
            complaint += "; set problem.decimal=point or comma"
        cell = str(self.table.columns[name][row].as_py())[:40]
        raise InputError(f"{self.table.place(row, name)}: the {what} {cell!r} {complaint}")

    def finish(self) -> None:
        """Record that the columns which have no role by now are not used."""
        self.table.found.columns |= dict.fromkeys(self.unused, (NOT_USED, "it has no role in a network"))


def unit_size(kind: str, unit: str) -> float:
    """Return the size of a unit of time, speed or length in minutes, km/h or km."""
    return UNITS[kind][unit][0]


def nearest_unit(units: Mapping[str, tuple[float, str]], ratio: float) -> str:
    """Return the unit whose size is nearest to `ratio` on a logarithmic scale."""
    return min(units, key=lambda unit: abs(np.log(units[unit][0] / ratio)))


def _has_role(name: str, role: str) -> bool:
    """Return whether a column's name suggests this role."""
    words = plain(name).split()
    if role == "start":
        return _names_a_node(name, _STARTS)
    if role == "end":
        return _names_a_node(name, _ENDS)
    is_backward = bool({*words} & {*_BACK_WORDS})
    if role == "time_back":
        return is_backward and bool({*words} & {*_ROLE_WORDS["time"], "cost"})
    if role in ("oneway", "highway"):
        return "".join(words) in _ROLE_WORDS[role]
    is_speed = bool({*words} & _ROLE_WORDS["speed"]) or "km h" in plain(name)
    if role == "speed":
        return is_speed
    return not is_speed and bool({*words} & _ROLE_WORDS[role]) and not is_backward


def _names_a_node(name: str, sides: tuple[str, ...]) -> bool:
    """Return whether a column's name is one of `sides` with at most a word for a node. A bare 1 or 2 does not count."""
    core = "".join(word for word in plain(name).split() if word not in _NODE_WORDS)
    return any(core in (side, f"{side}node", f"{side}id") for side in sides) and name.strip() not in "12"
