"""Leaves out, asks about or warns of the rows and columns of a wide table that may be no places."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuge.readers.costs.labelled import ReadingContext
from gpuge.readers.costs.lines import FIRST_CELLS, Lines
from gpuge.readers.costs.oddities import Doubt, Oddity, oddities, summaries
from gpuge.readers.patterns import is_whole
from gpuge.readers.questions import Choice, Question
from gpuge.readers.tables.cells import is_among
from gpuge.readers.tables.table import Table

NO_SITES = "not taken as sites"
_SHOWN = 3  # A message shows this many of a doubtful line's numbers.


class _Suspect(NamedTuple):
    """A row or a column, and the evidence that it is no place."""

    lines: Lines
    line: int
    oddity: Oddity

    @property
    def name(self) -> str:
        return self.lines.examined[self.line]

    @property
    def kind(self) -> str:
        if self.lines.are_sites:
            return "a site"
        return "a demand point"


@dataclass
class LineScreening:
    """Decides which rows and columns of a wide table are places. It clears `Lines.kept` for the others."""

    table: Table
    context: ReadingContext
    rows: Lines
    columns: Lines
    label: str | None  # The column that names the rows.
    with_units: list[str]  # The columns that are written with units.

    def run(self) -> None:
        """Leave out the lines that are surely no places, ask about a likely one, and warn of the possible ones.

        The sure ones go first, as they can hide a summary or make a true place look odd.
        """
        while True:
            suspects = self._suspects(self.columns, self.rows) + self._suspects(self.rows, self.columns)
            left_out = [self._leave_out(suspect) for suspect in suspects if suspect.oddity.doubt == Doubt.SURE]
            if not any(left_out):
                break
        for suspect in suspects:
            if suspect.oddity.doubt == Doubt.LIKELY:
                text = f"cannot tell whether {self._title(suspect)} is {suspect.kind}: {suspect.oddity.evidence}"
                keep = self._choice(suspect, "keep", f"if it is {suspect.kind}")
                raise Question(f"{self.table.source}: {text}", [*self._other_uses(suspect), keep])
        for suspect in suspects:
            text = f"{self._title(suspect)} is taken as {suspect.kind}, though {suspect.oddity.evidence}"
            self.table.found.warn(text, *self._other_uses(suspect))

    def _suspects(self, lines: Lines, across: Lines) -> list[_Suspect]:
        """Return the lines that may be no places, each with its strongest evidence. `across` is the other axis."""
        strongest = summaries(lines, across)
        others = list(oddities(lines, across).items())
        if lines is self.columns:
            others += self._odd_columns().items()
        for line, oddity in others:
            if line not in strongest or oddity.doubt > strongest[line].doubt:
                strongest[line] = oddity
        suspects = [_Suspect(lines, line, oddity) for line, oddity in sorted(strongest.items())]
        return [self._by_other_table(suspect) for suspect in suspects if not self._is_place(suspect, across)]

    def _odd_columns(self) -> dict[int, Oddity]:
        """Return the evidence against columns from where they stand and from how they are written."""
        lines = self.columns
        order = list(self.table.columns)
        before_label = set()
        if self.label:
            before_label = set(order[: order.index(self.label)])
        # The IDs may be among the costs or after them, as joined ones are.
        if 2 * len(before_label) >= len(lines.names):
            before_label = set()
        most_have_units = 2 * len(self.with_units) >= len(lines.names)
        with_units = set(self.with_units)
        found = {}
        for line in lines.remaining:
            name = lines.examined[line]
            values = lines.values[line, :FIRST_CELLS]
            if name in before_label and is_whole(values) and len(np.unique(values)) == len(values):
                found[line] = Oddity(Doubt.LIKELY, f"it stands before {self.label!r}, and could be an ID")
            elif (name in with_units) != most_have_units and (values[np.isfinite(values)] > 0).any():
                if most_have_units:
                    found[line] = Oddity(Doubt.LIKELY, "it has no units, unlike the others")
                else:
                    found[line] = Oddity(Doubt.LIKELY, "it has units, unlike the others")
        return found

    def _is_place(self, suspect: _Suspect, across: Lines) -> bool:
        """Return whether a key, another table, or being on both sides shows the line to be a place after all.

        A total can be on both sides too, and in the other table.
        """
        lines = suspect.lines
        sure = suspect.oddity.doubt == Doubt.SURE
        kept_by_key = self.context.source.listed(f"keep_{lines.part}")
        if kept_by_key and self._key(suspect) in kept_by_key:
            return True
        is_listed = lines.listed is not None and lines.listed[suspect.line]
        if suspect.line in lines.called_summaries:
            return is_listed and not sure
        return is_listed or (self.label is not None and not sure and is_among(across.names, [suspect.name]).any())

    def _by_other_table(self, suspect: _Suspect) -> _Suspect:
        """Make a likely doubt sure if the table of these places lacks the line, unless it may hold the weights."""
        if suspect.lines.listed is None or suspect.oddity.doubt != Doubt.LIKELY or self._may_be_weights(suspect):
            return suspect
        return suspect._replace(oddity=Oddity(Doubt.SURE, f"{suspect.oddity.evidence}, and the other table lacks it"))

    def _leave_out(self, suspect: _Suspect) -> bool:
        """Leave the line out and record why, unless it is the last one. Return whether it was left out."""
        lines = suspect.lines
        found = self.table.found
        if np.count_nonzero(lines.kept) == 1:
            return False
        lines.kept[suspect.line] = False
        if lines is self.rows:
            roles = found.rows
        else:
            roles = found.columns
        if lines.are_sites:
            role = NO_SITES
        else:
            role = "not taken as demand"
        roles[suspect.name or self.table.row_name(suspect.line)] = role, suspect.oddity.evidence
        if suspect.oddity.by_values_alone and lines.listed is None:
            text = f"{self._title(suspect)} is left out, as {suspect.oddity.evidence}"
            found.warn(text, self._choice(suspect, "keep", "to keep it"))
        return True

    def _may_be_weights(self, suspect: _Suspect) -> bool:
        """Return whether nothing else gives the weights, and `problem.columns.weight` could name this line."""
        source = self.context.source
        unweighted = self.context.demand is None and source.columns.weight is None and source.weights is None
        named = bool(suspect.name) and (suspect.lines is self.columns or self.label is not None)
        return unweighted and named and (suspect.lines.are_sites or source.rows is None)

    def _other_uses(self, suspect: _Suspect) -> list[Choice]:
        """Return the choices of taking the line as the weights, where it may be, and of leaving it out."""
        ignore = self._choice(suspect, "ignore", "to leave it out")
        if not self._may_be_weights(suspect):
            return [ignore]
        meaning = "if it holds the weights"
        if not suspect.lines.are_sites:
            meaning += f" and the {suspect.lines.part} are sites"
        return [Choice(meaning, {"columns.weight": suspect.name}), ignore]

    def _choice(self, suspect: _Suspect, verb: str, meaning: str) -> Choice:
        """Return the choice of a key such as `keep_rows` or `ignore_columns` for the line."""
        return Choice(meaning, {f"{verb}_{suspect.lines.part}": [self._key(suspect)]})

    def _key(self, suspect: _Suspect) -> str:
        """Return what a key calls the line: its name, or its number if it is a row without one."""
        return suspect.name or self.table.row_keys([suspect.line])[0]

    def _title(self, suspect: _Suspect) -> str:
        """Return the line as messages name it, with its first numbers: column 'Min' (12, 14, 11, ...)."""
        values = suspect.lines.values[suspect.line, :_SHOWN]
        numbers = ", ".join(f"{value:.10g}" for value in values if np.isfinite(value))
        if suspect.name:
            title = f"{suspect.lines.part.removesuffix('s')} {suspect.name!r}"
        else:
            title = self.table.row_name(suspect.line)
        if numbers:
            return f"{title} ({numbers}, ...)"
        return title
