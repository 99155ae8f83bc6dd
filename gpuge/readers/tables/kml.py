"""Reads the placemarks of a KML file, as Google Earth and My Maps save them."""

import re
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from gpuge.errors import InputError
from gpuge.readers.tables.maps import from_features
from gpuge.readers.tables.table import Table


def read_kml(data: bytes, source: str) -> Table:
    """Return a table with a row and a shape for each placemark."""
    root = _parse(data, source)
    placemarks = root.findall(".//{*}Placemark")
    if not placemarks:
        raise InputError(f"{source}: this XML has no KML placemarks; save the places themselves as KML, or use CSV")
    folders = {
        placemark: folder.findtext("{*}name")
        for folder in root.findall(".//{*}Folder")
        for placemark in folder.findall("{*}Placemark")
    }
    records = [_record(placemark, folders.get(placemark)) for placemark in placemarks]
    shapes = []
    for number, placemark in enumerate(placemarks, 1):
        try:
            shapes.append(_shape(placemark))
        except ValueError:
            raise InputError(f"{source}, feature {number}: its coordinates are not numbers; export it again") from None
    return from_features(records, shapes, source)


def _parse(data: bytes, source: str) -> ElementTree.Element:
    """Return the root of the XML. A file that declares an entity is refused."""

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"{source}: it declares the XML entity {name!r}, which is not expanded; save it without one")

    # ElementTree expands entities, so expat, which stops at the first declaration, sees the file first.
    entity_check = expat.ParserCreate()
    entity_check.EntityDeclHandler = refuse_entity
    try:
        # Expat itself knows no encoding of several bytes but Unicode's.
        declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", data, re.IGNORECASE)
        text: str | bytes = data
        if declared:
            text = data.decode(declared[1].decode())
        entity_check.Parse(text, True)
        return ElementTree.fromstring(text)
    except InputError:
        raise
    except (expat.ExpatError, ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{source}: the XML is damaged ({error}); export it again") from None


def _record(placemark: ElementTree.Element, folder: str | None) -> dict[str, Any]:
    """Return a placemark's name, its folder and its extended data, without those that are empty."""
    record = {"name": placemark.findtext("{*}name"), "folder": folder}
    record |= {item.get("name", ""): item.findtext("{*}value") for item in placemark.findall(".//{*}Data")}
    record |= {item.get("name", ""): item.text for item in placemark.findall(".//{*}SimpleData")}
    return {name: value for name, value in record.items() if value}


def _shape(placemark: ElementTree.Element) -> dict[str, Any] | None:
    """Return a placemark's shape as a GeoJSON geometry. A pin that comes with an outline is where the place is."""
    points = [at for point in placemark.findall(".//{*}Point") for at in _positions(point)]
    if points:
        if len(points) == 1:
            return {"type": "Point", "coordinates": points[0]}
        return _multipart("MultiPoint", points)
    polygons = [list(map(_positions, each.findall(".//{*}LinearRing"))) for each in placemark.findall(".//{*}Polygon")]
    lines = list(map(_positions, placemark.findall(".//{*}LineString")))
    return _multipart("MultiPolygon", polygons) or _multipart("MultiLineString", lines)


def _multipart(kind: str, parts: list[Any]) -> dict[str, Any] | None:
    """Return a GeoJSON geometry of several parts, or None if there are no parts."""
    if parts:
        return {"type": kind, "coordinates": parts}
    return None


def _positions(element: ElementTree.Element) -> list[list[float]]:
    """Return the longitude and latitude of each of an element's coordinates, without any altitude."""
    text = ",".join(part.strip() for part in element.findtext("{*}coordinates", "").split(","))
    return [list(map(float, position.split(",")[:2])) for position in text.split()]
