"""Spreadsheets, through calamine."""

import io
import zipfile

from python_calamine import CalamineError, CalamineWorkbook

from gpuge.errors import InputError, first_line, suggest
from gpuge.memory import require_memory
from gpuge.readers.tables.header import header_row
from gpuge.readers.tables.table import Table, cell_text, column_of, named


def read_workbook(data: bytes, source: str, wanted: str | None) -> Table:
    """The `wanted` sheet, or else the one with most cells."""
    try:
        if zipfile.is_zipfile(io.BytesIO(data)):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            require_memory(5 * unpacked, f"reading {source}", "save the sheet as CSV")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{source}: there is no sheet {wanted!r}; {suggest(wanted, book.sheet_names)}")
        sheets = [book.get_sheet_by_name(name) for name in ([wanted] if wanted else book.sheet_names)]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: the workbook is damaged or locked ({first_line(error)}); save it again") from None
    sheet = max(sheets, key=lambda sheet: sheet.height * sheet.width)
    numbered = enumerate(sheet.to_python(), 1 + (sheet.start or (0, 0))[0])
    rows = [(number, cells) for number, cells in numbered if any(map(cell_text, cells))]
    at = header_row([list(map(cell_text, cells)) for _, cells in rows[:60]], source)
    header, body = rows[at][1], rows[at + 1 :]
    columns = [column_of([cells[k] for _, cells in body]) for k in range(len(header))]
    several = sum(sheet.height > 0 for sheet in sheets) > 1
    notes = [f"sheet {sheet.name!r} is the largest; add #SHEET to the path for another"] if several else []
    return Table(source, named(source, header, columns), lambda row: f"row {body[row][0]}", notes=notes)
