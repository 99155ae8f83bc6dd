"""Opens a table of any kind."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from gpuge.errors import InputError, first_line, require_choice
from gpuge.memory import require_memory
from gpuge.readers.sources import Opened
from gpuge.readers.tables import maps
from gpuge.readers.tables.delimited import read_delimited
from gpuge.readers.tables.encoding import to_utf8
from gpuge.readers.tables.frames import from_arrow, from_frame
from gpuge.readers.tables.table import Table
from gpuge.readers.tables.workbook import read_workbook
from gpuge.readers.text import read_bytes

_MARKS = {"point": ".", "comma": ","}
_MAP_FILES = (".gpkg", ".shp", ".zip", ".fgb")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def load_table(given: Any, role: str, encoding: str | None = None, decimal: str | None = None) -> Table:
    """From a path, which may end in #sheet or #layer, or from a data frame, which errors call the `role` table."""
    if isinstance(given, Opened):
        return replace(given.table, notes=given.table.notes.copy())
    if isinstance(given, str | os.PathLike):
        table = _from_file(os.fspath(given), encoding)
    else:
        table = (maps.from_geoframe if hasattr(given, "crs") else from_frame)(given, f"the {role} table")
    if (not table.columns and table.geometry is None) or not len(table):
        raise InputError(f"{table.source}: there are no rows below the header; save it again with its rows")
    if decimal is not None:
        require_choice("problem.decimal", decimal, _MARKS)
        table.decimal = _MARKS[decimal]
    return table


def _from_file(source: str, encoding: str | None) -> Table:
    path, part = Path(source).expanduser(), None
    if "#" in path.name and not os.path.exists(path):
        name, _, part = path.name.rpartition("#")
        path = path.with_name(name or path.name)
    data = read_bytes(path)
    if path.suffix.lower() in _MAP_FILES:
        return maps.read_map(path, source, part)
    if data.startswith(_WORKBOOK_STARTS):
        return read_workbook(data, source, part)
    if data.startswith(b"PAR1"):
        return _from_parquet(data, path, source)
    text, notes = to_utf8(data, source, encoding)
    is_json = path.suffix.lower() in (".geojson", ".json") or text[:100].lstrip().startswith(b"{")
    table = (maps.read_geojson if is_json else read_delimited)(text, source)
    table.notes += notes
    return table


def _from_parquet(data: bytes, path: Path, source: str) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        require_memory(32 * file.metadata.num_rows * file.metadata.num_columns, f"reading {source}", "use fewer rows")
        if b"geo" in (file.schema_arrow.metadata or {}):
            return maps.read_map(path, source, None)
        return from_arrow(file.read(), source)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source}: the file is truncated or damaged ({first_line(error)}); save it again") from None
