"""Checks the keys about roads and saved costs, before any file is read."""

import os
from pathlib import Path

from gpuge.errors import InputError, require_choice, require_number
from gpuge.problem.problem import is_table
from gpuge.readers.sources import RoadKeys
from gpuge.readers.text import path_and_part

UNITS = {"minutes": "min", "km": "km"}  # This gives the unit for each value of `problem.road_cost`.
_DIRECTIONS = ("to_site", "from_site")
_COST_FILES = (".csv", ".parquet", ".npy")


def require_road_keys(source: RoadKeys) -> None:
    """Raise an error if a key about roads or saved costs has a bad value, or is set where there are no roads."""
    if source.save_costs is not None:
        _require_free_path(source)
    if source.roads is None:
        for key, unset in vars(RoadKeys()).items():
            given = getattr(source, key)
            if key not in ("roads", "save_costs") and (is_table(given) or given != unset):
                raise InputError(f"problem.{key} is set but there are no roads; add problem.roads=FILE, or drop it")
        return
    for key in "roads", "road_nodes":
        given = getattr(source, key)
        if given is not None and not is_table(given):
            raise InputError(f"problem.{key} is a {type(given).__name__}; give a path or a data frame")
    for key, known in ("road_cost", UNITS), ("direction", _DIRECTIONS):
        if getattr(source, key) is not None:
            require_choice(f"problem.{key}", getattr(source, key), known)
    if source.max_snap is not None:
        require_number("problem.max_snap", source.max_snap, 0)
    if getattr(source, "metric", None) == "manhattan":
        raise InputError("problem.metric=manhattan and problem.roads are two ways to measure; drop one of them")


def _require_free_path(source: RoadKeys) -> None:
    """Raise an error unless `problem.save_costs` names a known format, in a folder that exists, and is no input."""
    given = source.save_costs
    if not isinstance(given, str | os.PathLike) or Path(given).suffix.lower() not in _COST_FILES:
        raise InputError(f"problem.save_costs is {given!r}; give a path that ends in {', '.join(_COST_FILES)}")
    path = Path(given).expanduser()
    for key in "demand", "sites", "roads", "road_nodes":
        input_path = getattr(source, key, None)
        if isinstance(input_path, str | os.PathLike) and path_and_part(input_path)[0].resolve() == path.resolve():
            raise InputError(f"problem.save_costs is {path}, which would overwrite problem.{key}; give another name")
    if not path.parent.is_dir():
        raise InputError(f"problem.save_costs is {path}, but there is no folder {path.parent}; make it first")
