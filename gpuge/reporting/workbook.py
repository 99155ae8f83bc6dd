"""result.xlsx: a sheet for each of an answer's tables, and one for its summary."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from gpuge.outcome import Outcome
from gpuge.reporting.allocation import Allocation, Columns
from gpuge.reporting.summary import summary
from gpuge.reporting.tables import Table
from gpuge.storage.files import atomic

_ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header. A longer table goes on in another sheet.
# The rows that set a column's width, and that width in characters.
_SAMPLE = 200
_NARROWEST = 12
_WIDEST = 100


def write_workbook(tables: Sequence[Table], allocation: Allocation, result: Outcome, folder: Path) -> None:
    sheets = {table.name: table.whole() for table in tables}
    labels, texts = zip(*summary(allocation.problem, result, allocation), strict=True)
    sheets["summary"] = {"about": list(labels), "this answer": list(texts)}
    with (
        atomic(folder / "result.xlsx", "wb") as file,
        # The rows wait on the workbook's own disk, so that a full disk is the one that the error names.
        TemporaryDirectory(prefix=".result.xlsx.", dir=folder, ignore_cleanup_errors=True) as scratch,
    ):
        book = Workbook(file, {"constant_memory": True, "tmpdir": scratch})
        for name, columns in sheets.items():
            for number, first in enumerate(range(0, len(next(iter(columns.values()))), _ROWS_PER_SHEET), 1):
                part = {title: values[first : first + _ROWS_PER_SHEET] for title, values in columns.items()}
                _fill(book.add_worksheet(f"{name} {number}" if first else name), part, book.add_format({"bold": True}))
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError, which `atomic` words.


def _fill(sheet: Any, columns: Columns, bold: Any) -> None:
    for column, (title, values) in enumerate(columns.items()):
        longest = max(len(text) for text in (title, *values[:_SAMPLE]) if isinstance(text, str))
        sheet.set_column(column, column, min(max(longest + 3, _NARROWEST), _WIDEST))
    sheet.write_row(0, 0, list(columns), bold)
    sheet.freeze_panes(1, 0)
    for row, cells in enumerate(zip(*columns.values(), strict=True), 1):
        for column, value in enumerate(cells):
            if isinstance(value, str):
                _write_text(sheet, row, column, value)
            elif value is not None:
                sheet.write_number(row, column, value)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    """Never as a formula, a number or a link."""
    if text.startswith("<r>"):  # XlsxWriter would take it for its own markup, and not escape it.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
