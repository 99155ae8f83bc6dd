"""Turns a file's bytes into text, and its words into numbers. Every reader decodes here."""

import codecs
import math
import os
import re
from os import PathLike
from pathlib import Path

from gpuge.errors import InputError
from gpuge.readers.archives import BYTES_HELD_PER_BYTE, decompressed
from gpuge.system.memory import require_memory

FilePath = str | PathLike[str]

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 1 << 16  # The number of cells in a CSV file is estimated from this much of its start.
_BYTES_PER_CSV_BYTE = 4  # These hold the file and its decoded copies.
_BYTES_PER_CELL = 32  # These hold a cell's text, code and value.
_UTF16_SAMPLE_BYTES = 2000  # The zero bytes of UTF-16 are counted in this much of a file's start.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def path_and_part(given: FilePath) -> tuple[Path, str | None]:
    """Return the file's path, and the part that it names if it ends in #sheet, #layer or #file of a zip."""
    path = Path(given).expanduser()
    if "#" not in path.name or os.path.exists(path):
        return path, None
    name, _, part = path.name.rpartition("#")
    return path.with_name(name or path.name), part


def read_bytes(path: FilePath) -> bytes:
    """Return the content of a file, unpacked if it is compressed. A file that is empty or too large is refused."""
    try:
        file = Path(path).expanduser()
        require_memory(_bytes_to_read(file), f"reading {path}", "use a smaller file")
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a readable file") from None
    if not data or data.isspace():
        raise InputError(f"{path}: the file is empty; save or download it again")
    return decompressed(data, str(path))


def _bytes_to_read(file: Path) -> int:
    """Estimate the peak memory that reading the file needs.

    A CSV file is parsed into arrays, so it needs less than other text unless its cells are tiny.
    """
    size = file.stat().st_size
    if size <= _SAMPLE_BYTES or file.suffix.lower() not in (".csv", ".tsv"):
        return size * BYTES_HELD_PER_BYTE
    with file.open("rb") as opened:
        sample = opened.read(_SAMPLE_BYTES)
    cells = sum(map(sample.count, b",;|\t\n "))
    return int(size * min(_BYTES_PER_CSV_BYTE + _BYTES_PER_CELL * cells / _SAMPLE_BYTES, BYTES_HELD_PER_BYTE))


def marked_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding that a byte-order mark, or UTF-16's zero bytes, show. It is None if nothing does."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_UTF16_SAMPLE_BYTES]
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) // 8:
        if odd_zeros > even_zeros:
            return "utf-16-le"
        return "utf-16-be"
    return None


def numbered_lines(path: FilePath) -> list[tuple[int, str]]:
    """Return the lines that are not blank, stripped, each with its number from 1.

    This is for formats in which only comments can be other than ASCII, as bytes that cannot be decoded are replaced.
    """
    data = read_bytes(path)
    text = data.decode(marked_encoding(data) or "utf-8", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; unpack it, or save it as plain text")
    # Ctrl-Z ends files written by DOS programs.
    lines = enumerate(re.split(r"\r*\n|\r", text.rstrip("\x1a\r\n")), 1)
    return [(number, stripped) for number, line in lines if (stripped := line.strip())]


def parse_number(word: str, place: str, what: str, least: float = -math.inf) -> float:
    """Return a word as a finite number of at least `least`. An error names the `place`, and calls the number `what`."""
    if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
        raise InputError(f"{place}: {what} is {word[:40]!r}; write a number such as 12 or 3.5")
    if value < least:
        raise InputError(f"{place}: {what} is {word}; give {least:g} or more")
    return value


def parse_whole(word: str, place: str, what: str, least: int, most: float = math.inf) -> int:
    """Return a word as a whole number from `least` to `most`. Errors are worded as in `parse_number`."""
    value = parse_number(word, place, what, least)
    if value > most or not value.is_integer():
        if most < math.inf:
            span = f"from {least} to {most}"
        else:
            span = f"of {least} or more"
        raise InputError(f"{place}: {what} is {word}; give a whole number {span}")
    return int(value)


def required_p(p: int | None, source: str) -> int:
    """Return p, or raise an error that asks for it because `source` does not state one."""
    if p is None:
        raise InputError(f"{source} does not say how many sites to open; add p=10, say")
    return p
