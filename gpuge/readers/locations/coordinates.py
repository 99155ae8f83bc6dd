"""Finds and reads a table's coordinates: two columns, one column of pairs or of WKT, or a map's own shapes."""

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

_AXES = {"lon": ("longitude", -180, 360), "lat": ("latitude", -90, 90)}
_PLANAR_AXIS = ("coordinate", -LARGEST, LARGEST)
_PAIRS = {"lat_lon": "latitude, longitude", "lon_lat": "longitude, latitude", "x_y": "planar x, y"}  # Key to meaning.
_WKT = "shape"


def claim_coordinates(roles: Roles, planar: bool = False) -> bool:
    """Those in two columns or in a map's shapes, or that a key names. Degrees win, unless `planar` or a key says x."""
    keys = roles.keys
    table = roles.table
    for key in _PAIRS:
        if (given := getattr(keys, key)) and (name := table.match(given)):
            roles.claim(key, name, BY_KEY)
            return True
    found = _axes(roles, planar)
    is_doubtful = "x" in found and not keys.x and may_be_suffixed(found["x"][0])
    if is_doubtful and any(map(partial(_is_packed, table), roles.unused)):
        return False
    if found:
        for key, names in found.items():
            if len(names) > 1:
                raise which_column(table, f"the {_AXES[key][0] if key in _AXES else key}", names, key)
            roles.claim(key, names[0], BY_KEY if getattr(keys, key) else BY_NAME)
    elif table.geometry is None:
        for key in (*_AXES, "x", "y", *_PAIRS):
            if given := getattr(keys, key):
                given_column(table, given, key)
    return bool(found) or table.geometry is not None


def may_be_suffixed(name: str) -> bool:
    """pandas adds _x and _y to any name that two merged tables share."""
    return name.endswith("_x") and not has_word(name, (*words.PROJECTED, *words.DISTRICTS))


def _is_packed(table: Table, name: str) -> bool:
    return not table.is_numeric(name) and table.mostly(
        name, lambda cell: positions.is_wkt(cell) or positions.split_pair(cell)
    )


def _axes(roles: Roles, planar: bool) -> dict[str, list[str]]:
    """For each of a pair of keys, the columns that could be it."""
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
    return positions.is_angle(cell) and not (cell.isalnum() and len(cell) < 5)  # S1 and N17 are names.


def claim_unusual_coordinates(roles: Roles, planar: bool = False) -> bool:
    """Those that only their values show: WKT, two in a cell, or angles with compass letters."""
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
    if len(names) > 1:
        choices = [
            Choice(f"for {name!r}", {"ignore_columns": [other for other in names if other != name]}) for name in names
        ]
        raise Question(f"{roles.table.source}: cannot tell which of {listing(names)} holds the coordinates", choices)
    roles.claim(role, names[0], evidence)


def _order(table: Table, name: str, planar: bool) -> tuple[str, str]:
    """Which of the _PAIRS a column holds, and the evidence."""
    pairs = list(filter(None, map(positions.split_pair, table.sample(name))))
    if axis := positions.axis_of(pairs[0][0]):
        return "lat_lon" if axis == "lat" else "lon_lat", "by its compass letters"
    numbers = np.array([list(map(float, pair)) for pair in pairs if not positions.axis_of(pair[0])])
    first, second = np.median(np.abs(numbers), axis=0)  # One bad cell must be refused, and not decide.
    fits = {"lat_lon": first <= 90 and second <= 360, "lon_lat": first <= 360 and second <= 90}
    possible = [order for order, fit in fits.items() if fit and not planar]
    letters = plain(name).replace(" ", "")
    lat = letters.find("lat")
    lon = max(letters.find("lon"), letters.find("lng"))
    if min(lat, lon) >= 0 and (named := "lat_lon" if lat < lon else "lon_lat") in possible:
        return named, BY_NAME
    if not possible or "xy" in letters:
        return "x_y", BY_NAME if possible else "its pairs are not degrees"
    if len(possible) == 1 and look_like_a_place(numbers):
        return possible[0], "a latitude cannot pass 90"
    choices = [Choice(f"for {_PAIRS[order]}", {f"columns.{order}": name}) for order in possible]
    choices.append(Choice(f"for {_PAIRS['x_y']}", {"columns.x_y": name, "metric": "euclidean"}))
    raise Question(f"{table.source}: cannot tell the order of the two coordinates in column {name!r}", choices)


def read_coordinates(roles: Roles) -> tuple[Floats, bool]:
    """Points[rows, 2] from what was claimed, and whether they are longitude and latitude."""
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
        return _read_pairs(table, used[order], order, wkt=table.mostly(used[order], positions.is_wkt)), order != "x_y"
    assert table.geometry is not None
    return frozen(table.geometry), table.geographic


def _stacked(first: Floats, second: Floats) -> Floats:
    return frozen(np.column_stack([first, second]))


def _read_axis(table: Table, name: str, key: str) -> Floats:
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
    """Where most rows are out of range, the columns are not what their names say."""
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
    texts = as_text(table.columns[name])
    try:
        halves = dict(zip(order.split("_"), positions.split_pairs(texts, wkt), strict=True))
    except Unreadable as fault:
        raise table.unreadable(fault, name, "place", table.skipping(table.empty_rows(name) or fault.args[:1])) from None
    keys = ("x", "y") if order == "x_y" else _AXES
    return _stacked(*(_read_axis(replace(table, columns={name: halves[key]}, decimal="."), name, key) for key in keys))


def _read_wkt(table: Table, name: str) -> tuple[Floats, bool]:
    """WKT is planar, unless it states its system."""
    cells = list(filter(positions.is_wkt, table.sample(name)))
    srid = positions.wkt_srid(cells[0])
    if srid in (None, 4326) and all(map(positions.is_wkt_point, cells)):
        return _read_pairs(table, name, "lon_lat" if srid else "x_y", wkt=True), bool(srid)
    mapped = maps.from_wkt(table, as_text(table.columns[name]).to_pylist(), srid)
    assert mapped.geometry is not None
    return frozen(mapped.geometry), mapped.geographic


def which_coordinates(roles: Roles) -> Question:
    """Neighbouring columns of numbers are offered, those with fractions before any others."""
    table = roles.table
    text = f"{table.source}: cannot tell which columns hold the coordinates: it has {listing(list(table.columns), 20)}"
    numeric = [name for name in roles.unused if table.is_numeric(name) and not table.is_blank(name)]
    numeric = [name for name in numeric if not roles.numbers_rows(name) and plain(name) not in words.WEIGHT]
    fractional = [name for name in numeric if not all(map(str.isdecimal, table.sample(name)))]
    choices = []
    for first, second in pairwise(fractional if len(fractional) > 1 else numeric):
        for lat, lon in ((first, second), (second, first)) if len(fractional) > 1 else ():
            if _largest(table, lat) <= 90 and _largest(table, lon) <= 360:
                choices.append(Choice(f"for latitudes in {lat!r}", {"columns.lat": lat, "columns.lon": lon}))
        planar = {"columns.x": first, "columns.y": second, "metric": "euclidean"}
        choices.append(Choice(f"if {first!r} and {second!r} are planar", planar))
    if table.header and table.headed and any(map(is_value, table.columns)):
        text += ", which may mean that it has no header"
        choices.insert(0, without_header(table.key))
    return Fault(text, choices, "call them lat and lon, or x and y")


def _largest(table: Table, name: str) -> float:
    try:
        return float(np.nanmax(np.abs(table.floats(name, small=True)), initial=0))
    except Unreadable:
        return math.inf
