"""Reads spreadsheets, through calamine."""

import io
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from python_calamine import CalamineError, CalamineWorkbook

from gpuge.errors import InputError, first_line, suggest
from gpuge.readers.findings import Findings
from gpuge.readers.tables.cells import cell_text, column_of
from gpuge.readers.tables.error_cells import error_cells
from gpuge.readers.tables.header import HEAD, find_header
from gpuge.readers.tables.request import Request
from gpuge.readers.tables.table import Table, named


def read_workbook(data: bytes, request: Request, wanted: str | None) -> Table:
    """Return the table in the `wanted` sheet, or else in the sheet with most cells."""
    source = request.source
    found = Findings(request.source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{source}: there is no sheet {wanted!r}; {suggest(wanted, book.sheet_names)}")
        if wanted:
            sheets = [book.get_sheet_by_name(wanted)]
        else:
            sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
        sheet = max(sheets, key=lambda sheet: sheet.height * sheet.width)
        errors = error_cells(data, sheet.name)
    except (CalamineError, BadZipFile, ParseError) as error:
        raise InputError(f"{source}: the workbook is damaged or locked ({first_line(error)}); save it again") from None
    if sum(sheet.height > 0 for sheet in sheets) > 1:
        found.notes.append(f"sheet {sheet.name!r} is the largest; add #SHEET to the path for another")
    rows_above, columns_to_left = sheet.start or (0, 0)
    numbered = enumerate(sheet.to_python(), 1 + rows_above)
    rows = [(number, cells) for number, cells in numbered if any(map(cell_text, cells))]
    request.require_skipped([number for number, _ in rows])
    rows = [(number, cells) for number, cells in rows if number not in request.skipped]
    head = [(number, list(map(cell_text, cells))) for number, cells in rows[:HEAD]]
    header = find_header(head, request.header, found)
    body = [(number, cells) for number, cells in rows if number > header.ends]
    by_number = dict(body)
    for (number, column), text in errors.items():
        at = column - 1 - columns_to_left
        if number in by_number and 0 <= at < len(header.names) and header.names[at]:
            by_number[number][at] = text
    columns = [column_of([cells[at] for _, cells in body]) for at in range(len(header.names))]
    numbers = [number for number, _ in body]
    return Table(
        found, named(source, header.names, columns), lambda rows: [numbers[row] for row in rows], header=header
    )
