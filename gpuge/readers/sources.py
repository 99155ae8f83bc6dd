"""The keys of `problem=points` and `problem=matrix`. Reading them loads PyArrow, so that waits until it is needed."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpuge.readers.vocabulary import Columns


@dataclass(frozen=True)
class Opened:
    """A path or a data frame that has been parsed already. It stands wherever they do."""

    given: Any
    table: Any

    @property
    def columns(self) -> Any:
        return self.table.columns


def short_name(given: Any) -> str:
    given = given.given if isinstance(given, Opened) else given
    return Path(given).name if isinstance(given, str | os.PathLike) else "the table"


@dataclass(frozen=True)
class Points:
    """Tables are paths, or in Python data frames. Sites default to the demand points."""

    demand: Any
    sites: Any = None
    metric: str | None = None
    columns: Columns = field(default_factory=Columns)
    encoding: str | None = None
    decimal: str | None = None
    weights: Any = None  # For Python: a column's name, a series or an array.


@dataclass(frozen=True)
class Matrix:
    costs: Any
    demand: Any = None
    sites: Any = None
    columns: Columns = field(default_factory=Columns)
    encoding: str | None = None
    decimal: str | None = None
    weights: Any = None  # For Python: a demand table, a series or an array.
