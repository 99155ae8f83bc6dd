"""Any text file's bytes to UTF-8."""

import itertools
import re
from contextlib import suppress

import pyarrow as pa

from gpuge.errors import InputError
from gpuge.readers.text import marked_encoding

_LATIN = ("cp1252", "cp1250", "cp1254", "cp850", "mac_roman")
_OTHER_SCRIPTS = ["cp1256", "cp1251", "cp1253", "cp1255", "cp874", "cp932", "gb18030", "cp949", "cp950"]
# A code page's bytes form a character of UTF-8 by chance now and then, but not this often.
_LEAST_SOUND = 3
_SOUND_PER_STRAY = 2


def to_utf8(data: bytes, source: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text, and a note if its code page had to be guessed. A byte-order mark outranks `encoding`."""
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
        data = data.decode(chosen).encode() if chosen else data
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
    """UTF-8 with a few stray bytes. Read as a code page, one name could become two places."""
    text = data.decode(errors="ignore")
    stray = len(data) - len(text.encode())
    sound = len(text) - len(text.encode("ascii", "ignore"))
    if sound >= max(_LEAST_SOUND, _SOUND_PER_STRAY * stray):
        line = next(
            number for number, own in enumerate(data.splitlines(), 1) if own.decode(errors="ignore").encode() != own
        )
        raise InputError(
            f"{source}, line {line}: this line is not UTF-8, though the rest is; retype its accented letters"
        )


def _guess(data: bytes, source: str) -> str:
    """Only the words with bytes beyond ASCII tell a code page, and a table has few; the rest would drown them."""
    start = re.search(rb"[\x80-\xff]", data)
    window = data[max(0, start.start() - 50) if start else 0 :][: 1 << 20]
    words = [word for word in re.findall(rb"[A-Za-z\x80-\xff]+", window) if not word.isascii()]
    sample = b" ".join(list(dict.fromkeys(words))[:2000])
    if len(re.findall(rb"[\x80-\xff]", sample)) > 2 * len(re.findall(rb"[A-Za-z]", sample)) and len(sample) > 2:
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join([sample] * (1 + 200 // len(sample))), cp_isolation=_OTHER_SCRIPTS).best()
        if best:
            return best.encoding
    oddities = {}
    for encoding in _LATIN:
        with suppress(UnicodeDecodeError):
            # Symbols, or a capital after a small letter, inside a word.
            text = sample.decode(encoding)
            odd = (
                not (b.isalpha() or b in " \u2019\xa0") or (a.islower() and b.isupper())
                for a, b in itertools.pairwise(text)
            )
            oddities[encoding] = sum(odd)
    if not oddities:
        raise InputError(f"{source}: the text is in no known code page; save it as UTF-8, or set problem.encoding")
    return min(oddities, key=oddities.__getitem__)
