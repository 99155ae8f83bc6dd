"""The keys that bear on how one table is opened."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gpuge.errors import InputError
from gpuge.readers.questions import Choice

ROADS = "roads"  # This is the key of the one table whose shapes stay whole.
_NUMBERED_ROW = re.compile(r"(costs|demand|sites):(\d+)")


@dataclass(frozen=True)
class Request:
    """Which table to open, and what the user has said of its encoding, header and rows."""

    source: str
    """This is what messages call the table."""
    key: str
    """This says which table it is: costs, demand, sites or roads."""
    encoding: str | None = None
    header: int | str | None = None
    """This is the number of the header's row, or `none`."""
    skipped: frozenset[int] = frozenset()
    """These rows are left out. They are numbered as in messages."""

    def skipping(self, numbers: Sequence[int]) -> Choice:
        """Return the choice of leaving out the rows with these numbers."""
        return skipping(row_keys(self.key, numbers))

    def require_skipped(self, met: Collection[int]) -> None:
        """Raise an error unless every row to be skipped is among those that the reader has `met`."""
        if absent := sorted(self.skipped.difference(met)):
            raise InputError(
                f"{self.source}: problem.ignore_rows has {self.key}:{absent[0]} but there is no such row; "
                "number rows as messages do"
            )


def row_keys(key: str, numbers: Sequence[int]) -> list[str]:
    """Return the names by which `problem.ignore_rows` knows rows that have no ID, such as `demand:7`."""
    return [f"{key}:{number}" for number in numbers]


def numbered_row(item: str) -> tuple[str, int] | None:
    """Return the table's key and the row's number from a name that `row_keys` gives, or None for an ID."""
    match = _NUMBERED_ROW.fullmatch(item)
    if match:
        return (match[1], int(match[2]))
    return None


def skipping(rows: list[str]) -> Choice:
    """Return the choice of leaving out rows, which are named by their IDs or by `row_keys`."""
    if len(rows) == 1:
        return Choice("to leave that row out", {"ignore_rows": rows})
    return Choice("to leave those rows out", {"ignore_rows": rows})
