"""Finds and reads a table's coordinates: two columns, one column of pairs or of WKT, or a map's shapes."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import LARGEST, Floats, frozen
from gpuge.costs.metrics import look_like_a_place
from gpuge.errors import listing
from gpuge.readers.findings import BY_KEY, BY_NAME
from gpuge.readers.inputs import without_header
from gpuge.readers.locations.roles import Roles
from gpuge.readers.names import called, has_word, plain
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.tables import maps, positions
from gpuge.readers.tables.cells import as_text
from gpuge.readers.tables.header import is_value
from gpuge.readers.tables.numbers import Unreadable
from gpuge.readers.tables.table import Table, given_column, which_column

# Each axis has a word for messages, and its least and greatest value.
_AXES = {"lon": ("longitude", -180, 360), "lat": ("latitude", -90, 90)}
_PLANAR_AXIS = ("coordinate", -LARGEST, LARGEST)
# These are the keys for a column of pairs, and what each means.
_PAIRS = {"lat_lon": "latitude, longitude", "lon_lat": "longitude, latitude", "x_y": "planar x, y"}
_WKT = "shape"  # This is the role of a column of well-known text.
_LONGEST_NAME_LIKE_ANGLE = 4  # S1 and N17 are names, though they could be angles.


def claim_coordinates(roles: Roles, planar: bool = False) -> bool:
    """Claim the coordinates that a key or the columns' names show, and return whether there are any.

    A map's shapes count too. Degrees win over x and y, unless `planar` is set or a key names x or y.
    """
    keys = roles.keys
    table = roles.table
    for key in _PAIRS:
        if (given := getattr(keys, key)) and (name := table.match(given)):
            roles.claim(key, name, BY_KEY)
            return True
    found = _axes(roles, planar)
    is_doubtful = "x" in found and not keys.x and may_be_suffixed(found["x"][0])
    if is_doubtful and any(map(partial(_holds_both_coordinates, table), roles.unused)):
        return False
    if found:
        for key, names in found.items():
            if len(names) > 1:
                raise which_column(table, f"the {_axis_word(key)}", names, key)
            if getattr(keys, key):
                roles.claim(key, names[0], BY_KEY)
            else:
                roles.claim(key, names[0], BY_NAME)
    elif table.geometry is None:
        for key in (*_AXES, "x", "y", *_PAIRS):
            if given := getattr(keys, key):
                given_column(table, given, key)  # This raises an error if there is no such column.
    return bool(found) or table.geometry is not None


def _axis_word(key: str) -> str:
    if key in _AXES:
        word, _, _ = _AXES[key]
        return word
    return key


def may_be_suffixed(name: str) -> bool:
    """Return whether a name's `_x` may be a mere suffix, as pandas adds to any name that two merged tables share."""
    return name.endswith("_x") and not has_word(name, (*words.PROJECTED, *words.DISTRICTS))


def _holds_both_coordinates(table: Table, name: str) -> bool:
    return not table.is_numeric(name) and table.mostly(
        name, lambda cell: positions.is_wkt(cell) or positions.split_pair(cell)
    )


def _axes(roles: Roles, planar: bool) -> dict[str, list[str]]:
    """Return, by key, the columns that could be `lon` and `lat`, or else `x` and `y`. It is empty if none could."""
    keys = roles.keys
    pairs = [("lon", "lat"), ("x", "y")]
    if planar or keys.x or keys.y:
        pairs.reverse()
    for strict in True, False:
        for pair in pairs:
            found = {key: _axis(roles, key, strict) for key in pair}
            if all(found.values()) and (roles.table.geometry is None or any(getattr(keys, key) for key in pair)):
                return found
    return {}


def _axis(roles: Roles, key: str, strict: bool) -> list[str]:
    """Return the columns that could be one axis. If `strict`, a name must be the axis's word, not just contain it."""
    table = roles.table
    given = getattr(roles.keys, key)
    vocabulary = getattr(words, key.upper())
    if given and (named := [name for name in roles.unused if plain(name) == plain(given)]):
        if given in named:
            return [given]
        return named
    if given and roles.key == "demand_id":  # The keys serve both tables, and the sites may use obvious names.
        given_column(table, given, key)
    if (exact := [name for name in roles.unused if plain(name) in vocabulary]) or strict:
        return exact
    # A merge in pandas leaves population_x and population_y.
    amounts = set(words.WEIGHT_WORDS) - set(words.DEMAND_KINDS)
    names = [name for name in called(roles.unused, vocabulary) if not has_word(name, amounts)]
    return [name for name in names if table.is_numeric(name) or table.mostly(name, _is_degrees)]


def _is_degrees(cell: str) -> bool:
    return positions.is_angle(cell) and not (cell.isalnum() and len(cell) <= _LONGEST_NAME_LIKE_ANGLE)


def claim_unusual_coordinates(roles: Roles, planar: bool = False) -> bool:
    """Claim the coordinates that only their values show, and return whether there are any.

    These are WKT, two coordinates in a cell, or angles with compass letters.
    """
    table = roles.table
    texts = [name for name in roles.unused if not table.is_numeric(name)]
    if shapes := [name for name in texts if table.mostly(name, positions.is_wkt)]:
        _claim_one(roles, _WKT, shapes, "it is WKT")
    elif pairs := [name for name in texts if table.mostly(name, positions.split_pair)]:
        order, evidence = _order(table, pairs[0], planar)
        _claim_one(roles, order, pairs, evidence)
    else:
        angles = [name for name in texts if table.mostly(name, lambda cell: is_value(cell) and positions.axis_of(cell))]
        axes = {positions.axis_of(next(filter(is_value, table.sample(name)))): name for name in angles}
        if len(angles) != 2 or axes.keys() != _AXES.keys():
            return False
        for key in _AXES:
            roles.claim(key, axes[key], "by its compass letters")
    return True


def _claim_one(roles: Roles, role: str, names: list[str], evidence: str) -> None:
    """Claim the only one of `names` for a role, or ask which it is if there are several."""
    if len(names) > 1:
        choices = [
            Choice(f"for {name!r}", {"ignore_columns": [other for other in names if other != name]}) for name in names
        ]
        raise Question(f"{roles.table.source}: cannot tell which of {listing(names)} holds the coordinates", choices)
    roles.claim(role, names[0], evidence)


def _order(table: Table, name: str, planar: bool) -> tuple[str, str]:
    """Return which of the `_PAIRS` a column holds, and the evidence. Raise a question if nothing tells."""
    pairs = list(filter(None, map(positions.split_pair, table.sample(name))))
    first_axis = positions.axis_of(pairs[0][0])
    if first_axis == "lat":
        return "lat_lon", "by its compass letters"
    if first_axis == "lon":
        return "lon_lat", "by its compass letters"
    numbers = np.array([list(map(float, pair)) for pair in pairs if not positions.axis_of(pair[0])])
    first, second = np.median(np.abs(numbers), axis=0)  # One bad cell must be refused, and not decide.
    fits = {"lat_lon": first <= 90 and second <= 360, "lon_lat": first <= 360 and second <= 90}
    possible = [order for order, fit in fits.items() if fit and not planar]
    if not possible:
        return "x_y", "its pairs are not degrees"
    letters = plain(name).replace(" ", "")
    named = _order_in_name(letters)
    if named is not None and named in possible:
        return named, BY_NAME
    if "xy" in letters:
        return "x_y", BY_NAME
    if len(possible) == 1 and look_like_a_place(numbers):
        return possible[0], "a latitude cannot pass 90"
    choices = [Choice(f"for {_PAIRS[order]}", {f"columns.{order}": name}) for order in possible]
    choices.append(Choice(f"for {_PAIRS['x_y']}", {"columns.x_y": name, "metric": "euclidean"}))
    raise Question(f"{table.source}: cannot tell the order of the two coordinates in column {name!r}", choices)


def _order_in_name(letters: str) -> str | None:
    """Return `lat_lon` or `lon_lat` if a name, such as `latlng`, mentions both axes."""
    lat = letters.find("lat")
    lon = max(letters.find("lon"), letters.find("lng"))
    if min(lat, lon) < 0:
        return None
    if lat < lon:
        return "lat_lon"
    return "lon_lat"


def read_coordinates(roles: Roles) -> tuple[Floats, bool]:
    """Return points[rows, 2] from what was claimed, and whether they are longitude and latitude."""
    table = roles.table
    used = roles.used
    if "lon" in used:
        try:
            return _stacked(*(_read_axis(table, used[key], key) for key in _AXES)), True
        except Fault as fault:
            raise _with_other_axes(fault, table, used["lat"], used["lon"]) from None
    if "x" in used:
        return _stacked(*(_read_axis(table, used[key], key) for key in "xy")), False
    if _WKT in used:
        return _read_wkt(table, used[_WKT])
    if order := next((order for order in _PAIRS if order in used), None):
        points = _read_pairs(table, used[order], order, wkt=table.mostly(used[order], positions.is_wkt))
        return points, order != "x_y"
    assert table.geometry is not None
    return frozen(table.geometry), table.geographic


def _stacked(first: Floats, second: Floats) -> Floats:
    return frozen(np.column_stack([first, second]))


def _read_axis(table: Table, name: str, key: str) -> Floats:
    """Return one coordinate for each row. A latitude or longitude may be in degrees, minutes and seconds."""
    what, least, most = _AXES.get(key, _PLANAR_AXIS)
    try:
        try:
            values = table.floats(name, small=key in _AXES)
        except Unreadable as fault:
            cell = as_text(table.columns[name])[fault.args[0]].as_py()
            if key not in _AXES or not positions.could_be_angle(cell):
                raise
            values = positions.read_angles(as_text(table.columns[name]), key)
            table.found.notes.append(f"column {name!r} is read as degrees, minutes and seconds")
    except Unreadable as fault:
        raise table.unreadable(fault, name, what, table.skipping(fault.args[:1])) from None
    return table.within(values, name, what, least, most)


def _with_other_axes(fault: Fault, table: Table, lat: str, lon: str) -> Fault:
    """Return the fault, with a choice of other axes in place of its choices if most rows are out of range.

    The columns are then not what their names say: they are planar, or swapped.
    """
    try:
        sizes = [np.nanmedian(np.abs(table.floats(name))) for name in (lat, lon) if not table.is_blank(name)]
    except Unreadable:
        return fault
    if len(sizes) == 2 and max(sizes) > 360:
        fault.choices = [Choice("if they are planar", {"columns.x": lon, "columns.y": lat})]
    elif len(sizes) == 2 and sizes[0] > 90:
        fault.choices = [Choice("if they are swapped", {"columns.lat": lon, "columns.lon": lat})]
    return fault


def _read_pairs(table: Table, name: str, order: str, wkt: bool = False) -> Floats:
    """Return points[rows, 2], as x and y or as longitude and latitude, from a column of pairs in the given `order`."""
    texts = as_text(table.columns[name])
    try:
        halves = dict(zip(order.split("_"), positions.split_pairs(texts, wkt), strict=True))
    except Unreadable as fault:
        raise table.unreadable(fault, name, "place", table.skipping(table.empty_rows(name) or fault.args[:1])) from None
    if order == "x_y":
        keys = ("x", "y")
    else:
        keys = ("lon", "lat")
    return _stacked(*(_read_axis(replace(table, columns={name: halves[key]}, decimal="."), name, key) for key in keys))


def _read_wkt(table: Table, name: str) -> tuple[Floats, bool]:
    """Return points[rows, 2] from a column of WKT, and whether they are degrees. With no SRID they are planar."""
    cells = list(filter(positions.is_wkt, table.sample(name)))
    srid = positions.wkt_srid(cells[0])
    if srid in (None, 4326) and all(map(positions.is_wkt_point, cells)):
        if srid:
            return _read_pairs(table, name, "lon_lat", wkt=True), True
        return _read_pairs(table, name, "x_y", wkt=True), False
    mapped = maps.from_wkt(table, as_text(table.columns[name]).to_pylist(), srid)
    assert mapped.geometry is not None
    return frozen(mapped.geometry), mapped.geographic


def which_coordinates(roles: Roles) -> Question:
    """Return the fault for a table in which no coordinates were found.

    Its choices are neighbouring columns of numbers. If two or more have fractions, only those are offered.
    """
    table = roles.table
    text = f"{table.source}: cannot tell which columns hold the coordinates: it has {listing(list(table.columns), 20)}"
    numeric = [name for name in roles.unused if table.is_numeric(name) and not table.is_blank(name)]
    numeric = [name for name in numeric if not roles.numbers_rows(name) and plain(name) not in words.WEIGHT]
    fractional = [name for name in numeric if not all(map(str.isdecimal, table.sample(name)))]
    choices = []
    may_be_degrees = len(fractional) > 1
    if may_be_degrees:
        numeric = fractional
    for first, second in pairwise(numeric):
        for lat, lon in (first, second), (second, first):
            if may_be_degrees and _largest(table, lat) <= 90 and _largest(table, lon) <= 360:
                choices.append(Choice(f"for latitudes in {lat!r}", {"columns.lat": lat, "columns.lon": lon}))
        planar = {"columns.x": first, "columns.y": second, "metric": "euclidean"}
        choices.append(Choice(f"if {first!r} and {second!r} are planar", planar))
    if table.header and table.headed and any(map(is_value, table.columns)):
        text += ", which may mean that it has no header"
        choices.insert(0, without_header(table.key))
    return Fault(text, choices, "call them lat and lon, or x and y")


def _largest(table: Table, name: str) -> float:
    """Return the largest absolute value in a column, or infinity if it cannot be read."""
    try:
        return float(np.nanmax(np.abs(table.floats(name, small=True)), initial=0))
    except Unreadable:
        return math.inf
