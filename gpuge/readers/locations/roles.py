"""The columns of a demand or sites table as they are claimed, and which of them holds the IDs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats, Ints, frozen
from gpuge.constraints.stated import Constraints
from gpuge.errors import InputError
from gpuge.model.places import Places
from gpuge.readers.findings import BY_KEY, BY_NAME, NOT_USED
from gpuge.readers.inputs import Inputs
from gpuge.readers.names import called, plain, with_word
from gpuge.readers.questions import Choice, spelled
from gpuge.readers.sources import NONE, Columns, Matrix, Points, short_name
from gpuge.readers.tables.cells import Texts, is_among, normal_text
from gpuge.readers.tables.joined import id_column, naming_run
from gpuge.readers.tables.table import Table, given_column, which_column
from gpuge.readers.tables.totals import without_totals

_MOST_OTHER_IDS = 3  # Offered in place of a column that fails.


@dataclass
class Roles:
    """`key` is `demand_id` or `site_id`."""

    table: Table
    source: Points | Matrix
    key: str
    used: dict[str, str] = field(default_factory=dict)  # Role to column.
    _ids: Any = None

    @classmethod
    def open(cls, inputs: Inputs, table_key: str, given: Any) -> "Roles":
        table = without_totals(inputs.table(table_key, given), inputs.source.listed("keep_rows"))
        roles = cls(table, inputs.source, "demand_id" if table_key == "demand" else "site_id")
        roles.claim_given(inputs.cost_columns)
        return roles

    @property
    def keys(self) -> Columns:
        return self.source.columns

    @property
    def short_name(self) -> str:
        return short_name(self.table.source)

    @property
    def unused(self) -> list[str]:
        return [name for name in self.table.columns if name not in self.table.found.columns]

    def claim(self, role: str, name: str, evidence: str) -> None:
        self.used[role] = name
        shared = [own for own, column in self.used.items() if column == name]
        self.table.found.columns[name] = " and ".join(shared), evidence

    def claim_given(self, cost_columns: list[str]) -> None:
        """An ID's key may be meant for the cost table alone."""
        given = getattr(self.keys, self.key)
        if given not in (None, NONE) and (given not in cost_columns or self.table.match(given)):
            self.claim("ID", id_column(self.table, given, self.key), BY_KEY)
        if self.key == "demand_id" and self.keys.weight is not None and self.keys.weight != NONE:
            self.claim("weight", given_column(self.table, self.keys.weight, "weight"), BY_KEY)
        if self.keys.open and (name := self.table.match(self.keys.open)):  # Ones and zeros are not weights.
            self.claim("open", name, BY_KEY)
        if self.holds_sites and self.keys.capacity and (name := self.table.match(self.keys.capacity)):
            self.claim("capacity", name, BY_KEY)
        load = self.table.match(self.keys.load) if self.key == "demand_id" and self.keys.load else None
        # A column that would be the weights without this key stays so, and is claimed as the load afterwards.
        if load and [own for own in self.unused if plain(own) in words.WEIGHT] != [load]:
            self.claim("load", load, BY_KEY)

    @property
    def holds_sites(self) -> bool:
        return self.key == "site_id" or (isinstance(self.source, Points) and self.source.sites is None)

    def numbers_rows(self, name: str) -> bool:
        """As a column that a tool adds does."""
        if self.table.headed or not self.table.is_numeric(name):
            return plain(name) in words.ROW_NUMBER
        return self.table.sample(name)[:3] in (["0", "1", "2"], ["1", "2", "3"])

    def id_candidates(self) -> list[str]:
        """The likeliest columns, all equally so."""
        if "ID" in self.used or getattr(self.keys, self.key) == NONE:
            if "ID" in self.used:
                return [self.used["ID"]]
            return []
        table = self.table
        numbering = [name for name in self.unused if self.numbers_rows(name)]
        rest = [name for name in self.unused if name not in numbering]
        own = words.FROM_WORDS if self.key == "demand_id" else words.TO_WORDS
        ids = called(rest, words.ID[:1]) or [name for name in rest if plain(name) in words.ID]
        ids = [name for name in ids if not self._groups_rows(name)]
        texts = [name for name in rest if not table.is_numeric(name) and name not in called(rest, words.WEIGHT)]
        tiers = (
            with_word(ids, own) or ids,
            [name for name in rest if plain(name) in words.NAME],
            [name for name in numbering if not table.is_numeric(name) or name == "index"],
            with_word(texts, (*words.ID, *words.NAME, *own))[:1],
            [name for name in texts if plain(name) in (*words.FROM_WORDS, *words.TO_WORDS)],
            [name for name in texts if name == rest[0]],
        )
        possible = ([name for name in tier if not self._groups_rows(name)] for tier in tiers)
        return next(filter(None, possible), [])

    def _groups_rows(self, name: str) -> bool:
        """A column that mostly repeats is a region or a kind. An ID that repeats a little is a fault to be named."""
        sample = self.table.sample(name)
        return plain(name) != "id" and 2 * len(set(sample)) < len(sample)

    def claim_id(self) -> None:
        candidates = self.id_candidates()
        if len(candidates) > 1:
            raise which_column(self.table, "the IDs", candidates, self.key)
        if candidates and "ID" not in self.used:
            self.claim("ID", candidates[0], "it names each row once")

    def ids(self) -> Any:
        if self._ids is None:
            self._ids = self.table.ids(self.used["ID"], self._other_ids)
        return self._ids

    def _other_ids(self) -> list[Choice]:
        table = self.table
        key = f"columns.{self.key}"
        labels = [name for name in table.columns if name in self.unused or name == self.used["ID"]]
        labels = [name for name in labels if not with_word([name], words.WEIGHT_WORDS)]
        texts = [name for name in labels if name != self.used["ID"] and not table.is_numeric(name)]
        others = [name for name in texts if len(set(table.sample(name))) == len(table.sample(name))][:_MOST_OTHER_IDS]
        if run := naming_run(table, labels):
            others.append("+".join(run))
        choices = [Choice(f"for IDs from {name!r}", {key: name}) for name in others]
        return [*choices, Choice("to number the rows", {key: NONE})]

    def drop_rows(self, rows: Ints) -> None:
        self.table = self.table.without_rows(rows)
        self._ids = None

    def drop_ignored(self, names: list[str]) -> None:
        """The rows that have these IDs."""
        if names and "ID" in self.used:
            ids = normal_text(self.table.columns[self.used["ID"]])
            gone = is_among(ids, names)
            self.table.found.rows |= dict.fromkeys(ids.filter(gone).to_pylist(), (NOT_USED, BY_KEY))
            self.drop_rows(np.flatnonzero(gone))

    def row_keys(self, rows: Ints) -> list[str]:
        """How a key names rows. A number for an ID could be another table's too."""
        ids = self.ids().take(rows).to_pylist() if "ID" in self.used else []
        if ids and not any(map(str.isdecimal, ids)):
            return ids
        return self.table.row_keys(rows)

    def row_labels(self, rows: Ints) -> list[str]:
        """How a message names them."""
        name = self.used.get("ID")
        if name:
            return list(Texts(self.table.columns[name].take(rows)))
        return [str(row + 1) for row in rows]

    def places(self, points: Floats | None, geographic: bool, order: Ints | None = None) -> Places:
        """The table's rows, in `order` if one is given."""

        def texts(column: Any) -> Texts:
            return Texts(column if order is None else column.take(order))

        ids = texts(self.ids()) if "ID" in self.used else None
        columns = {name: texts(column) for name, column in self.table.columns.items()}
        names = called([name for name in columns if name not in self.used.values()], words.NAME)
        if names:
            self.table.found.columns[names[0]] = "name", BY_NAME
        points = points if points is None or order is None else frozen(points[order])
        return Places(ids, columns[names[0]] if names else None, points, geographic, columns)

    def finish(self) -> None:
        """Gives a role to whatever has none."""
        found = self.table.found
        for name in self.unused:
            found.columns[name] = NOT_USED, "numbers" if self.table.is_numeric(name) else "text"
        if self.holds_sites and self.keys.capacity is None:
            for name in with_word([own for own in self.table.columns if own not in self.used.values()], words.CAPACITY):
                key = spelled({"columns.capacity": name})
                found.notes.append(f"{name!r} looks like a capacity, and is not applied; set {key} if it is one")
        found.layout = f"a row for each {'demand point' if self.key == 'demand_id' else 'site'}"
        if self.table.geometry is not None and not self.used.keys() & {"lon", "x", "lat_lon", "lon_lat", "x_y"}:
            found.layout += "; coordinates are those of its shapes"
        if "ID" not in self.used:
            found.layout += "; IDs count rows from 1"
        if self.key == "demand_id" and "weight" not in self.used and self.source.weights is None:
            found.layout += "; every weight is 1"


def open_sites(roles: Roles | None, keys: Columns, order: Ints | None = None) -> Constraints:
    """The sites marked in the column that `problem.columns.open` names."""
    if keys.open is None:
        return Constraints()
    if roles is None:
        raise InputError(f"problem.columns.open is {keys.open!r} but there is no sites table; set problem.sites")
    name = given_column(roles.table, keys.open, "open")
    cells = [cell.lower() for cell in Texts(roles.table.columns[name])]
    if len(wrong := np.flatnonzero(~np.isin(cells, words.YES + words.NO))):
        raise InputError(f"{roles.table.place(wrong[0], name)}: found {cells[wrong[0]]!r}; write yes or no")
    marked = np.isin(cells, words.YES)
    return Constraints(open=np.flatnonzero(marked if order is None else marked[order]).tolist())
