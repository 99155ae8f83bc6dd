"""Unpacks gzip, bzip2, xz and zip files in memory, and stops before they outgrow what could be read."""

import io
import zlib
from importlib import import_module
from pathlib import PurePosixPath
from typing import IO, Any

from gpuge.errors import InputError, TooLargeError, first_line, listing, suggest
from gpuge.system.memory import available_bytes, require_memory, size_text

BYTES_HELD_PER_BYTE = 20  # Of a text file: its bytes, its text and its parsed values together.
ZIP_START = b"PK\x03\x04"
_MODULES = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma", **{b"BZh%d1AY" % level: "bz2" for level in range(1, 10)}}
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".geojson", ".kml")
_PIECE = 1 << 22  # This many bytes are unpacked between two checks of the size.
_MOST_GZIP_RATIO = 1032  # No gzip stream shrinks more than this many times.
_FIX = "use a smaller file"


def decompressed(data: bytes, source: str) -> bytes:
    """Return the content of a gzip, bzip2 or xz file. Any other data come back as they are."""
    module = next((name for start, name in _MODULES.items() if data.startswith(start)), None)
    if module is None:
        return data
    if module == "gzip":
        # A gzip file ends with its size modulo 4 GB, unless it is cut off.
        stated_size = int.from_bytes(data[-4:], "little")
        if stated_size <= _MOST_GZIP_RATIO * len(data):
            require_memory(stated_size * BYTES_HELD_PER_BYTE, f"unpacking and reading {source}", _FIX)
    return _read_within_memory(import_module(module).open(io.BytesIO(data)), source)


def _read_within_memory(stream: IO[bytes], source: str) -> bytes:
    """Return all of a stream. A stated size may be false, so the bytes are counted as they come."""
    import lzma
    import zipfile

    content = bytearray()
    most = available_bytes() // BYTES_HELD_PER_BYTE
    try:
        while piece := stream.read(_PIECE):
            content += piece
            if len(content) > most:
                raise TooLargeError(
                    f"{source} unpacks to over {size_text(most)}, which is more than free memory can read; {_FIX}"
                )
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise _damaged(source, error) from None
    if not content.strip():
        raise InputError(f"{source}: the file inside is empty; save or download it again")
    return bytes(content)


def _damaged(source: str, error: Exception) -> InputError:
    return InputError(f"{source}: the archive is damaged or locked ({first_line(error)}); save or download it again")


class Zip:
    """A zip file. A workbook, a KMZ and a zipped shapefile are zip files too."""

    def __init__(self, data: bytes, source: str) -> None:
        import zipfile

        try:
            self._file = zipfile.ZipFile(io.BytesIO(data))
            self._source = source
        except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
            raise _damaged(source, error) from None
        self._parts: dict[str, Any] = {
            part.filename: part
            for part in self._file.infolist()
            if not part.is_dir() and not any(step.startswith((".", "__MACOSX")) for step in part.filename.split("/"))
        }

    @property
    def is_workbook(self) -> bool:
        return "[Content_Types].xml" in self._parts or "content.xml" in self._parts

    def holds(self, endings: tuple[str, ...]) -> bool:
        """Return whether the name of any file inside ends with one of the lower-case `endings`."""
        return any(name.lower().endswith(endings) for name in self._parts)

    def require_room(self, bytes_per_byte: int, fix: str = _FIX) -> None:
        """Raise an error unless memory has room for another library to unpack the whole archive."""
        size = sum(part.file_size for part in self._file.infolist())
        require_memory(bytes_per_byte * size, f"unpacking and reading {self._source}", fix)

    def table(self, wanted: str | None) -> tuple[str, bytes]:
        """Return the name and content of the `wanted` file, or else of the only table."""
        name = self._choose(wanted)
        require_memory(self._parts[name].file_size * BYTES_HELD_PER_BYTE, f"unpacking and reading {self._source}", _FIX)
        try:
            stream = self._file.open(self._parts[name])
        except Exception as error:  # A password, an unknown method and a bad header each raise a different type.
            raise _damaged(self._source, error) from None
        return name, _read_within_memory(stream, self._source)

    def _choose(self, wanted: str | None) -> str:
        """Return the full name of the `wanted` file, or else of the only table."""
        if wanted is not None:
            if found := [name for name in self._parts if wanted in (name, PurePosixPath(name).name)]:
                if wanted in found:
                    return wanted
                return found[0]
            raise InputError(f"{self._source}: it holds no file {wanted!r}; {suggest(wanted, self._parts)}")
        names = [name for name in self._parts if not PurePosixPath(name).name.lower().startswith(("readme", "licen"))]
        names = [name for name in names if name.lower().endswith(_TABLES)] or names
        if not names:
            raise InputError(f"{self._source}: the archive holds no table; save or download it again")
        if len(names) > 1:
            raise InputError(
                f"{self._source}: it holds {listing(names)}; add # and the name of one to the path, as in #{names[0]}"
            )
        return names[0]
