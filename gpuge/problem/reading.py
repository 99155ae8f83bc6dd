"""How a problem's input was understood, for its owner to check."""

from collections.abc import Iterable
from dataclasses import dataclass

from gpuge.errors import listing

WARNING = "warning: "


@dataclass(frozen=True)
class Role:
    """What some columns or rows were taken for, and why."""

    names: tuple[str, ...]
    role: str  # Such as "weight". It starts with "not" for those that play no part.
    evidence: str

    @property
    def used(self) -> bool:
        return not self.role.startswith("not ")

    def __str__(self) -> str:
        names = listing(self.names)
        if self.used:
            return f"{self.role} from {names} ({self.evidence})"
        return f"{names} {self.role} ({self.evidence})"


@dataclass(frozen=True)
class TableReading:
    """How one table was read."""

    source: str
    layout: str  # The layout in words, with its evidence.
    columns: tuple[Role, ...] = ()  # Every column is in one of these.
    rows: tuple[Role, ...] = ()  # Only unusual rows have a role.
    notes: tuple[str, ...] = ()

    def lines(self) -> list[str]:
        used = "; ".join(str(role) for role in self.columns if role.used)
        unused = "; ".join(str(role) for role in self.columns if not role.used)
        rows = "; ".join(map(str, self.rows))
        if rows:
            rows = f"of its rows, {rows}"
        parts = (self.layout, used, unused, rows, *self.notes)
        return [f"{self.source}: {part}" for part in parts if part]


@dataclass(frozen=True)
class Reading:
    """How all of a problem's input was read."""

    tables: tuple[TableReading, ...] = ()
    notes: tuple[str, ...] = ()  # These are about the input as a whole.
    warnings: tuple[str, ...] = ()

    def extended(
        self, tables: Iterable[TableReading] = (), notes: Iterable[str] = (), warnings: Iterable[str] = ()
    ) -> "Reading":
        """Return the reading with further tables, notes and warnings."""
        return Reading((*self.tables, *tables), (*self.notes, *notes), (*self.warnings, *warnings))

    def lines(self) -> tuple[str, ...]:
        """Return all of it as sentences, which are a problem's `notes`."""
        tables = (line for table in self.tables for line in table.lines())
        return (*tables, *self.notes, *(WARNING + warning for warning in self.warnings))
