"""Converts any text file's bytes to UTF-8, and guesses its code page if nothing states one."""

import itertools
import re
from contextlib import suppress
from dataclasses import dataclass

import pyarrow as pa

from gpuge.errors import InputError
from gpuge.readers.text import marked_encoding

_LATIN = ("cp1252", "cp1250", "cp1254", "cp850", "mac_roman")
_OTHER_SCRIPTS = ["cp1256", "cp1251", "cp1253", "cp1255", "cp874", "cp932", "gb18030", "cp949", "cp950"]


@dataclass(frozen=True)
class EncodingTuning:
    least_valid: int = 3
    """A code page's bytes form a character of UTF-8 by chance now and then, but not this often."""
    valid_per_stray: int = 2
    """Nor do they form this many for each byte that is not valid UTF-8."""
    window_bytes: int = 1 << 20
    """A code page is guessed from this much of the file."""
    lead_bytes: int = 50
    """The window starts this far before the first byte beyond ASCII, so that it has the whole of that word."""
    most_words: int = 2000
    """The guess is made from at most this many distinct words."""
    non_ascii_per_letter: int = 2
    """Words with more than this many bytes beyond ASCII for each ASCII letter are not in a Latin script."""
    least_sample_bytes: int = 200
    """A shorter sample is repeated to about this length before charset_normalizer sees it."""


TUNING = EncodingTuning()


def to_utf8(data: bytes, source: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """Return the text as UTF-8, and a note if its code page was guessed. A byte-order mark outranks `encoding`."""
    notes = []
    chosen = marked_encoding(data)
    if chosen is None and not _is_utf8(data):
        if encoding:
            chosen = encoding
        else:
            _refuse_a_mixture(data, source)
            chosen = _guess(data, source)
            notes.append(f"text read as {chosen}; if names look wrong, set problem.encoding")
    try:
        if chosen:
            data = data.decode(chosen).encode()
    except LookupError:
        raise InputError(f"problem.encoding is {encoding!r}; give a name such as cp1252 or cp1256") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: this is not {chosen} text; save the file as UTF-8") from None
    if b"\0" in data:
        raise InputError(f"{source}: this is not a text file; give it its own extension, or save it as CSV")
    return data.removeprefix("\ufeff".encode()), notes


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(pa.array([data], pa.large_binary()).cast(pa.large_string()))
    except pa.ArrowInvalid:
        return False


def _refuse_a_mixture(data: bytes, source: str) -> None:
    """Raise an error if the data are UTF-8 with a few stray bytes.

    If they were read as a code page, one name could become two places.
    """
    text = data.decode(errors="ignore")
    stray_bytes = len(data) - len(text.encode())
    valid_characters = len(text) - len(text.encode("ascii", "ignore"))  # Only those beyond ASCII count.
    if valid_characters >= max(TUNING.least_valid, TUNING.valid_per_stray * stray_bytes):
        lines = enumerate(data.splitlines(), 1)
        number = next(number for number, line in lines if line.decode(errors="ignore").encode() != line)
        raise InputError(
            f"{source}, line {number}: this line is not UTF-8, though the rest is; retype its accented letters"
        )


def _guess(data: bytes, source: str) -> str:
    """Return the likeliest code page.

    charset_normalizer chooses among the other scripts. Of the Latin code pages, the one with fewest oddities wins.
    """
    sample = _telling_words(data)
    n_non_ascii = len(re.findall(rb"[\x80-\xff]", sample))
    n_letters = len(re.findall(rb"[A-Za-z]", sample))
    if n_non_ascii > TUNING.non_ascii_per_letter * n_letters and len(sample) > 2:
        from charset_normalizer import from_bytes

        copies = 1 + TUNING.least_sample_bytes // len(sample)
        best = from_bytes(b" ".join([sample] * copies), cp_isolation=_OTHER_SCRIPTS).best()
        if best:
            return best.encoding
    oddities = {}
    for encoding in _LATIN:
        with suppress(UnicodeDecodeError):
            oddities[encoding] = _count_oddities(sample.decode(encoding))
    if not oddities:
        raise InputError(f"{source}: the text is in no known code page; save it as UTF-8, or set problem.encoding")
    return min(oddities, key=oddities.__getitem__)


def _telling_words(data: bytes) -> bytes:
    """Return some distinct words that have bytes beyond ASCII, with spaces between them.

    Only those tell a code page. A table has few of them, so the rest of its text would outweigh them.
    """
    start = 0
    if first := re.search(rb"[\x80-\xff]", data):
        start = max(0, first.start() - TUNING.lead_bytes)
    window = data[start : start + TUNING.window_bytes]
    words = [word for word in re.findall(rb"[A-Za-z\x80-\xff]+", window) if not word.isascii()]
    return b" ".join(list(dict.fromkeys(words))[: TUNING.most_words])


def _count_oddities(text: str) -> int:
    """Count the symbols inside words, and the capitals that follow a small letter."""
    return sum(
        not (letter.isalpha() or letter in " \u2019\xa0") or (before.islower() and letter.isupper())
        for before, letter in itertools.pairwise(text)
    )
