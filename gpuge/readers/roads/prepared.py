"""A network that is ready for points to be snapped to it. It is cached on disk by its files' digests and settings."""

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
from gpuge.roads.components import Usable, find_usable
from gpuge.roads.network import Network
from gpuge.storage.cache import Arrays, cached, digest

_PACKAGE = Path(__file__).parents[2]
_SHAPEFILE_SIDECARS = (".dbf", ".prj", ".cpg")
# OSMnx, Geofabrik and GDAL give these columns to what they take from OpenStreetMap.
_FROM_OSM = {"osmid", "osm_id", "fclass"}


@dataclass(frozen=True)
class Prepared:
    """A network, the segments on which a trip can start or end, and what is known of the file that it came from."""

    network: Network
    usable: Usable
    key: str  # A digest of all that it was made from.
    found: Findings
    credit: str
    corners: list[list[float]] | None  # The corners of the map, if it states them.
    crs: str  # The projection that the file was in.
    node_ids: list[str] | None  # The nodes' IDs, if they have no coordinates.

    @property
    def extent(self) -> Floats:
        """The least and the greatest coordinates [2, 2] of the map, or of its roads if it states no corners."""
        points = self.network.points
        return np.array(self.corners or [points.min(axis=0), points.max(axis=0)])


def prepare(keys: RoadKeys, profile: Profile, points_in_degrees: bool | None) -> Prepared:
    """Return the network that the keys describe. It is cached if it comes only from files, and not from data frames.

    `points_in_degrees` says whether the demand's coordinates are degrees. It is None if they could be either.
    """
    given = [source for source in (keys.roads, keys.road_nodes) if source is not None]
    if all(isinstance(source, str | os.PathLike) for source in given):
        settings = profile, in_words(keys.travel), keys.road_columns, keys.road_units, keys.road_cost == "km"
        key = digest(
            _code_digest(), *map(_file_digest, given), settings, getattr(keys, "decimal", None), points_in_degrees
        )
        arrays = cached("network", key, lambda: _read(keys, profile, points_in_degrees))
    else:
        arrays = _read(keys, profile, points_in_degrees)
        key = digest(_code_digest(), *arrays.values())
    about = json.loads(arrays["about"].tobytes())
    network_arrays = {field.name: arrays[field.name] for field in fields(Network)}
    network = Network(**network_arrays | {"km_per_unit": about["km_per_unit"]})
    found = Findings(_name(keys.roads), about["layout"], notes=about["notes"])
    found.columns = {name: (role, evidence) for name, (role, evidence) in about["columns"].items()}
    found.warnings = [Question(f"{found.source}: {text}") for text in about["warnings"]]
    usable = Usable(*(arrays[name] for name in Usable._fields))
    return Prepared(network, usable, key, found, about["credit"], about["corners"], about["crs"], about["node_ids"])


def _read(keys: RoadKeys, profile: Profile, points_in_degrees: bool | None) -> Arrays:
    """Read the network, and return it as arrays for the cache. The entry `about` holds all other facts as JSON."""
    path = None
    if isinstance(keys.roads, str | os.PathLike):
        path, _ = path_and_part(keys.roads)
    about: dict[str, Any] = {"credit": CREDIT, "corners": None, "crs": "", "node_ids": None}
    if path and (format := osm_format(path)):
        if keys.road_nodes is not None or (keys.road_columns, keys.road_units) != (RoadColumns(), RoadUnits()):
            raise InputError(
                f"{path}: it is an OpenStreetMap file; drop problem.road_nodes, road_columns and road_units"
            )
        found = Findings(_name(keys.roads))
        network, corners = read_osm(path, format, profile, in_words(keys.travel), found)
        if corners is not None:
            about["corners"] = corners.tolist()
    else:
        from gpuge.readers.roads.edge_table import read_network

        network, courses, found = read_network(keys, profile, points_in_degrees)
        about |= {"crs": courses.crs, "node_ids": courses.node_ids}
        if not _FROM_OSM & {name.lower() for name in found.columns}:
            about["credit"] = ""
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
    """Return a digest of a file's content and suffix, the part of it that is meant, and a shapefile's sidecars."""
    path, part = path_and_part(given)
    sidecars = []
    if path.suffix.lower() == ".shp":
        namesakes = [other for other in path.parent.glob("*") if other.stem == path.stem]
        sidecars = sorted(other for other in namesakes if other.suffix.lower() in _SHAPEFILE_SIDECARS)
    digests = [part, path.suffix]
    try:
        for source in path, *sidecars:
            with source.open("rb") as file:
                digests.append(hashlib.file_digest(file, "blake2b").hexdigest())
    except OSError as error:
        raise InputError(f"{given}: {error.strerror}; give the path of a readable file") from None
    return digest(digests)


@cache
def _code_digest() -> str:
    """Return a digest of the code that reads and routes, so that nothing cached by another version is used."""
    files = sorted(path for part in ("roads", "readers") for path in (_PACKAGE / part).rglob("*.py"))
    return digest(*(path.read_bytes() for path in files))
