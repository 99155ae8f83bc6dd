"""Tells whether a table that comes with no format holds points or costs."""

from typing import Any

from gpuge.errors import InputError
from gpuge.readers.costs.pairs import Sample
from gpuge.readers.inputs import Inputs, Parsed
from gpuge.readers.locations.coordinates import claim_coordinates, claim_unusual_coordinates
from gpuge.readers.locations.roles import Roles
from gpuge.readers.questions import Question
from gpuge.readers.sources import Matrix, Points
from gpuge.readers.tables.routers import Routed


def holds_points(given: Any, keys: dict[str, Any], parsed: Parsed) -> bool:
    """Return whether the table holds points, as opposed to costs.

    The parsed table is left in `parsed`. A fault in it is left for its reader to name.
    """
    source = Points(given, **{key: keys[key] for key in ("columns", "encoding", "decimal") if key in keys})
    inputs = Inputs(source, parsed)
    try:
        table = inputs.parse("demand", given)
    except Question:
        return True
    if isinstance(table, Routed) or not table.headed:
        return any(vars(source.columns)[key] for key in ("lat", "x", "lat_lon", "lon_lat", "x_y"))
    roles = Roles(inputs.table("demand", given), source, "site_id")
    try:
        if claim_coordinates(roles):
            return True
    except Question:
        return True
    # A table of costs may carry a column of shapes.
    numeric = [name for name in table.columns if table.is_numeric(name)]
    try:
        if len(numeric) > 2 or not claim_unusual_coordinates(roles):
            return False
    except InputError:
        pass  # There are coordinates, though they are in doubt.
    column_pairs = Sample(table, Matrix(given)).pairs()
    return not any(pair.is_named or pair.is_key for pair in column_pairs if not pair.first.is_unique)
