"""How every file is written: atomically, and with no text that a spreadsheet would run as a formula."""

import errno
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from gpuge.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_ROOM = (errno.ENOSPC, errno.EDQUOT)  # A full disk, and a full quota.

_RETRY_SECONDS = (0.01, 0.05, 0.2)  # The waits between attempts to replace a file that another program has open.


@contextmanager
def atomic(path: Path, mode: str = "w", encoding: str = "utf-8", key: str = "hydra.run.dir") -> Iterator[IO[Any]]:
    """Open a scratch file that takes `path`'s place once it is complete.

    An `OSError` becomes an `InputError`, which tells the user to change `key`, the setting that chose the place.
    """
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    text_options: dict[str, Any] = {}
    if "b" not in mode:
        text_options = {"encoding": encoding, "newline": ""}
    try:
        try:
            with open(scratch, mode, **text_options) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            _replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(write_failure(path, error, key)) from None


def write_failure(target: object, error: OSError, key: str = "hydra.run.dir") -> str:
    """Return why `target` was not written, and the fix. `key` is the setting that chose its place."""
    fix = f"choose another place with {key}="
    if error.errno in NO_ROOM:
        fix = f"free some space, or {fix}"
    return f"cannot write {target}: {error.strerror}; {fix}"


def _replace(scratch: Path, path: Path) -> None:
    """Rename `scratch` to `path`, and try again a few times if that is refused.

    Windows refuses while a virus scanner or a sync client has either file open, which is seldom for long.
    """
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(seconds)
    scratch.replace(path)


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a matplotlib figure as PNG."""
    with atomic(path, "wb") as file:
        figure.savefig(file, format="png", dpi=150)


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula. A signed number is left as it is."""
    risky = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not re.fullmatch(r"[+-]\d+\.?\d*", text)
    if risky:
        return f"'{text}"
    return text


def make_folder(given: str | Path) -> Path:
    """Create a folder and its parents if they are missing, and return its path with `~` expanded."""
    folder = Path(given).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}; choose another") from None
    return folder


def require_writable(folder: Path) -> None:
    """Raise `InputError` unless a file can be written in the folder."""
    with atomic(folder / ".probe") as file:
        file.write("probe")
    (folder / ".probe").unlink()


def require_version(found: object, newest: int, path: Path) -> None:
    """Raise `InputError` unless the format version `found` in a file is from 1 to `newest`."""
    if found not in range(1, newest + 1):
        raise InputError(f"{path}: its format_version is {found!r} and this gpuge reads up to {newest}; upgrade gpuge")
