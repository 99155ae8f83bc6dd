"""Works out which column of a demand or sites table is which."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError, listing
from gpuge.problem.checks import frozen
from gpuge.problem.constraints import Constraints
from gpuge.problem.places import Places
from gpuge.readers.tables.table import Table, Texts, plain
from gpuge.readers.vocabulary import NONE, Columns


def doubt(table: Table, what: str, candidates: Sequence[str], key: str, otherwise: str = "") -> InputError:
    found = f"it could be {listing(candidates, 20)}" if candidates else f"it has {listing(list(table.columns), 20)}"
    return InputError(
        f"{table.source}: cannot tell which column holds {what}: {found}; set problem.columns.{key}{otherwise}"
    )


def given_column(table: Table, name: str, key: str) -> str:
    """The column that a key names, in any case."""
    matches = [name] if name in table.columns else [own for own in table.columns if plain(own) == plain(name)]
    if len(matches) != 1:
        raise InputError(
            f"{table.source}: problem.columns.{key} is {name!r} but there is no such column; "
            f"choose from {listing(list(table.columns), 20)}"
        )
    return matches[0]


def with_word(names: Collection[str], vocabulary: Collection[str]) -> list[str]:
    return [name for name in names if any(word in vocabulary for word in plain(name).split())]


def called(names: Collection[str], vocabulary: Collection[str]) -> list[str]:
    """Those that are one of the words; failing that, those that contain one, as `Site ID` does."""
    return [name for name in names if plain(name) in vocabulary] or with_word(names, vocabulary)


@dataclass
class Roles:
    """One table's columns as they are claimed. `key` is `demand_id` or `site_id`."""

    table: Table
    keys: Columns
    key: str
    used: dict[str, str] = field(default_factory=dict)  # Role to column.

    def __post_init__(self) -> None:
        for role, key in ("ID", self.key), ("weight", "weight"):
            given = getattr(self.keys, key)
            if given not in (None, NONE) and (role == "ID" or self.key == "demand_id"):
                self.used[role] = given_column(self.table, given, key)

        if self.keys.open in self.table.columns:  # Ones and zeros are not weights.
            self.used["open"] = str(self.keys.open)

    @property
    def unused(self) -> list[str]:
        return [name for name in self.table.columns if name not in self.used.values()]

    def points(self, planar: bool = False) -> tuple[Floats | None, bool]:
        """Coordinates[rows, 2], if any, and whether they are degrees. These win, unless `planar` or a key says x."""
        table, keys = self.table, self.keys
        if columns := self._coordinate_columns(planar):
            return self._read_points(*columns), columns[0][0] == "lon"
        if table.geometry is not None:
            return frozen(table.geometry), table.geographic
        for key in "lon", "lat", "x", "y":
            if given := getattr(keys, key):
                given_column(table, given, key)
        return None, False

    def has_points(self) -> bool:
        return bool(self._coordinate_columns(planar=False)) or self.points()[0] is not None

    def _coordinate_columns(self, planar: bool) -> tuple[tuple[str, str], list[list[str]]] | None:
        """A pair of keys, and the columns that could be each."""
        keys, pairs = self.keys, [("lon", "lat"), ("x", "y")]
        if planar or keys.x or keys.y:
            pairs.reverse()
        for strict in True, False:
            for pair in pairs:
                found = [self._coordinate(key, strict) for key in pair]
                if all(found) and (self.table.geometry is None or any(getattr(keys, key) for key in pair)):
                    return pair, found
        return None

    def _coordinate(self, key: str, strict: bool) -> list[str]:
        given, vocabulary = getattr(self.keys, key), getattr(words, key.upper())
        if given and (named := [name for name in self.unused if plain(name) == plain(given)]):
            return [given] if given in named else named
        if given and self.key == "demand_id":  # The keys serve both tables, and the sites may use obvious names.
            given_column(self.table, given, key)
        matches = called(self.unused, vocabulary)
        return [name for name in matches if plain(name) in vocabulary or (not strict and self.table.is_numeric(name))]

    def _read_points(self, pair: tuple[str, str], found: list[list[str]]) -> Floats:
        spans: dict[str, tuple[Any, ...]] = {"lon": ("longitude", -180, 360), "lat": ("latitude", -90, 90)}
        axes = []
        for key, names in zip(pair, found, strict=True):
            if len(names) > 1:
                raise doubt(self.table, key, names, key)
            self.used[key] = names[0]
            axes.append(self.table.numbers(names[0], *spans.get(key, ("coordinate",))))
        return frozen(np.column_stack(axes))

    def id_candidates(self) -> list[str]:
        """The likeliest columns, all equally so."""
        if "ID" in self.used or getattr(self.keys, self.key) == NONE:
            return [self.used["ID"]] if "ID" in self.used else []
        numbering = [name for name in self.unused if plain(name) in words.ROW_NUMBER]
        rest = [name for name in self.unused if name not in numbering]
        own = words.FROM_WORDS if self.key == "demand_id" else words.TO_WORDS
        ids = called(rest, words.ID[:1]) or [name for name in rest if plain(name) in words.ID]
        texts = [name for name in rest if not self.table.is_numeric(name) and name not in called(rest, words.WEIGHT)]
        labelled_rows = [name for name in numbering if not self.table.is_numeric(name) or name == "index"]
        return (
            (with_word(ids, own) or ids)
            or [name for name in rest if plain(name) in words.NAME]
            or labelled_rows
            or with_word(texts, (*words.ID, *words.NAME, *own))[:1]
            or [name for name in texts if plain(name) in (*words.FROM_WORDS, *words.TO_WORDS)]
            or [name for name in texts if name == next(iter(rest))]
        )

    def claim_id(self) -> None:
        candidates = self.id_candidates()
        if len(candidates) > 1:
            raise doubt(self.table, "the IDs", candidates, self.key)
        if candidates:
            self.used["ID"] = candidates[0]

    def ids(self) -> Any:
        return self.table.ids(self.used["ID"], self.key)

    def weights(self, expected: bool = False) -> Floats | None:
        """No column of numbers is passed over in silence. If weights are `expected`, a lone one is taken."""
        table = self.table
        if "weight" not in self.used and self.keys.weight != NONE:
            obvious = [name for name in self.unused if plain(name) in words.WEIGHT]
            labels = with_word(self.unused, (*words.ID, *words.NAME, *words.COORDINATE))
            rest = [name for name in self.unused if name not in labels and plain(name) not in words.ROW_NUMBER]
            likely = with_word(rest, words.WEIGHT_WORDS)
            numeric = [name for name in rest if (name in likely or table.is_numeric(name)) and not table.is_blank(name)]
            candidates = obvious or numeric
            if len(candidates) == 1 and (obvious or likely or expected):
                self.used["weight"] = candidates[0]
            elif candidates:
                raise doubt(table, "the weights", candidates, "weight", f", to {NONE} for equal weights")
        if "weight" not in self.used:
            return None
        weights = table.numbers(self.used["weight"], "weight", 0)
        if not weights.any():
            raise InputError(f"{table.source}, column {self.used['weight']!r}: all weights are 0; make one positive")
        return weights

    def places(self, points: Floats | None, geographic: bool, order: Ints | None = None) -> Places:
        """The table's rows, in `order` if one is given."""

        def texts(column: Any) -> Texts:
            return Texts(column if order is None else column.take(order))

        ids = texts(self.ids()) if "ID" in self.used else None
        columns = {name: texts(column) for name, column in self.table.columns.items()}
        names = [columns[name] for name in called(self.unused, words.NAME)]
        points = points if points is None or order is None else frozen(points[order])
        return Places(ids, names[0] if names else None, points, geographic, columns)

    def notes(self) -> list[str]:
        roles = [f"{role} from {name!r}" for role, name in self.used.items()]
        roles += ["IDs count rows from 1"] * ("ID" not in self.used)
        roles += ["every weight is 1"] * (self.key == "demand_id" and "weight" not in self.used)
        return [f"{self.table.source}: {note}" for note in (", ".join(roles), *self.table.notes)]


def open_sites(roles: Roles | None, keys: Columns, order: Ints | None = None) -> Constraints:
    """The sites marked in the column that `problem.columns.open` names."""
    if keys.open is None:
        return Constraints()
    if roles is None:
        raise InputError(f"problem.columns.open is {keys.open!r} but there is no sites table; set problem.sites")
    name = given_column(roles.table, keys.open, "open")
    cells = [cell.lower() for cell in Texts(roles.table.columns[name])]
    for row in (row for row, cell in enumerate(cells) if cell not in words.YES + words.NO):
        raise InputError(f"{roles.table.place(row, name)}: found {cells[row]!r}; write yes or no")
    marked = np.isin(cells, words.YES)
    return Constraints(open=np.flatnonzero(marked if order is None else marked[order]).tolist())
