"""Which column of a planner's own network is which, and in what unit."""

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

# Each unit's size in minutes, km/h or km, and the words for it in a column's name.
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
_STARTS = ("from", "start", "source", "u", "f", "a", "1")
_ENDS = ("to", "end", "target", "v", "t", "b", "2")
_NODE_WORDS = ("node", "id", "junction", "vertex")
_BACK_WORDS = ("reverse", "back", "backward", "tf")
_WORDS = {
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
    table: Table
    keys: RoadKeys

    @property
    def unused(self) -> list[str]:
        return [name for name in self.table.columns if name not in self.table.found.columns]

    def claim(self, role: str, name: str, evidence: str = BY_NAME) -> str:
        self.table.found.columns[name] = role, evidence
        return name

    def has(self, role: str) -> bool:
        """Whether a key or a column's name speaks of that role."""
        return getattr(self.keys.road_columns, role) is not None or any(_has_role(name, role) for name in self.unused)

    def column(self, role: str) -> str | None:
        """The one that a key or its name gives that role."""
        if claimed := [name for name, (own, _) in self.table.found.columns.items() if own == role]:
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
        taken = {self.table.match(own) for own in vars(self.keys.road_columns).values() if own}
        names = [name for name in self.unused if name not in taken and _has_role(name, role)]
        names = [name for name in names if not self.table.is_blank(name)]
        if role == "time" and not names:  # As pgRouting calls it.
            names = [name for name in self.unused if plain(name) == "cost" and name not in taken]
        if role == "speed" and len(names) > 1:  # A speed that is driven says more than the limit.
            names = [name for name in names if not {"maxspeed", "max", "limit"} & set(plain(name).split())] or names
        if role == "length" and len(names) > 1:  # GIS programs add one of their own.
            names = [name for name in names if "shape" not in plain(name)] or names[:1]
        if len(names) > 1:
            raise InputError(
                f"{source}: cannot tell which column holds the {role}: it could be {listing(names)}; "
                f"set problem.road_columns.{role} to one of them, or to {NONE}"
            )
        if names:
            return self.claim(role, names[0])
        return None

    def end_coordinates(self, axes: tuple[tuple[str, ...], tuple[str, ...]]) -> list[str] | None:
        """The four columns of the start's two axes and the end's, as in from_lon or x1."""
        names = []
        for ends in _STARTS, _ENDS:
            for axis in axes:
                spellings = {spelling for a in axis for b in ends for spelling in (a + b, b + a)}
                own = [name for name in self.unused if plain(name).replace(" ", "") in spellings]
                if len(own) != 1:
                    return None
                names += own
        return [self.claim("the ends' coordinates", name) for name in names]

    def unit(self, kind: str, name: str) -> str | None:
        """That a key or the column's name states."""
        if (given := getattr(self.keys.road_units, kind)) is not None:
            require_choice(f"problem.road_units.{kind}", given, UNITS[kind])
            return str(given)
        words = set(plain(name).split())
        return next((unit for unit, (_, spellings) in UNITS[kind].items() if words & set(spellings.split())), None)

    def amounts(self, name: str, what: str, small: bool = False) -> Floats:
        """NaN where a cell is empty. `small` says that none can reach 1,000."""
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
        self.table.found.columns |= dict.fromkeys(self.unused, (NOT_USED, "it has no role in a network"))


def size(kind: str, unit: str) -> float:
    return UNITS[kind][unit][0]


def nearest_unit(units: Mapping[str, tuple[float, str]], ratio: float) -> str:
    """The one whose size is most like `ratio`."""
    return min(units, key=lambda unit: abs(np.log(units[unit][0] / ratio)))


def _has_role(name: str, role: str) -> bool:
    words = plain(name).split()
    if role in ("start", "end"):
        core = "".join(word for word in words if word not in _NODE_WORDS)
        sides = _STARTS if role == "start" else _ENDS
        return any(core in (side, f"{side}node", f"{side}id") for side in sides) and name.strip() not in "12"
    if role == "time_back":
        return bool({*words} & {*_BACK_WORDS}) and bool({*words} & {*_WORDS["time"], "cost"})
    if role in ("oneway", "highway"):
        return "".join(words) in _WORDS[role]
    is_speed = bool({*words} & _WORDS["speed"]) or "km h" in plain(name)
    if role == "speed":
        return is_speed
    return not is_speed and bool({*words} & _WORDS[role]) and not {*words} & {*_BACK_WORDS}
