"""How long each row of a planner's own network is, and how long it takes."""

import numpy as np

from gpuge.arrays import Flags, Floats
from gpuge.errors import InputError
from gpuge.readers.roads.columns import UNITS, RoadTable, nearest_unit, size
from gpuge.readers.roads.profile import Profile
from gpuge.readers.roads.tags import passage, speed_limit
from gpuge.readers.tables.cells import as_text, encoded

_USUAL_SPEEDS = 1.5, 200.0  # In km/h. A network whose median is outside them has a unit wrong.
_MOST_WINDING = 2.0  # A usual road's length, over that of its line; and the inverse.


def read_lengths(roads: RoadTable, drawn: Floats | None) -> Floats | None:
    """[rows] in km. drawn[rows] is the length of each row's course, if the nodes have coordinates."""
    if (name := roads.column("length")) is None:
        return drawn
    table = roads.table
    stated = _not_negative(roads, name, "length")
    unit = roads.unit("length", name)
    ratio = usual_ratio(drawn, stated)
    if unit is None and ratio is not None:
        unit = nearest_unit(UNITS["length"], ratio)
        if not 1 / _MOST_WINDING < size("length", unit) / ratio < _MOST_WINDING:
            unit = None
    if unit is None:
        raise InputError(
            f"{table.source}: cannot tell the unit of column {name!r}; set problem.road_units.length to one of "
            f"{', '.join(UNITS['length'])}, or problem.road_columns.length=none"
        )
    table.found.notes.append(f"column {name!r} is in {unit}")
    if ratio is not None and not 1 / _MOST_WINDING < (winding := size("length", unit) / ratio) < _MOST_WINDING:
        table.found.warn(
            f"in {unit}, column {name!r} is {winding:.3g} times the length between the coordinates; check both"
        )
    if drawn is None:
        _require_all(roads, ~np.isnan(stated), name, "length")
    elif missing := np.count_nonzero(np.isnan(stated)):
        table.found.warn(f"{missing:,} roads have no length in column {name!r}, and are measured on the map")
    return np.where(np.isnan(stated), np.nan if drawn is None else drawn, stated * size("length", unit))


def usual_ratio(above: Floats | None, below: Floats) -> float | None:
    if above is None or not (known := (above > 0) & (below > 0) & (below < np.inf)).any():
        return None
    return float(np.median(above[known] / below[known]))


def read_classes(roads: RoadTable, profile: Profile) -> tuple[Floats, list[str]]:
    """[rows]: the profile's speed for each, 0 if it is closed; and its class, as OpenStreetMap names them."""
    count = len(roads.table)
    if (name := roads.column("highway")) is None:
        return np.full(count, float(profile.usual_speed)), [""] * count
    texts, index = encoded(as_text(roads.table.columns[name]))
    # OSMnx lists the classes of a road that it merged, and Geofabrik adds a track's grade.
    classes = [text.strip("[]'\" ").partition("'")[0].partition("_grade")[0].lower() for text in texts.to_pylist()]
    passages = [passage({"highway": own}, profile) for own in classes]
    if not any(passages):
        raise InputError(
            f"{roads.table.source}: column {name!r} has no OpenStreetMap class that problem.travel uses, such as "
            "residential; set problem.road_columns.highway=none to use every road"
        )
    speeds = np.array(
        [
            own.forward if own else 0 if text else profile.usual_speed
            for own, text in zip(passages, classes, strict=True)
        ]
    )
    speeds = speeds[np.asarray(index)]
    if closed := np.count_nonzero(speeds == 0):
        roads.table.found.notes.append(f"{closed:,} roads are of classes that problem.travel does not use")
    return speeds, [classes[number] for number in np.asarray(index).tolist()]


def read_minutes(roads: RoadTable, profile: Profile, km: Floats | None, usual: Floats) -> tuple[Floats, Floats | None]:
    """[rows] along each, and against it if the table says; inf if closed. usual[rows] is the speed of its class."""
    table = roads.table
    back = roads.column("time_back")
    name = roads.column("time")
    if name is None and back is not None:
        raise InputError(f"{table.source}: it has only times back, in {back!r}; set problem.road_columns.time")
    by_speed = None if km is None else 60 * km / _speeds(roads, profile, usual, is_needed=name is None)
    if name is None:
        if by_speed is None:
            raise InputError(
                f"{table.source}: its roads have no length; add a time or length column, or problem.road_nodes"
            )
        return np.where(usual > 0, by_speed, np.inf), None
    # Where there are times back, a negative time closes that direction, as in pgRouting and ArcGIS.
    stated = roads.amounts(name, "time") if back else _not_negative(roads, name, "time", np.inf)
    unit = _time_unit(roads, name, stated, km, by_speed)
    if by_speed is None:
        _require_all(roads, ~np.isnan(stated), name, "time")
    elif missing := np.count_nonzero(np.isnan(stated)):
        table.found.warn(f"{missing:,} roads have no time in column {name!r}, and are timed by their length")

    def minutes(times: Floats, otherwise: Floats | None) -> Floats:
        own = np.where(np.isnan(times), np.nan if otherwise is None else otherwise, times * size("time", unit))
        return np.where((own >= 0) & (usual > 0), own, np.inf)

    forward = minutes(stated, by_speed)
    return forward, minutes(roads.amounts(back, "time"), forward) if back else None


def _time_unit(roads: RoadTable, name: str, stated: Floats, km: Floats | None, by_speed: Floats | None) -> str:
    found = roads.table.found
    key = "problem.road_units.time"
    unit = roads.unit("time", name)
    pace = usual_ratio(km, stated)
    if unit is not None:
        found.notes.append(f"column {name!r} is in {unit}")
    elif any(role == "speed" for role, _ in found.columns.values()) and (ratio := usual_ratio(by_speed, stated)):
        unit = nearest_unit(UNITS["time"], ratio)
        found.notes.append(f"column {name!r} is in {unit}, as the lengths and speeds show")
    else:
        unit = "minutes"
        found.notes.append(f"column {name!r} is taken as minutes; {key} says otherwise")
    if pace is not None and not _USUAL_SPEEDS[0] < (speed := 60 * pace / size("time", unit)) < _USUAL_SPEEDS[1]:
        found.warn(f"in {unit}, column {name!r} makes the usual speed {speed:.3g} km/h; check it, and {key}")
    return unit


def _speeds(roads: RoadTable, profile: Profile, usual: Floats, is_needed: bool) -> Floats:
    """[rows] in km/h, all positive."""
    table = roads.table
    fallback = np.where(usual > 0, usual, 1)
    if (name := roads.column("speed")) is None:
        if is_needed and (usual == profile.usual_speed).all():
            table.found.notes.append(
                f"it has no times or speeds, so every road is taken at {profile.usual_speed:g} km/h"
            )
        return fallback
    unit = roads.unit("speed", name) or "kmh"
    if name.lower() == "maxspeed" and unit == "kmh":  # OpenStreetMap's, with its units and words.
        texts, index = encoded(as_text(table.columns[name]))
        limits = np.array([speed_limit(text, profile) for text in texts.to_pylist()], np.float64)[np.asarray(index)]
        stated = profile.limit_share * limits if profile.limit_share else np.minimum(limits, fallback)
        table.found.notes.append(f"column {name!r} holds limits, which are read as on an OpenStreetMap file")
    else:
        stated = _not_negative(roads, name, "speed") * size("speed", unit)
        table.found.notes.append(f"column {name!r} is taken as {unit}; problem.road_units.speed says otherwise")
    is_given = (stated > 0) & (stated < np.inf)
    if is_needed and not is_given.all():
        table.found.notes.append(
            f"{np.count_nonzero(~is_given):,} roads have no speed, and take that of problem.travel"
        )
    if is_needed and (stated[is_given] > profile.top_speed).any():
        table.found.notes.append(f"speeds are capped at {profile.top_speed:g} km/h, the most for problem.travel")
    return np.minimum(np.where(is_given, stated, fallback), profile.top_speed)


def _not_negative(roads: RoadTable, name: str, what: str, for_infinity: float = np.nan) -> Floats:
    values = roads.amounts(name, what)
    if (values < 0).any():
        row = int((values < 0).argmax())
        raise InputError(f"{roads.table.place(row, name)}: the {what} is negative ({values[row]:g}); give 0 or more")
    return np.where(values == np.inf, for_infinity, values)


def _require_all(roads: RoadTable, is_given: Flags, name: str, what: str) -> None:
    if not is_given.all():
        raise InputError(f"{roads.table.place(int(is_given.argmin()), name)}: the {what} is missing; fill it in")
