"""Opens a table of any kind. A file's format is told by its first bytes before its name."""

import json
import os
import re
from pathlib import Path
from typing import Any

import pyarrow as pa

from gpuge.errors import InputError, first_line
from gpuge.readers.archives import ZIP_START, Zip
from gpuge.readers.tables import maps
from gpuge.readers.tables.delimited import read_delimited
from gpuge.readers.tables.encoding import to_utf8
from gpuge.readers.tables.excel import read_workbook
from gpuge.readers.tables.frames import from_arrow, from_frame, from_records
from gpuge.readers.tables.request import ROADS, Request
from gpuge.readers.tables.routers import Routed, read_routed
from gpuge.readers.tables.table import Table
from gpuge.readers.text import path_and_part, read_bytes
from gpuge.system.memory import require_memory

_MAP_FILES = (".gpkg", ".shp", ".fgb")
_ZIPPED_MAPS = (*_MAP_FILES, ".gdbtable", ".gml", ".tab", ".geojson")
_OLD_WORKBOOK_START = b"\xd0\xcf\x11\xe0"
_BYTES_HELD_PER_PACKED_BYTE = 5  # The libraries that read workbooks and maps hold no copy of the text.
_BYTES_PER_PARQUET_CELL = 32


def load_table(given: Any, request: Request) -> Table | Routed:
    """Return the table in a data frame, or at a path, which may end in #sheet, #layer or #file of a zip."""
    source = request.source
    if isinstance(given, str | os.PathLike):
        table = _from_file(request)
    elif hasattr(given, "crs"):
        table = maps.from_geoframe(given, source)
    else:
        table = from_frame(given, source)
    if isinstance(table, Routed):
        return table
    if request.key != ROADS:
        table = maps.located(table)
    if (not table.columns and table.geometry is None and table.shapes is None) or not len(table):
        raise InputError(f"{source}: there are no rows below the header; save it again with its rows")
    if table.header is not None:  # Its reader has obeyed the request.
        return table
    if request.header is not None:
        raise InputError(f"{source}: only text and sheets have a header row; drop problem.header.{request.key}")
    if request.skipped:
        request.require_skipped(range(1, len(table) + 1))
    return table.without_rows([number - 1 for number in request.skipped])


def _from_file(request: Request) -> Table | Routed:
    """Return the table in the requested file, which may be a map or lie inside a zip."""
    source = request.source
    path, part = path_and_part(source)
    data = read_bytes(path)
    if path.suffix.lower() in _MAP_FILES:
        return maps.read_map(path, source, part)
    if not data.startswith(ZIP_START):
        return _from_bytes(data, path, request, part)
    archive = Zip(data, source)
    if archive.is_workbook:
        return _from_bytes(data, path, request, part)
    if archive.holds(_ZIPPED_MAPS) and not (part and archive.holds((part.lower(),))):
        archive.require_room(_BYTES_HELD_PER_PACKED_BYTE)
        return maps.read_map(path, source, part)
    name, data = archive.table(part)
    table = _from_bytes(data, Path(name), request, None)
    if isinstance(table, Table):
        table.found.notes.append(f"read from {name!r} inside it")
    return table


def _from_bytes(data: bytes, path: Path, request: Request, sheet: str | None) -> Table | Routed:
    """Return the table in the bytes of a workbook, or of a Parquet, KML, JSON or delimited file."""
    source = request.source
    if data.startswith(ZIP_START):
        Zip(data, source).require_room(_BYTES_HELD_PER_PACKED_BYTE, "save the sheet as CSV")
    if data.startswith((ZIP_START, _OLD_WORKBOOK_START)):
        return read_workbook(data, request, sheet)
    if data.startswith(b"PAR1"):
        return _from_parquet(data, path, source)
    if path.suffix.lower() == ".kml" or re.match(rb"(\xef\xbb\xbf)?\s*<(\?xml|kml|!DOCTYPE)", data[:200]):
        from gpuge.readers.tables.kml import read_kml

        return read_kml(data.lstrip(), source)
    text, notes = to_utf8(data, source, request.encoding)
    is_json = path.suffix.lower() in (".geojson", ".json") or re.match(rb"\s*(\{|\[\s*[\[{])", text[:100])
    if is_json:
        table = _from_json(text, source)
    else:
        table = read_delimited(text, request)
    if isinstance(table, Table):
        table.found.notes += notes
    return table


def _from_json(text: bytes, source: str) -> Table | Routed:
    """Return a router's matrix, or the table in a list of records or in GeoJSON."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}, column {error.colno}: {error.msg}; export it again") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{source}: the JSON cannot be read ({first_line(error)}); export it again") from None
    if routed := read_routed(document, source):
        return routed
    if isinstance(document, list) and all(isinstance(record, dict) for record in document):
        return from_records(document, source)
    return maps.read_geojson(document, source)


def _from_parquet(data: bytes, path: Path, source: str) -> Table:
    """Return the table in a Parquet file. GeoParquet is read as a map."""
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        cells = file.metadata.num_rows * file.metadata.num_columns
        require_memory(_BYTES_PER_PARQUET_CELL * cells, f"reading {source}", "use fewer rows")
        if b"geo" in (file.schema_arrow.metadata or {}):
            return maps.read_map(path, source, None)
        return from_arrow(file.read(), source)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source}: the file is truncated or damaged ({first_line(error)}); save it again") from None
