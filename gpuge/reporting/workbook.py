"""Writes result.xlsx, with a sheet for each of a solution's tables and one for its summary."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from gpuge.outcome import Outcome
from gpuge.reporting.allocation import Allocation, Columns
from gpuge.reporting.summary import summary
from gpuge.reporting.tables import ResultTable
from gpuge.storage.files import atomic

_ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header. A longer table goes on in another sheet.
_ROWS_MEASURED = 200  # A column's width is set by the text in this many of its first rows.
# These are the padding of that text and the limits on the width, in characters.
_PADDING = 3
_NARROWEST = 12
_WIDEST = 100


def write_workbook(tables: Sequence[ResultTable], allocation: Allocation, result: Outcome, folder: Path) -> None:
    """Write result.xlsx in the folder, with the tables followed by the summary."""
    sheets = {table.name: table.all_columns() for table in tables}
    labels, texts = zip(*summary(allocation.problem, result, allocation), strict=True)
    sheets["summary"] = {"about": list(labels), "this answer": list(texts)}
    with (
        atomic(folder / "result.xlsx", "wb") as file,
        # The rows wait on the same disk as the workbook, so that a full disk is the one that the error names.
        TemporaryDirectory(prefix=".result.xlsx.", dir=folder, ignore_cleanup_errors=True) as scratch,
    ):
        book = Workbook(file, {"constant_memory": True, "tmpdir": scratch})
        for name, columns in sheets.items():
            _add_sheets(book, name, columns)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # This is the OSError, which `atomic` turns into a message.


def _add_sheets(book: Workbook, name: str, columns: Columns) -> None:
    """Add as many sheets as a table needs. Those after the first have a number in their names."""
    n_rows = len(next(iter(columns.values())))
    for number, first in enumerate(range(0, n_rows, _ROWS_PER_SHEET), 1):
        part = {title: values[first : first + _ROWS_PER_SHEET] for title, values in columns.items()}
        sheet_name = name
        if number > 1:
            sheet_name = f"{name} {number}"
        _fill(book.add_worksheet(sheet_name), part, book.add_format({"bold": True}))


def _fill(sheet: Any, columns: Columns, bold: Any) -> None:
    """Write the columns to a sheet, below a frozen header in the format `bold`."""
    for column, (title, values) in enumerate(columns.items()):
        longest = max(len(text) for text in (title, *values[:_ROWS_MEASURED]) if isinstance(text, str))
        sheet.set_column(column, column, min(max(longest + _PADDING, _NARROWEST), _WIDEST))
    sheet.write_row(0, 0, list(columns), bold)
    sheet.freeze_panes(1, 0)
    for row, cells in enumerate(zip(*columns.values(), strict=True), 1):
        for column, value in enumerate(cells):
            if isinstance(value, str):
                _write_text(sheet, row, column, value)
            elif value is not None:
                sheet.write_number(row, column, value)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    """Write a cell as text, and never as a formula, a number or a link."""
    if text.startswith("<r>"):  # XlsxWriter would take it for its own markup, and not escape it.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
