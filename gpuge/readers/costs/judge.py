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
_SHOWN = 3  # Of a doubtful line's numbers.


class _Case(NamedTuple):
    """A row or a column, and what speaks against it."""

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
class Judge:
    table: Table
    context: ReadingContext
    rows: Lines
    columns: Lines
    label: str | None
    measured: list[str]  # The columns that are written with units.

    def judge(self) -> None:
        """What is sure is left out first, as it can hide a summary or make a true place look odd."""
        while True:
            cases = self._cases(self.columns, self.rows) + self._cases(self.rows, self.columns)
            left_out = [self._leave_out(case) for case in cases if case.oddity.doubt == Doubt.SURE]
            if not any(left_out):
                break
        if case := next((case for case in cases if case.oddity.doubt == Doubt.LIKELY), None):
            text = f"cannot tell whether {self._title(case)} is {case.kind}: {case.oddity.evidence}"
            keep = self._choice(case, "keep", f"if it is {case.kind}")
            raise Question(f"{self.table.source}: {text}", [*self._other_uses(case), keep])
        for case in cases:
            text = f"{self._title(case)} is taken as {case.kind}, though {case.oddity.evidence}"
            self.table.found.warn(text, *self._other_uses(case))

    def _cases(self, lines: Lines, across: Lines) -> list[_Case]:
        found = summaries(lines, across)
        others = oddities(lines, across), self._odd_columns() if lines is self.columns else {}
        for line, oddity in (item for own in others for item in own.items()):
            if line not in found or oddity.doubt > found[line].doubt:
                found[line] = oddity
        cases = [_Case(lines, line, oddity) for line, oddity in sorted(found.items())]
        return [self._by_other_table(case) for case in cases if not self._is_place(case, across)]

    def _odd_columns(self) -> dict[int, Oddity]:
        """By where they stand and how they are written."""
        lines = self.columns
        order = list(self.table.columns)
        found = {}
        before = set(order[: order.index(self.label)]) if self.label else set()
        if 2 * len(before) >= len(lines.names):  # The IDs are among the costs or after them, as joined ones are.
            before = set()
        mostly_measured = 2 * len(self.measured) >= len(lines.names)
        measured = set(self.measured)
        for line in lines.living:
            name = lines.examined[line]
            values = lines.values[line, :FIRST_CELLS]
            if name in before and is_whole(values) and len(np.unique(values)) == len(values):
                found[line] = Oddity(Doubt.LIKELY, f"it stands before {self.label!r}, and could be an ID")
            elif (name in measured) != mostly_measured and (values[np.isfinite(values)] > 0).any():
                units = "no units" if mostly_measured else "units"
                found[line] = Oddity(Doubt.LIKELY, f"it has {units}, unlike the others")
        return found

    def _is_place(self, case: _Case, across: Lines) -> bool:
        """By a key, by another table, or by being on both sides. A total can be in both too."""
        lines = case.lines
        sure = case.oddity.doubt == Doubt.SURE
        kept = self.context.source.listed(f"keep_{lines.part}")
        if kept and self._key(case) in kept:
            return True
        is_listed = lines.listed is not None and lines.listed[case.line]
        if case.line in lines.called_summaries:
            return is_listed and not sure
        return is_listed or (self.label is not None and not sure and is_among(across.names, [case.name]).any())

    def _by_other_table(self, case: _Case) -> _Case:
        """What the table of these places lacks is none of them. It may still be wanted as the weights."""
        if case.lines.listed is None or case.oddity.doubt != Doubt.LIKELY or self._may_be_weights(case):
            return case
        return case._replace(oddity=Oddity(Doubt.SURE, f"{case.oddity.evidence}, and the other table lacks it"))

    def _leave_out(self, case: _Case) -> bool:
        """False if it is the last."""
        lines = case.lines
        found = self.table.found
        if np.count_nonzero(lines.alive) == 1:
            return False
        lines.alive[case.line] = False
        roles = found.rows if lines is self.rows else found.columns
        role = NO_SITES if lines.are_sites else "not taken as demand"
        roles[case.name or self.table.row_name(case.line)] = role, case.oddity.evidence
        if case.oddity.by_values_alone and lines.listed is None:
            text = f"{self._title(case)} is left out, as {case.oddity.evidence}"
            found.warn(text, self._choice(case, "keep", "to keep it"))
        return True

    def _may_be_weights(self, case: _Case) -> bool:
        source = self.context.source
        unweighted = self.context.demand is None and source.columns.weight is None and source.weights is None
        named = bool(case.name) and (case.lines is self.columns or self.label is not None)
        return unweighted and named and (case.lines.are_sites or source.rows is None)

    def _other_uses(self, case: _Case) -> list[Choice]:
        ignore = self._choice(case, "ignore", "to leave it out")
        if not self._may_be_weights(case):
            return [ignore]
        turned = "" if case.lines.are_sites else f" and the {case.lines.part} are sites"
        return [Choice(f"if it holds the weights{turned}", {"columns.weight": case.name}), ignore]

    def _choice(self, case: _Case, verb: str, meaning: str) -> Choice:
        return Choice(meaning, {f"{verb}_{case.lines.part}": [self._key(case)]})

    def _key(self, case: _Case) -> str:
        return case.name or self.table.row_keys([case.line])[0]

    def _title(self, case: _Case) -> str:
        values = case.lines.values[case.line, :_SHOWN]
        numbers = ", ".join(f"{value:.10g}" for value in values if np.isfinite(value))
        title = f"{case.lines.part[:-1]} {case.name!r}" if case.name else self.table.row_name(case.line)
        if numbers:
            return f"{title} ({numbers}, ...)"
        return title
