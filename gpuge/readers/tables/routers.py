"""Reads the JSON matrices that OSRM, openrouteservice and Valhalla return, and a bare list of rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import InputError


@dataclass(frozen=True)
class Routed:
    """A router's costs[sources, destinations], which have no IDs. NaN means no route."""

    maker: str
    matrices: dict[str, Floats]
    """The keys are the names that the file has for them. Times come first."""
    sources: Floats | None = None
    """These are [sources, 2], as longitude and latitude."""
    destinations: Floats | None = None
    always_both: bool = False
    """The router writes lengths beside its times without being asked, so they are no sign of what was wanted."""


def read_routed(document: Any, source: str) -> Routed | None:
    """Return the matrices in a parsed JSON document, or None if it is any other JSON."""
    try:
        if isinstance(document, list):
            is_matrix = bool(document) and all(isinstance(row, list) for row in document)
            if is_matrix:
                return Routed("a list of rows", {"costs": _matrix(document)})
            return None
        if not isinstance(document, dict):
            return None
        sources = _locations(document.get("sources"))
        if "sources_to_targets" in document:
            matrices = _valhalla(document["sources_to_targets"])
            targets = _locations(document.get("targets"))
            return Routed("Valhalla's matrix", matrices, sources, targets, always_both=True)
        if matrices := _named_matrices(document):
            targets = _locations(document.get("destinations"))
            return Routed("the matrix of OSRM or openrouteservice", matrices, sources, targets)
    except (ValueError, TypeError, KeyError, IndexError, AttributeError):
        raise InputError(f"{source}: its matrix is not equal rows of numbers; save the router's whole answer") from None
    if "features" not in document and (failure := document.get("error") or document.get("message")):
        raise InputError(f"{source}: it holds the router's error, {str(failure)[:200]!r}; request the matrix again")
    return None


def _matrix(rows: Any) -> Floats:
    matrix = np.array(rows, np.float64)
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError
    return matrix


def _named_matrices(document: dict[str, Any]) -> dict[str, Floats]:
    return {name: _matrix(document[name]) for name in ("durations", "distances") if document.get(name) is not None}


def _valhalla(response: Any) -> dict[str, Floats]:
    """Return the matrices in Valhalla's `sources_to_targets`, whose short form is like OSRM's."""
    if isinstance(response, dict):
        matrices = _named_matrices(response)
    else:
        matrices = _from_pairs(response)
    if not matrices:
        raise ValueError
    return matrices


def _from_pairs(response: Any) -> dict[str, Floats]:
    """Return the matrices in Valhalla's long form, which has an object for each pair, in rows or in one list."""
    pairs = []
    for item in response:
        if isinstance(item, list):
            pairs.extend(item)
        else:
            pairs.append(item)
    rows = np.array([pair["from_index"] for pair in pairs], int)
    columns = np.array([pair["to_index"] for pair in pairs], int)
    n_rows = int(rows.max()) + 1
    n_columns = int(columns.max()) + 1
    shape = (n_rows, n_columns)
    # Every pair must come once, which also bounds the matrix by the size of the file.
    if n_rows * n_columns != len(pairs):
        raise ValueError
    if len(np.unique(np.ravel_multi_index((rows, columns), shape))) != len(pairs):
        raise ValueError
    matrices = {name: np.empty(shape) for name in ("time", "distance") if name in pairs[0]}
    for name, matrix in matrices.items():
        matrix[rows, columns] = np.array([pair.get(name) for pair in pairs], np.float64)
    return matrices


def _locations(places: Any) -> Floats | None:
    """Return the places' longitudes and latitudes, [places, 2]. Costs need none, so unusual ones give None."""
    try:
        if isinstance(places[0], list):
            places = places[0]
        points = np.array([place.get("location") or (place["lon"], place["lat"]) for place in places], np.float64)
    except (ValueError, TypeError, KeyError, IndexError, AttributeError):
        return None
    if points.shape[1:] == (2,) and (np.abs(points) <= [180, 90]).all():
        return points
    return None
