"""Leaves out, asks about or warns of the rows and columns of a wide table that may be no places."""

from dataclasses import dataclass

import numpy as np

from gpuge.readers.costs.labelled import Context
from gpuge.readers.costs.lines import Lines
from gpuge.readers.costs.oddities import Doubt, Oddity, oddities, summaries
from gpuge.readers.patterns import is_whole
from gpuge.readers.questions import Choice, Question
from gpuge.readers.tables.cells import is_among
from gpuge.readers.tables.table import Table

NO_SITES = "not taken as sites"
_SHOWN = 3  # Of a doubtful line's numbers.


@dataclass
class Judge:
    table: Table
    context: Context
    rows: Lines
    columns: Lines
    label: str | None

    def judge(self, measured: list[str]) -> None:
        """What is sure is left out first, as it can hide a summary or make a true place look odd."""
        sides = (self.columns, self.rows), (self.rows, self.columns)
        for _ in range(3):  # A summary can hide behind one that crosses it.
            doubts = [
                (lines, line, oddity)
                for lines, across in sides
                for line, oddity in self._doubts(lines, across, measured)
            ]
            sure = [doubt for doubt in doubts if doubt[2].doubt == Doubt.SURE]
            for lines, line, oddity in sure:
                self._leave_out(lines, line, oddity)
            if not sure:
                break
        for lines, line, oddity in doubts:
            if oddity.doubt == Doubt.LIKELY:
                what = "a site" if lines.are_sites else "a demand point"
                text = (
                    f"{self.table.source}: cannot tell whether {self._title(lines, line)} is {what}: {oddity.evidence}"
                )
                raise Question(
                    text,
                    [
                        *self._other_uses(lines, line),
                        Choice(f"if it is {what}", {f"keep_{self._part(lines)}": [self._key(lines, line)]}),
                    ],
                )
        for lines, line, oddity in doubts:
            if oddity.doubt == Doubt.POSSIBLE:
                what = "a site" if lines.are_sites else "a demand point"
                text = f"{self._title(lines, line)} is taken as {what}, though {oddity.evidence}"
                self.table.found.warn(text, *self._other_uses(lines, line))

    def _doubts(self, lines: Lines, across: Lines, measured: list[str]) -> list[tuple[int, Oddity]]:
        found = oddities(lines, across)
        if lines is self.columns:
            found |= {
                line: odd
                for line, odd in self._odd_columns(measured).items()
                if line not in found or odd.doubt > found[line].doubt
            }
        for line, summary in summaries(lines, across).items():
            if line not in found or summary.doubt >= found[line].doubt:
                found[line] = summary
        kept = self.context.source.listed(f"keep_{self._part(lines)}")
        doubts = []
        for line, oddity in sorted(found.items()):
            if (kept and self._key(lines, line) in kept) or self._is_place(lines, across, line, oddity):
                continue
            # What the table of these places lacks is none of them. It may still be wanted as the weights.
            if lines.listed is not None and oddity.doubt == Doubt.LIKELY and not self._may_be_weights(lines):
                oddity = Oddity(Doubt.SURE, f"{oddity.evidence}, and the other table lacks it")
            doubts.append((line, oddity))
        return doubts

    def _is_place(self, lines: Lines, across: Lines, line: int, oddity: Oddity) -> bool:
        """By another table, or by being on both sides. A total can be in both too."""
        if line in lines.called_summaries and oddity.doubt == Doubt.SURE:
            return False
        if lines.listed is not None and lines.listed[line]:
            return True
        name = lines.examined[line]
        return (
            line not in lines.called_summaries
            and bool(self.label)
            and oddity.doubt < Doubt.SURE
            and is_among(across.names, [name]).any()
        )

    def _odd_columns(self, measured: list[str]) -> dict[int, Oddity]:
        """By where they stand and how they are written."""
        lines, order, found = self.columns, list(self.table.columns), {}
        before = set(order[: order.index(self.label)]) if self.label else set()
        if "+" in str(self.label) or 2 * len(before) >= len(lines.names):
            before = set()
        mostly_measured, measured_set = 2 * len(measured) >= len(lines.names), set(measured)
        for line in lines.living:
            name, values = lines.examined[line], lines.values[line, :100]
            if name in before and is_whole(values) and len(np.unique(values)) == len(values):
                found[line] = Oddity(Doubt.LIKELY, f"it stands before {self.label!r}, and could be an ID")
            elif (name in measured_set) != mostly_measured and (values[np.isfinite(values)] > 0).any():
                found[line] = Oddity(
                    Doubt.LIKELY, f"it has {'no units' if mostly_measured else 'units'}, unlike the others"
                )
        return found

    def _leave_out(self, lines: Lines, line: int, oddity: Oddity) -> None:
        if np.count_nonzero(lines.alive) == 1:
            return
        lines.alive[line] = False
        name = lines.examined[line] or self.table.row_name(line)
        getattr(self.table.found, self._part(lines))[name] = (
            NO_SITES if lines.are_sites else "not taken as demand",
            oddity.evidence,
        )
        if line not in lines.called_summaries and oddity.evidence.startswith("it is the"):
            keep = Choice("to keep it", {f"keep_{self._part(lines)}": [self._key(lines, line)]})
            self.table.found.warn(f"{self._title(lines, line)} is left out, as {oddity.evidence}", keep)

    def _may_be_weights(self, lines: Lines) -> bool:
        source = self.context.source
        unweighted = self.context.demand is None and source.columns.weight is None and source.weights is None
        return unweighted and (lines.are_sites or source.rows is None)

    def _other_uses(self, lines: Lines, line: int) -> list[Choice]:
        uses = [Choice("to leave it out", {f"ignore_{self._part(lines)}": [self._key(lines, line)]})]
        if self._may_be_weights(lines) and (name := lines.examined[line]) and (lines is self.columns or self.label):
            turned = f" and the {self._part(lines)} are sites"
            meaning = "if it holds the weights" + ("" if lines.are_sites else turned)
            uses.insert(0, Choice(meaning, {"columns.weight": name}))
        return uses

    def _part(self, lines: Lines) -> str:
        return "rows" if lines is self.rows else "columns"

    def _key(self, lines: Lines, line: int) -> str:
        return lines.examined[line] or self.table.row_keys([line])[0]

    def _title(self, lines: Lines, line: int) -> str:
        numbers = ", ".join(f"{value:.10g}" for value in lines.values[line, :_SHOWN] if np.isfinite(value))
        name = (
            f"{self._part(lines)[:-1]} {lines.examined[line]!r}" if lines.examined[line] else self.table.row_name(line)
        )
        return f"{name} ({numbers}, ...)" if numbers else name
