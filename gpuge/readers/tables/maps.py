"""Reads map files. GeoJSON points need no library; other shapes, formats and projections go through GeoPandas."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import InputError, first_line, install_hint
from gpuge.readers.tables.frames import from_frame, from_records
from gpuge.readers.tables.table import Shapes, Table

_DEGREES = "OGC:CRS84"  # This is longitude and latitude, as GeoJSON has them unless it says otherwise.


def read_geojson(document: Any, source: str) -> Table:
    """Return a table with a row and a shape for each feature of a parsed GeoJSON document."""
    try:
        if document["type"] == "Feature":
            features = [document]
        else:
            features = list(document["features"])
        records = [_record(feature) for feature in features]
        shapes = [feature["geometry"] for feature in features]
        if not all(not shape or isinstance(shape["type"], str) for shape in shapes):
            raise TypeError
        crs = str((document.get("crs") or {}).get("properties", {}).get("name") or _DEGREES)
        return from_features(records, shapes, source, crs)
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{source}: this is not GeoJSON, a list of records or a router's matrix; export it as CSV"
        ) from None


def _record(feature: Any) -> dict[str, Any]:
    """Return a feature's ID, if it has one, and its properties."""
    record = {}
    if "id" in feature:
        record["id"] = feature["id"]
    return record | (feature.get("properties") or {})


def from_features(records: list[dict[str, Any]], shapes: list[Any], source: str, crs: str = _DEGREES) -> Table:
    """Return a table of the records, each with one of the `shapes`, which are GeoJSON geometries."""
    return replace(from_records(records, source), row_word="feature", shapes=Shapes(shapes, crs))


def is_in_degrees(shapes: Shapes) -> bool:
    """Return whether the shapes are GeoJSON geometries in longitude and latitude."""
    return isinstance(shapes.items, list) and shapes.crs.endswith(("CRS84", ":4326"))


def as_series(shapes: Shapes, source: str) -> Any:
    """Return the shapes as a GeoSeries."""
    if not isinstance(shapes.items, list):
        return shapes.items
    geopandas = _geopandas(source)
    features = [{"geometry": shape, "properties": {}} for shape in shapes.items]
    try:
        return geopandas.GeoDataFrame.from_features(features, shapes.crs).geometry
    except Exception as error:  # Shapely and PROJ each raise different types.
        raise InputError(f"{source}: cannot read its shapes ({first_line(error)}); export it again") from None


def located(table: Table) -> Table:
    """Return the table with a point in place of each of its shapes, if it has any."""
    shapes = table.shapes
    if shapes is None:
        return table
    table = replace(table, shapes=None, geographic=True)
    if is_in_degrees(shapes) and all(not shape or shape["type"] == "Point" for shape in shapes.items):
        return _with_points(table, np.array([_point(shape) for shape in shapes.items]).reshape(-1, 2))
    return _with_shapes(table, as_series(shapes, table.source))


def from_wkt(table: Table, texts: list[str], srid: int | None) -> Table:
    """Return the table with the centroids of these shapes, given in well-known text (WKT), as its geometry."""
    return _with_shapes(replace(table), parsed_wkt(texts, srid, table.source))


def parsed_wkt(texts: list[str], srid: int | None, source: str) -> Any:
    """Return shapes in WKT as a GeoSeries in the system `srid`. A prefix such as `SRID=4326;` is dropped."""
    geopandas = _geopandas(source)
    try:
        return geopandas.GeoSeries.from_wkt([text.rpartition(";")[2] or None for text in texts], crs=srid)
    except Exception as error:  # Shapely and PROJ each raise different types.
        raise InputError(f"{source}: cannot read its shapes ({first_line(error)}); export it again") from None


def _point(shape: Any) -> tuple[float, float]:
    """Return the coordinates of a GeoJSON point, or NaNs if it has none."""
    try:
        return float(shape["coordinates"][0]), float(shape["coordinates"][1])
    except (KeyError, TypeError, ValueError, IndexError):
        return np.nan, np.nan


def _geopandas(source: str) -> Any:
    """Import GeoPandas, or raise an error that says how to install it."""
    try:
        import geopandas
    except ImportError:
        raise InputError(f"{source}: its format, shapes or projection need GeoPandas; {install_hint('geo')}") from None
    return geopandas


def read_map(path: Path, source: str, layer: str | None) -> Table:
    """Return the table in one `layer` of a map file, or else in its first."""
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
    """Return the table in a GeoDataFrame, with its shapes still whole."""
    table = from_frame(frame.drop(columns=frame.geometry.name), source)
    return replace(table, row_word="feature", shapes=Shapes(frame.geometry, frame.crs))


def _with_shapes(table: Table, shapes: Any) -> Table:
    """Return the table with the centroids of a GeoSeries as its geometry, in degrees if they are georeferenced."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A centroid in degrees is near enough for a neighbourhood.
        centres = shapes.centroid
    if (shapes.geom_type != "Point").any():
        table.found.notes.append("shapes are reduced to their centroids")
    table.geographic = shapes.crs is not None and not shapes.crs.is_engineering
    if table.geographic:
        centres = centres.to_crs(4326)
    return _with_points(table, centres.bounds.to_numpy()[:, :2])


def _with_points(table: Table, points: Floats) -> Table:
    """Return the table with points[rows, 2] as its geometry. They must be finite, and in range if they are degrees."""
    is_missing = ~np.isfinite(points).all(axis=1)
    if is_missing.any():
        row = int(is_missing.argmax())
        raise InputError(f"{table.source}, {table.row_name(row)}: it has no location; give it one or delete it")
    if table.geographic:
        is_out_of_range = (np.abs(points) > [360, 90]).any(axis=1)
        if is_out_of_range.any():
            row = int(is_out_of_range.argmax())
            raise InputError(
                f"{table.source}, {table.row_name(row)}: {points[row].tolist()} is not a longitude and "
                "latitude; export the file in WGS 84, or with its projection"
            )
    return replace(table, geometry=points)
