"""Opens the tables for one attempt at a reading, and holds what is found in them."""

import os
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from gpuge.errors import InputError, require_choice, suggest
from gpuge.problem import Problem
from gpuge.readers.findings import BY_KEY, NOT_USED, Findings
from gpuge.readers.questions import Choice, Question
from gpuge.readers.sources import NONE, Matrix, Points
from gpuge.readers.tables.load import load_table
from gpuge.readers.tables.numbers import MARKS
from gpuge.readers.tables.request import Request, numbered_row
from gpuge.readers.tables.routers import Routed
from gpuge.readers.tables.table import Table

Parsed = dict[Any, Table | Routed]  # All attempts share this, so that a file is parsed once.
_FRAME_NAMES = {"costs": "the cost table", "demand": "the demand table", "sites": "the site table"}


class Inputs:
    """The tables of a source, as one attempt with one set of keys sees them."""

    def __init__(self, source: Points | Matrix, parsed: Parsed) -> None:
        self.source = source
        self._parsed = parsed
        self.findings: dict[str, Findings] = {}  # The keys are costs, demand and sites.
        self.notes: list[str] = []  # These are about the input as a whole.
        self.cost_columns: list[str] = []

    def table(self, key: str, given: Any) -> Table:
        """Return the demand or sites table, without the columns that `problem.ignore_columns` names.

        A name that the cost table has is meant for that table, and is not dropped here.
        """
        table = self.open(key, given)
        if isinstance(table, Routed):
            raise InputError(f"{given}: it holds costs, not places; give it as problem.costs, with problem=matrix")
        costs = self.findings.get("costs")
        taken = set()
        if costs:
            taken = {name for name, (_, evidence) in costs.columns.items() if evidence == BY_KEY}
        return without_columns(table, set(self.source.listed("ignore_columns")) - taken)

    def open(self, key: str, given: Any) -> Table | Routed:
        """Return a copy of the parsed table that this attempt may write on. `key` is costs, demand or sites."""
        table = self.parse(key, given)
        if isinstance(table, Routed):
            return table
        if table.header and table.header.doubted:
            raise self._header_question(table, key)
        if self.source.decimal is not None:
            require_choice("problem.decimal", self.source.decimal, MARKS)
        if key == "costs":
            self.cost_columns = list(table.columns)
        found = table.found.copy()
        self.findings[key] = found
        for row in sorted(self._skipped(key)):
            found.rows[f"{table.row_word} {row}"] = NOT_USED, BY_KEY
        if not table.headed:
            found.notes.append("it has no header, so its columns are numbered")
        mark = MARKS.get(self.source.decimal or "")
        return replace(table, found=found, columns=dict(table.columns), key=key, decimal=mark)

    def parse(self, key: str, given: Any) -> Table | Routed:
        """Return the table that all attempts share, parsing it only the first time that it is asked for."""
        if isinstance(given, str | os.PathLike):
            name = os.fspath(given)
            frame_id = None
        else:
            name = _FRAME_NAMES[key]
            frame_id = id(given)
        request = Request(name, key, self.source.encoding, self._header(key), self._skipped(key))
        entry = (frame_id, replace(request, key=""))
        if entry not in self._parsed:
            self._parsed[entry] = load_table(given, request)
        return self._parsed[entry]

    def _header(self, key: str) -> int | str | None:
        """Return what `problem.header` says of a table: a row's number, `none`, or None if it says nothing."""
        given = getattr(self.source.header, key)
        if given is None:
            return None
        if given is False or given == NONE:
            return NONE
        if isinstance(given, bool) or not str(given).isdecimal():
            raise InputError(f"problem.header.{key} is {given!r}; give the number of the header's row, or {NONE}")
        return int(given)

    def _skipped(self, key: str) -> frozenset[int]:
        """Return the numbers of the rows of a table that `problem.ignore_rows` names by number."""
        rows = filter(None, map(numbered_row, self.source.listed("ignore_rows")))
        return frozenset(number for table, number in rows if table == key)

    def _header_question(self, table: Table, key: str) -> Question:
        assert table.header is not None
        row = table.header.doubted
        return Question(
            f"{table.source}: it seems to have no header, as row {row} holds values like those below it",
            [without_header(key), Choice(f"if row {row} is the header", {f"header.{key}": row})],
            "add a header",
            # Under the wrong choice there is a place too many or too few, which another table shows.
            by_elimination=isinstance(self.source, Matrix) and self.source.demand is not None,
        )

    def require_keys_used(self, problem: Problem) -> None:
        """Raise an error if a key names a table, row or column that does not exist.

        A misspelt name must not pass for one that was obeyed.
        """
        for key in _FRAME_NAMES:
            if getattr(self.source.header, key) is not None and key not in self.findings:
                raise InputError(f"problem.header.{key} is set but there is no such table; drop it")
        for key in "ignore_columns", "ignore_rows", "keep_columns", "keep_rows":
            if names := self.source.listed(key):
                self._require_known(key, names, problem)

    def _require_known(self, key: str, names: list[str], problem: Problem) -> None:
        """Raise an error unless each of the `names` under a list key, such as `ignore_rows`, was found."""
        roles = [
            item for found in self.findings.values() for part in (found.columns, found.rows) for item in part.items()
        ]
        known = [name for name, _ in roles] + problem.demand.all_ids(problem.n_demand)
        known += problem.sites.all_ids(problem.n_sites)
        if "ignore" in key:
            obeyed = {name for name, (_, evidence) in roles if evidence == BY_KEY}
        else:
            obeyed = set(known)
        for name in names:
            row = numbered_row(name)
            is_numbered_row = row is not None and key.endswith("rows") and row[0] in self.findings
            if name not in obeyed and not is_numbered_row:
                part = key.partition("_")[2].removesuffix("s")
                fix = suggest(name, [other for other in known if other != name], "check=true shows the names")
                raise InputError(f"problem.{key} has {name!r} but there is no such {part}; {fix}")


def without_header(key: str) -> Choice:
    """Return the choice which says that the table `key` has no header."""
    return Choice("if it has none", {f"header.{key}": NONE})


def without_columns(table: Table, names: Collection[str]) -> Table:
    """Return the table without these columns, and record that `problem.ignore_columns` left them out."""
    ignored = [name for name in table.columns if name in names]
    if ignored and len(ignored) == len(table.columns) and table.geometry is None:
        raise InputError(f"{table.source}: no column is left; take some out of problem.ignore_columns")
    table.found.columns |= dict.fromkeys(ignored, (NOT_USED, BY_KEY))
    return replace(table, columns={name: column for name, column in table.columns.items() if name not in ignored})
