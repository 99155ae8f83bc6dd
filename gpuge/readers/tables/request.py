"""The keys that bear on how one table is opened."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gpuge.errors import InputError
from gpuge.readers.questions import Choice

ROADS = "roads"  # The key of a table whose shapes stay whole.
_NUMBERED_ROW = re.compile(r"(costs|demand|sites):(\d+)")


@dataclass(frozen=True)
class Request:
    source: str  # As messages call the table.
    key: str  # Which table it is: costs, demand, sites or roads.
    encoding: str | None = None
    header: int | str | None = None  # Its row, or `none`.
    skipped: frozenset[int] = frozenset()  # Rows, as messages number them.

    def skipping(self, numbers: Sequence[int]) -> Choice:
        return skipping(row_keys(self.key, numbers))

    def require_skipped(self, met: Collection[int]) -> None:
        if absent := sorted(self.skipped.difference(met)):
            raise InputError(
                f"{self.source}: problem.ignore_rows has {self.key}:{absent[0]} but there is no such row; "
                "number rows as messages do"
            )


def row_keys(key: str, numbers: Sequence[int]) -> list[str]:
    """How `problem.ignore_rows` names rows that have no ID."""
    return [f"{key}:{number}" for number in numbers]


def numbered_row(item: str) -> tuple[str, int] | None:
    """The inverse of `row_keys`; None for an ID."""
    match = _NUMBERED_ROW.fullmatch(item)
    if match:
        return (match[1], int(match[2]))
    return None


def skipping(rows: list[str]) -> Choice:
    return Choice("to leave that row out" if len(rows) == 1 else "to leave those rows out", {"ignore_rows": rows})
