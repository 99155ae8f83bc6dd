"""Compressed files, unpacked in memory and never beyond what could be read."""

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
_PIECE = 1 << 22
_FIX = "use a smaller file"


def decompressed(data: bytes, source: str) -> bytes:
    """The content of a gzip, bzip2 or xz file. Any other data come back as they are."""
    module = next((name for start, name in _MODULES.items() if data.startswith(start)), None)
    if module is None:
        return data
    # A gzip file ends with its size modulo 4 GB, unless it is cut off. No stream shrinks more than 1,032 times.
    if module == "gzip" and (stated := int.from_bytes(data[-4:], "little")) <= 1032 * len(data):
        require_memory(stated * BYTES_HELD_PER_BYTE, f"unpacking and reading {source}", _FIX)
    return _read_within_memory(import_module(module).open(io.BytesIO(data)), source)


def _read_within_memory(stream: IO[bytes], source: str) -> bytes:
    """A stated size may be false, so the bytes are counted as they come."""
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
    """A zip file, which a workbook, a KMZ and a zipped shapefile are too."""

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
        return any(name.lower().endswith(endings) for name in self._parts)

    def require_room(self, bytes_per_byte: int, fix: str = _FIX) -> None:
        """For an archive that another library unpacks."""
        size = sum(part.file_size for part in self._file.infolist())
        require_memory(bytes_per_byte * size, f"unpacking and reading {self._source}", fix)

    def table(self, wanted: str | None) -> tuple[str, bytes]:
        """The name and content of the `wanted` file, or else of the only table."""
        name = self._choose(wanted)
        require_memory(self._parts[name].file_size * BYTES_HELD_PER_BYTE, f"unpacking and reading {self._source}", _FIX)
        try:
            stream = self._file.open(self._parts[name])
        except Exception as error:  # A password, an unknown method and a bad header each have their own type.
            raise _damaged(self._source, error) from None
        return name, _read_within_memory(stream, self._source)

    def _choose(self, wanted: str | None) -> str:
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
