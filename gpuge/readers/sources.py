"""The keys of `problem=points` and `problem=matrix`.

Reading their tables loads PyArrow, so the readers are in other modules, which are imported when they are needed.
"""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

# As the value of a key, this says that there is no such thing: weights are 1, IDs count from 1, or row 1 is data.
NONE = "none"
LIST_KEYS = ("ignore_columns", "ignore_rows", "keep_columns", "keep_rows", "no_route")


@dataclass  # It is not frozen, as OmegaConf cannot fill a frozen class inside another.
class Columns:
    """The `problem.columns.*` keys."""

    demand_id: str | None = None
    site_id: str | None = None
    weight: str | None = None
    x: str | None = None
    y: str | None = None
    lat: str | None = None
    lon: str | None = None
    from_demand: str | None = None
    to_site: str | None = None
    cost: str | None = None
    open: str | None = None
    lat_lon: str | None = None
    lon_lat: str | None = None
    x_y: str | None = None
    capacity: str | None = None
    load: str | None = None


@dataclass
class Headers:
    """The `problem.header.*` keys: for each table, the number of its header's row, or `none`."""

    costs: Any = None
    demand: Any = None
    sites: Any = None


@dataclass
class RoadColumns:
    """The `problem.road_columns.*` keys, for a network that the user supplies. `none` says that a column is absent."""

    start: str | None = None
    end: str | None = None
    time: str | None = None
    time_back: str | None = None
    speed: str | None = None
    length: str | None = None
    oneway: str | None = None
    highway: str | None = None


@dataclass
class RoadUnits:
    """The `problem.road_units.*` keys."""

    time: str | None = None
    speed: str | None = None
    length: str | None = None
    xy: str | None = None


@dataclass(frozen=True, kw_only=True)
class RoadKeys:
    """The keys that say how the costs between points are found on roads, which every source of points has."""

    roads: Any = None
    travel: Any = None
    road_cost: str | None = None
    direction: str | None = None
    max_snap: float | None = None
    road_nodes: Any = None
    road_columns: RoadColumns = field(default_factory=RoadColumns)
    road_units: RoadUnits = field(default_factory=RoadUnits)
    save_costs: Any = None


@dataclass(frozen=True, kw_only=True)
class _TableKeys:
    """The keys that say which rows and columns of the tables are read."""

    header: Headers = field(default_factory=Headers)
    ignore_columns: Any = None
    ignore_rows: Any = None
    keep_columns: Any = None
    keep_rows: Any = None

    def listed(self, key: str) -> list[str]:
        """Return the items of one of the `LIST_KEYS` as trimmed text. A single value counts as a list of one."""
        given = getattr(self, key)
        if given is None:
            return []
        if isinstance(given, str) or not isinstance(given, Iterable):
            given = [given]
        return [unicodedata.normalize("NFC", str(item).strip()) for item in given]


@dataclass(frozen=True)
class Points(_TableKeys, RoadKeys):
    """The keys of `problem=points`. Tables are paths, or in Python data frames. Sites default to the demand points."""

    demand: Any
    sites: Any = None
    metric: str | None = None
    columns: Columns = field(default_factory=Columns)
    encoding: str | None = None
    decimal: str | None = None
    weights: Any = None  # In Python, this is a column's name, a series or an array.
    angles: str | None = None
    demand_ids: Any = None  # In Python, this and `site_ids` go with arrays of points.
    site_ids: Any = None


@dataclass(frozen=True)
class Matrix(_TableKeys):
    """The keys of `problem=matrix`: a table of costs, and optional tables of the demand points and the sites."""

    costs: Any
    demand: Any = None
    sites: Any = None
    columns: Columns = field(default_factory=Columns)
    encoding: str | None = None
    decimal: str | None = None
    weights: Any = None  # In Python, this is a demand table, a series or an array.
    layout: str | None = None
    rows: str | None = None
    no_route: Any = None
    same_places: bool | None = None
    mirror: bool | None = None
    clock: str | None = None


Keys = TypeVar("Keys", Points, Matrix)


def with_keys(source: Keys, keys: Mapping[str, Any]) -> Keys:
    """Return a copy of the source with `keys` set. They may be dotted, as "columns.weight" is."""
    for key, value in keys.items():
        name, _, member = key.partition(".")
        if member:
            value = replace(getattr(source, name), **{member: value})
        source = replace(source, **{name: value})
    return source


def short_name(given: Any) -> str:
    """Return what messages call a table: its file's name without the folder, if it is a file."""
    if isinstance(given, str | os.PathLike):
        return Path(given).name
    return "the table"
