"""The matrices that OSRM, openrouteservice and Valhalla answer with, and a bare list of rows, in JSON."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.errors import InputError


@dataclass(frozen=True)
class Routed:
    """Costs[sources, destinations] with no IDs. NaN means no route."""

    maker: str
    matrices: dict[str, Floats]  # By the names that the file has for them; times first.
    sources: Floats | None = None  # [sources, 2]: longitude and latitude.
    destinations: Floats | None = None
    always_both: bool = False  # It writes lengths beside its times unasked, so they are no sign of what was wanted.


def read_routed(document: Any, source: str) -> Routed | None:
    """None for any other JSON."""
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


def _valhalla(answer: Any) -> dict[str, Floats]:
    """Its short form is like OSRM's. Its long one has an object for each pair."""
    if isinstance(answer, dict):
        matrices = _named_matrices(answer)
    else:
        pairs = [pair for row in answer for pair in (row if isinstance(row, list) else [row])]
        rows, columns = (np.array([pair[key] for pair in pairs], int) for key in ("from_index", "to_index"))
        shape = int(rows.max()) + 1, int(columns.max()) + 1
        # Every pair once, which also bounds the matrix by the size of the file.
        if shape[0] * shape[1] != len(pairs) or len(np.unique(np.ravel_multi_index((rows, columns), shape))) != len(
            pairs
        ):
            raise ValueError
        matrices = {name: np.empty(shape) for name in ("time", "distance") if name in pairs[0]}
        for name, matrix in matrices.items():
            matrix[rows, columns] = np.array([pair.get(name) for pair in pairs], np.float64)
    if not matrices:
        raise ValueError
    return matrices


def _locations(places: Any) -> Floats | None:
    """Costs need none, so any that are unusual are passed over."""
    try:
        places = places[0] if isinstance(places[0], list) else places
        points = np.array([place.get("location") or (place["lon"], place["lat"]) for place in places], np.float64)
    except (ValueError, TypeError, KeyError, IndexError, AttributeError):
        return None
    if points.shape[1:] == (2,) and (np.abs(points) <= [180, 90]).all():
        return points
    return None
