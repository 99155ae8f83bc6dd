"""A network that is ready for points to join it. It is kept on disk, by its files' digests and the profile."""

import hashlib
import json
import os
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import InputError
from gpuge.readers.findings import Findings
from gpuge.readers.questions import Question
from gpuge.readers.roads.osm import CREDIT, osm_format, read_osm
from gpuge.readers.roads.profile import Profile, in_words
from gpuge.readers.sources import RoadColumns, RoadKeys, RoadUnits
from gpuge.readers.text import path_and_part
from gpuge.roads.network import Network
from gpuge.roads.pieces import Usable, find_usable
from gpuge.storage.cache import Arrays, cached, digest

_PACKAGE = Path(__file__).parents[2]
_BESIDE_A_SHAPEFILE = (".dbf", ".prj", ".cpg")
_FROM_OSM = {"osmid", "osm_id", "fclass"}  # Columns that OSMnx, Geofabrik and GDAL give to what they take from it.


@dataclass(frozen=True)
class Prepared:
    network: Network
    usable: Usable
    key: str  # A digest of all that it was made from.
    found: Findings
    credit: str
    corners: list[list[float]] | None  # Of the map, where it states them.
    crs: str  # The projection that the file was in.
    node_ids: list[str] | None  # If the nodes have no coordinates.

    @property
    def extent(self) -> Floats:
        """[2, 2]: the least and the greatest coordinates."""
        points = self.network.points
        return np.array(self.corners or [points.min(axis=0), points.max(axis=0)])


def prepare(keys: RoadKeys, profile: Profile, points_in_degrees: bool | None) -> Prepared:
    given = [own for own in (keys.roads, keys.road_nodes) if own is not None]
    if all(isinstance(own, str | os.PathLike) for own in given):
        settings = profile, in_words(keys.travel), keys.road_columns, keys.road_units, keys.road_cost == "km"
        key = digest(
            _code_digest(), *map(_file_digest, given), settings, getattr(keys, "decimal", None), points_in_degrees
        )
        arrays = cached("network", key, lambda: _read(keys, profile, points_in_degrees))
    else:
        arrays = _read(keys, profile, points_in_degrees)
        key = digest(_code_digest(), *arrays.values())
    about = json.loads(arrays["about"].tobytes())
    network = Network(**{own.name: arrays[own.name] for own in fields(Network)} | {"km_per_unit": about["km_per_unit"]})
    found = Findings(_name(keys.roads), about["layout"], notes=about["notes"])
    found.columns = {name: (role, evidence) for name, (role, evidence) in about["columns"].items()}
    found.warnings = [Question(f"{found.source}: {text}") for text in about["warnings"]]
    usable = Usable(*(arrays[name] for name in Usable._fields))
    return Prepared(network, usable, key, found, about["credit"], about["corners"], about["crs"], about["node_ids"])


def _read(keys: RoadKeys, profile: Profile, points_in_degrees: bool | None) -> Arrays:
    path = path_and_part(keys.roads)[0] if isinstance(keys.roads, str | os.PathLike) else None
    about: dict[str, Any] = {"credit": CREDIT, "corners": None, "crs": "", "node_ids": None}
    if path and (format := osm_format(path)):
        if keys.road_nodes is not None or (keys.road_columns, keys.road_units) != (RoadColumns(), RoadUnits()):
            raise InputError(
                f"{path}: it is an OpenStreetMap file; drop problem.road_nodes, road_columns and road_units"
            )
        found = Findings(_name(keys.roads))
        network, corners = read_osm(path, format, profile, in_words(keys.travel), found)
        about["corners"] = None if corners is None else corners.tolist()
    else:
        from gpuge.readers.roads.own import read_own

        network, courses, found = read_own(keys, profile, points_in_degrees)
        about |= {"crs": courses.crs, "node_ids": courses.node_ids}
        about["credit"] = CREDIT if _FROM_OSM & {name.lower() for name in found.columns} else ""
    about |= {
        "layout": found.layout,
        "columns": found.columns,
        "notes": found.notes,
        "km_per_unit": network.km_per_unit,
    }
    about["warnings"] = [warning.text.removeprefix(f"{found.source}: ") for warning in found.warnings]
    usable = find_usable(network, by_place=about["node_ids"] is None)
    return vars(network) | usable._asdict() | {"about": np.frombuffer(json.dumps(about).encode(), np.uint8)}


def _name(given: Any) -> str:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    return "the road table"


def _file_digest(given: str | os.PathLike[str]) -> str:
    path, part = path_and_part(given)
    beside = [own for own in path.parent.glob("*") if own.stem == path.stem] if path.suffix.lower() == ".shp" else []
    digests = [part, path.suffix]
    try:
        for own in path, *sorted(own for own in beside if own.suffix.lower() in _BESIDE_A_SHAPEFILE):
            with own.open("rb") as file:
                digests.append(hashlib.file_digest(file, "blake2b").hexdigest())
    except OSError as error:
        raise InputError(f"{given}: {error.strerror}; give the path of a readable file") from None
    return digest(digests)


@cache
def _code_digest() -> str:
    """So that nothing made by another version is used."""
    files = sorted(path for part in ("roads", "readers") for path in (_PACKAGE / part).rglob("*.py"))
    return digest(*(path.read_bytes() for path in files))
