"""The keys of `problem=points` and `problem=matrix`. Reading them loads PyArrow, so that waits until it is needed."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

# As the value of a key: there is no such thing, so weights are 1, IDs count from 1, or the first row is data.
NONE = "none"
LIST_KEYS = ("ignore_columns", "ignore_rows", "keep_columns", "keep_rows", "no_route")


@dataclass  # Not frozen, as OmegaConf cannot fill a frozen class inside another.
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
    """The `problem.road_columns.*` keys, for a planner's own network. `none` says that there is no such column."""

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
    """Those that say how points are costed, for every source of points."""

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
    header: Headers = field(default_factory=Headers)
    ignore_columns: Any = None
    ignore_rows: Any = None
    keep_columns: Any = None
    keep_rows: Any = None

    def listed(self, key: str) -> list[str]:
        """One of the LIST_KEYS, which may also be given as a single value."""
        given = getattr(self, key)
        if given is None:
            return []
        items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        return [unicodedata.normalize("NFC", str(item).strip()) for item in items]


@dataclass(frozen=True)
class Points(_TableKeys, RoadKeys):
    """Tables are paths, or in Python data frames. Sites default to the demand points."""

    demand: Any
    sites: Any = None
    metric: str | None = None
    columns: Columns = field(default_factory=Columns)
    encoding: str | None = None
    decimal: str | None = None
    weights: Any = None  # For Python: a column's name, a series or an array.
    angles: str | None = None
    demand_ids: Any = None  # For Python, with arrays.
    site_ids: Any = None


@dataclass(frozen=True)
class Matrix(_TableKeys):
    costs: Any
    demand: Any = None
    sites: Any = None
    columns: Columns = field(default_factory=Columns)
    encoding: str | None = None
    decimal: str | None = None
    weights: Any = None  # For Python: a demand table, a series or an array.
    layout: str | None = None
    rows: str | None = None
    no_route: Any = None
    same_places: bool | None = None
    mirror: bool | None = None
    clock: str | None = None


Keys = TypeVar("Keys", Points, Matrix)


def with_keys(source: Keys, keys: Mapping[str, Any]) -> Keys:
    """`keys` are dotted, as in "columns.weight"."""
    for key, value in keys.items():
        group, _, member = key.partition(".")
        source = replace(source, **{group: replace(getattr(source, group), **{member: value}) if member else value})
    return source


def short_name(given: Any) -> str:
    if isinstance(given, str | os.PathLike):
        return Path(given).name
    return "the table"
