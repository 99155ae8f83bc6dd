"""Gives roles to the columns of a demand or sites table, and finds which of them holds the IDs."""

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

_MOST_OTHER_IDS = 3  # This many columns are offered in place of one that fails as the IDs.


@dataclass
class Roles:
    """A demand or sites table, and the roles for which its columns have been claimed, such as "ID" or "weight".

    `key` is the key under `problem.columns` that names its IDs, `demand_id` or `site_id`.
    `used` maps each role to its column.
    """

    table: Table
    source: Points | Matrix
    key: str
    used: dict[str, str] = field(default_factory=dict)
    _ids: Any = None

    @classmethod
    def open(cls, inputs: Inputs, table_key: str, given: Any) -> "Roles":
        """Open the table `demand` or `sites`, drop any row of totals, and claim the columns that keys name."""
        table = without_totals(inputs.table(table_key, given), inputs.source.listed("keep_rows"))
        if table_key == "demand":
            roles = cls(table, inputs.source, "demand_id")
        else:
            roles = cls(table, inputs.source, "site_id")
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
        """The columns of which nothing has been found yet."""
        return [name for name in self.table.columns if name not in self.table.found.columns]

    def claim(self, role: str, name: str, evidence: str) -> None:
        """Give a column a role, beside any that it has, and record the evidence."""
        self.used[role] = name
        shared = [each for each, column in self.used.items() if column == name]
        self.table.found.columns[name] = " and ".join(shared), evidence

    def claim_given(self, cost_columns: list[str]) -> None:
        """Claim the columns that keys name. An ID's key may be meant for one of the `cost_columns` alone."""
        given = getattr(self.keys, self.key)
        if given not in (None, NONE) and (given not in cost_columns or self.table.match(given)):
            self.claim("ID", id_column(self.table, given, self.key), BY_KEY)
        if self.key == "demand_id" and self.keys.weight is not None and self.keys.weight != NONE:
            self.claim("weight", given_column(self.table, self.keys.weight, "weight"), BY_KEY)
        if self.keys.open and (name := self.table.match(self.keys.open)):  # Ones and zeros are not weights.
            self.claim("open", name, BY_KEY)
        if self.holds_sites and self.keys.capacity and (name := self.table.match(self.keys.capacity)):
            self.claim("capacity", name, BY_KEY)
        if self.key == "demand_id" and self.keys.load and (name := self.table.match(self.keys.load)):
            # A column that would be the weights without this key stays so, and is claimed as the load afterwards.
            named_as_weights = [column for column in self.unused if plain(column) in words.WEIGHT]
            if named_as_weights != [name]:
                self.claim("load", name, BY_KEY)

    @property
    def holds_sites(self) -> bool:
        """Whether the rows are sites, as demand points are too when `problem=points` has no table of sites."""
        return self.key == "site_id" or (isinstance(self.source, Points) and self.source.sites is None)

    def numbers_rows(self, name: str) -> bool:
        """Return whether a column only numbers the rows, as one that a tool adds does."""
        if self.table.headed or not self.table.is_numeric(name):
            return plain(name) in words.ROW_NUMBER
        return self.table.sample(name)[:3] in (["0", "1", "2"], ["1", "2", "3"])

    def id_candidates(self) -> list[str]:
        """Return the columns that are likeliest to hold the IDs, all equally so.

        They are the first tier that has any. The tiers run from columns that are called IDs down to a first column of
        text.
        """
        if "ID" in self.used:
            return [self.used["ID"]]
        if getattr(self.keys, self.key) == NONE:
            return []
        table = self.table
        numbering = [name for name in self.unused if self.numbers_rows(name)]
        rest = [name for name in self.unused if name not in numbering]
        if self.key == "demand_id":
            side_words = words.FROM_WORDS
        else:
            side_words = words.TO_WORDS
        ids = called(rest, ("id",)) or [name for name in rest if plain(name) in words.ID]
        ids = [name for name in ids if not self._groups_rows(name)]
        texts = [name for name in rest if not table.is_numeric(name) and name not in called(rest, words.WEIGHT)]
        tiers = (
            with_word(ids, side_words) or ids,
            [name for name in rest if plain(name) in words.NAME],
            [name for name in numbering if not table.is_numeric(name) or name == "index"],
            with_word(texts, (*words.ID, *words.NAME, *side_words))[:1],
            [name for name in texts if plain(name) in (*words.FROM_WORDS, *words.TO_WORDS)],
            [name for name in texts if name == rest[0]],
        )
        possible = ([name for name in tier if not self._groups_rows(name)] for tier in tiers)
        return next(filter(None, possible), [])

    def _groups_rows(self, name: str) -> bool:
        """Return whether a column mostly repeats, as a region or a kind does.

        An ID that repeats a little is a fault to be named, so it does not count.
        """
        sample = self.table.sample(name)
        return plain(name) != "id" and 2 * len(set(sample)) < len(sample)

    def claim_id(self) -> None:
        """Claim the likeliest column as the IDs, if there is one. Raise a question if there are several."""
        candidates = self.id_candidates()
        if len(candidates) > 1:
            raise which_column(self.table, "the IDs", candidates, self.key)
        if candidates and "ID" not in self.used:
            self.claim("ID", candidates[0], "it names each row once")

    def ids(self) -> Any:
        """Return the claimed IDs as Arrow text, or raise a fault if any is empty or repeated."""
        if self._ids is None:
            self._ids = self.table.ids(self.used["ID"], self._other_ids)
        return self._ids

    def _other_ids(self) -> list[Choice]:
        """Return the choices of other IDs: other columns, several joined, or the numbers of the rows."""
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
        """Drop the rows that have these IDs, and record that a key left them out."""
        if names and "ID" in self.used:
            ids = normal_text(self.table.columns[self.used["ID"]])
            gone = is_among(ids, names)
            self.table.found.rows |= dict.fromkeys(ids.filter(gone).to_pylist(), (NOT_USED, BY_KEY))
            self.drop_rows(np.flatnonzero(gone))

    def row_keys(self, rows: Ints) -> list[str]:
        """Return how a key names these rows: by ID, unless an ID is a number, which could be another table's too."""
        if "ID" in self.used:
            ids = self.ids().take(rows).to_pylist()
            if ids and not any(map(str.isdecimal, ids)):
                return ids
        return self.table.row_keys(rows)

    def row_labels(self, rows: Ints) -> list[str]:
        """Return how a message names these rows: by ID, or else by counting from 1."""
        name = self.used.get("ID")
        if name:
            return list(Texts(self.table.columns[name].take(rows)))
        return [str(row + 1) for row in rows]

    def places(self, points: Floats | None, geographic: bool, order: Ints | None = None) -> Places:
        """Return the table's rows as places at points[rows, 2], in `order` if one is given."""

        def texts(column: Any) -> Texts:
            if order is None:
                return Texts(column)
            return Texts(column.take(order))

        ids = None
        if "ID" in self.used:
            ids = texts(self.ids())
        columns = {name: texts(column) for name, column in self.table.columns.items()}
        names = None
        if name_columns := called([name for name in columns if name not in self.used.values()], words.NAME):
            self.table.found.columns[name_columns[0]] = "name", BY_NAME
            names = columns[name_columns[0]]
        if points is not None and order is not None:
            points = frozen(points[order])
        return Places(ids, names, points, geographic, columns)

    def finish(self) -> None:
        """Record the remaining columns as not used, point out any that may be a capacity, and describe the layout."""
        found = self.table.found
        for name in self.unused:
            if self.table.is_numeric(name):
                found.columns[name] = NOT_USED, "numbers"
            else:
                found.columns[name] = NOT_USED, "text"
        if self.holds_sites and self.keys.capacity is None:
            unclaimed = [name for name in self.table.columns if name not in self.used.values()]
            for name in with_word(unclaimed, words.CAPACITY):
                key = spelled({"columns.capacity": name})
                found.notes.append(f"{name!r} looks like a capacity, and is not applied; set {key} if it is one")
        if self.key == "demand_id":
            found.layout = "a row for each demand point"
        else:
            found.layout = "a row for each site"
        if self.table.geometry is not None and not self.used.keys() & {"lon", "x", "lat_lon", "lon_lat", "x_y"}:
            found.layout += "; coordinates are those of its shapes"
        if "ID" not in self.used:
            found.layout += "; IDs count rows from 1"
        if self.key == "demand_id" and "weight" not in self.used and self.source.weights is None:
            found.layout += "; every weight is 1"


def open_sites(roles: Roles | None, keys: Columns, order: Ints | None = None) -> Constraints:
    """Return the constraint that keeps open the sites marked in the column that `problem.columns.open` names.

    `order` says which row of the table each site is.
    """
    if keys.open is None:
        return Constraints()
    if roles is None:
        raise InputError(f"problem.columns.open is {keys.open!r} but there is no sites table; set problem.sites")
    name = given_column(roles.table, keys.open, "open")
    cells = [cell.lower() for cell in Texts(roles.table.columns[name])]
    wrong = np.flatnonzero(~np.isin(cells, words.YES + words.NO))
    if len(wrong):
        raise InputError(f"{roles.table.place(wrong[0], name)}: found {cells[wrong[0]]!r}; write yes or no")
    marked = np.isin(cells, words.YES)
    if order is not None:
        marked = marked[order]
    return Constraints(open=np.flatnonzero(marked).tolist())
