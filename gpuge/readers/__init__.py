"""Files to a `Problem`. Each reader is a small dataclass whose fields are the `problem.*` keys."""

import os
from pathlib import Path
from typing import Any, Protocol

from gpuge.errors import require_choice
from gpuge.problem import Problem
from gpuge.readers.orlib import OrLibrary
from gpuge.readers.text import FilePath
from gpuge.readers.tsplib import Tsplib
from gpuge.readers.uniform import Uniform


class Reader(Protocol):
    def read(self, p: int | None) -> Problem:
        """`p=None` takes the source's own, where it has one."""


READERS: dict[str, type[Any]] = {"uniform": Uniform, "orlib": OrLibrary, "tsplib": Tsplib}


def read(path: FilePath, *, p: int | None = None, format: str | None = None, **options: Any) -> Problem:
    """Read a file. `format` defaults to `tsplib` for .tsp and .atsp, and otherwise to `orlib`."""
    format = format or ("tsplib" if Path(path).suffix.lower() in (".tsp", ".atsp") else "orlib")
    require_choice("format", format, ("orlib", "tsplib"))
    reader: Reader = READERS[format](os.fspath(path), **options)
    return reader.read(p)
