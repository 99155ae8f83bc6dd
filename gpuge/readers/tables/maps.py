"""Map files. GeoJSON points need nothing; other shapes, formats and projections go through GeoPandas."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import InputError, first_line, install_hint
from gpuge.readers.tables.frames import from_frame, from_records
from gpuge.readers.tables.table import Shapes, Table

_DEGREES = "OGC:CRS84"  # Longitude and latitude, as GeoJSON has them unless it says otherwise.


def read_geojson(document: Any, source: str) -> Table:
    try:
        features = [document] if document["type"] == "Feature" else list(document["features"])
        records = [({"id": item["id"]} if "id" in item else {}) | (item.get("properties") or {}) for item in features]
        shapes = [item["geometry"] for item in features]
        if not all(not shape or isinstance(shape["type"], str) for shape in shapes):
            raise TypeError
        crs = str((document.get("crs") or {}).get("properties", {}).get("name") or _DEGREES)
        return from_features(records, shapes, source, crs)
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{source}: this is not GeoJSON, a list of records or a router's matrix; export it as CSV"
        ) from None


def from_features(records: list[dict[str, Any]], shapes: list[Any], source: str, crs: str = _DEGREES) -> Table:
    """`shapes` are GeoJSON's geometries."""
    return replace(from_records(records, source), row_word="feature", shapes=Shapes(shapes, crs))


def is_in_degrees(shapes: Shapes) -> bool:
    """Whether they are GeoJSON's, in its own system."""
    return isinstance(shapes.items, list) and shapes.crs.endswith(("CRS84", ":4326"))


def as_series(shapes: Shapes, source: str) -> Any:
    if not isinstance(shapes.items, list):
        return shapes.items
    geopandas = _geopandas(source)
    features = [{"geometry": shape, "properties": {}} for shape in shapes.items]
    try:
        return geopandas.GeoDataFrame.from_features(features, shapes.crs).geometry
    except Exception as error:  # Shapely and PROJ raise their own types.
        raise InputError(f"{source}: cannot read its shapes ({first_line(error)}); export it again") from None


def located(table: Table) -> Table:
    """With a point for each of its shapes, if it has any."""
    if (shapes := table.shapes) is None:
        return table
    table = replace(table, shapes=None, geographic=True)
    if is_in_degrees(shapes) and all(not shape or shape["type"] == "Point" for shape in shapes.items):
        return _with_points(table, np.array([_point(shape) for shape in shapes.items]).reshape(-1, 2))
    return _with_shapes(table, as_series(shapes, table.source))


def from_wkt(table: Table, texts: list[str], srid: int | None) -> Table:
    """The table, with the centres of these shapes as its geometry."""
    return _with_shapes(replace(table), parsed_wkt(texts, srid, table.source))


def parsed_wkt(texts: list[str], srid: int | None, source: str) -> Any:
    """As a GeoSeries."""
    geopandas = _geopandas(source)
    try:
        return geopandas.GeoSeries.from_wkt([text.rpartition(";")[2] or None for text in texts], crs=srid)
    except Exception as error:  # Shapely and PROJ raise their own types.
        raise InputError(f"{source}: cannot read its shapes ({first_line(error)}); export it again") from None


def _point(shape: Any) -> tuple[float, float]:
    try:
        return float(shape["coordinates"][0]), float(shape["coordinates"][1])
    except (KeyError, TypeError, ValueError, IndexError):
        return np.nan, np.nan


def _geopandas(source: str) -> Any:
    try:
        import geopandas
    except ImportError:
        raise InputError(f"{source}: its format, shapes or projection need GeoPandas; {install_hint('geo')}") from None
    return geopandas


def read_map(path: Path, source: str, layer: str | None) -> Table:
    geopandas = _geopandas(source)
    notes = []
    try:
        if path.suffix.lower().endswith("parquet"):
            frame = geopandas.read_parquet(path)
        else:
            layers = geopandas.list_layers(path).dropna()["name"].tolist()
            if layer is None and len(layers) > 1:
                notes = [f"layer {layers[0]!r} is the first of {layers}; add #LAYER to the path for another"]
            frame = geopandas.read_file(path, layer=layer or layers[0])
    except Exception as error:  # GDAL raises its own types.
        raise InputError(
            f"{source}: cannot read it ({first_line(error)}); export it again, with all its files"
        ) from None
    table = from_geoframe(frame, source)
    table.found.notes += notes
    return table


def from_geoframe(frame: Any, source: str) -> Table:
    table = from_frame(frame.drop(columns=frame.geometry.name), source)
    return replace(table, row_word="feature", shapes=Shapes(frame.geometry, frame.crs))


def _with_shapes(table: Table, shapes: Any) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A centroid in degrees is near enough for a neighbourhood.
        centres = shapes.centroid
    if (shapes.geom_type != "Point").any():
        table.found.notes.append("shapes are reduced to their centroids")
    table.geographic = shapes.crs is not None and not shapes.crs.is_engineering
    centres = centres.to_crs(4326) if table.geographic else centres
    return _with_points(table, centres.bounds.to_numpy()[:, :2])


def _with_points(table: Table, points: Floats) -> Table:
    if (lost := ~np.isfinite(points).all(axis=1)).any():
        raise InputError(
            f"{table.source}, {table.row_name(int(lost.argmax()))}: it has no location; give it one or delete it"
        )
    if table.geographic and (off := (np.abs(points) > [360, 90]).any(axis=1)).any():
        row = int(off.argmax())
        raise InputError(
            f"{table.source}, {table.row_name(row)}: {points[row].tolist()} is not a longitude and "
            "latitude; export the file in WGS 84, or with its projection"
        )
    return replace(table, geometry=points)
