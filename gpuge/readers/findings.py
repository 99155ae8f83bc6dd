"""Records what is learnt about one table while it is read. That becomes the table's part of the `Reading`."""

from dataclasses import dataclass, field

from gpuge.problem.reading import Role, TableReading
from gpuge.readers.questions import Choice, Question

BY_KEY = "a key says so"
BY_NAME = "by its name"
NOT_USED = "not used"
_Roles = dict[str, tuple[str, str]]  # This maps a name to its role and the evidence for that role.


@dataclass
class Findings:
    """The layout of one table, the roles of its columns and rows, and the notes and warnings about it."""

    source: str
    layout: str = ""
    columns: _Roles = field(default_factory=dict)
    rows: _Roles = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Question] = field(default_factory=list)  # These are shown, not raised.

    def warn(self, text: str, *choices: Choice) -> None:
        """Add a warning about the table, with the choices of keys that would settle it."""
        self.warnings.append(Question(f"{self.source}: {text}", choices))

    def copy(self) -> "Findings":
        return Findings(
            self.source, self.layout, self.columns.copy(), self.rows.copy(), self.notes.copy(), self.warnings.copy()
        )

    def reading(self) -> TableReading:
        """Return the findings as users see them. The warnings are left out, as their keys have yet to be tried."""
        notes = tuple(dict.fromkeys(self.notes))
        return TableReading(self.source, self.layout, _grouped(self.columns), _grouped(self.rows), notes)


def _grouped(roles: _Roles) -> tuple[Role, ...]:
    """Return one `Role` for each set of names that share a role and its evidence."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name, finding in roles.items():
        groups.setdefault(finding, []).append(name)
    return tuple(Role(tuple(names), *finding) for finding, names in groups.items())
