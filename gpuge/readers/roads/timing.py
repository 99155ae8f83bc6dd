"""The length and the travel time of each row of a planner's table of roads, with their units inferred and checked."""

import numpy as np

from gpuge.arrays import Flags, Floats
from gpuge.errors import InputError
from gpuge.readers.roads.columns import UNITS, RoadTable, nearest_unit, unit_size
from gpuge.readers.roads.profile import Profile
from gpuge.readers.roads.tags import passage, speed_limit
from gpuge.readers.tables.cells import as_text, encoded

# A network whose median speed is not between these, in km/h, has a unit wrong.
_SLOWEST_MEDIAN = 1.5
_FASTEST_MEDIAN = 200.0
# Circuity is a road's stated length over that of its course. Its median should be within this factor of 1.
_MOST_CIRCUITY = 2.0


def read_lengths(roads: RoadTable, drawn: Floats | None) -> Floats | None:
    """Return the rows' lengths [rows] in km, or None if they are neither stated nor drawn.

    drawn[rows] holds the lengths of the courses if the nodes have coordinates. It is used where no length is stated.
    """
    if (name := roads.column("length")) is None:
        return drawn
    table = roads.table
    stated = _not_negative(roads, name, "length")
    unit = roads.unit("length", name)
    ratio = median_ratio(drawn, stated)
    if unit is None and ratio is not None:
        unit = nearest_unit(UNITS["length"], ratio)
        if not _is_plausible(unit_size("length", unit) / ratio):
            unit = None
    if unit is None:
        raise InputError(
            f"{table.source}: cannot tell the unit of column {name!r}; set problem.road_units.length to one of "
            f"{', '.join(UNITS['length'])}, or problem.road_columns.length=none"
        )
    table.found.notes.append(f"column {name!r} is in {unit}")
    if ratio is not None:
        circuity = unit_size("length", unit) / ratio
        if not _is_plausible(circuity):
            table.found.warn(
                f"in {unit}, column {name!r} is {circuity:.3g} times the length between the coordinates; check both"
            )
    km = stated * unit_size("length", unit)
    if drawn is None:
        _require_all(roads, ~np.isnan(stated), name, "length")
        return km
    if missing := np.count_nonzero(np.isnan(stated)):
        table.found.warn(f"{missing:,} roads have no length in column {name!r}, and are measured on the map")
    return np.where(np.isnan(stated), drawn, km)


def _is_plausible(circuity: float) -> bool:
    return 1 / _MOST_CIRCUITY < circuity < _MOST_CIRCUITY


def median_ratio(above: Floats | None, below: Floats) -> float | None:
    """Return the median of above / below where both are positive and `below` is finite, or None if that is nowhere."""
    if above is None:
        return None
    known = (above > 0) & (below > 0) & (below < np.inf)
    if not known.any():
        return None
    return float(np.median(above[known] / below[known]))


def read_classes(roads: RoadTable, profile: Profile) -> tuple[Floats, list[str]]:
    """Return the profile's speed [rows] for each row's class of road, and that class as OpenStreetMap names it.

    The speed is 0 for a class that the profile does not use. A row with no class has the profile's usual speed.
    """
    count = len(roads.table)
    if (name := roads.column("highway")) is None:
        return np.full(count, float(profile.usual_speed)), [""] * count
    texts, index = encoded(as_text(roads.table.columns[name]))
    # OSMnx lists the classes of a road that it merged, and Geofabrik adds a track's grade.
    classes = [text.strip("[]'\" ").partition("'")[0].partition("_grade")[0].lower() for text in texts.to_pylist()]
    passages = [passage({"highway": highway}, profile) for highway in classes]
    if not any(passages):
        raise InputError(
            f"{roads.table.source}: column {name!r} has no OpenStreetMap class that problem.travel uses, such as "
            "residential; set problem.road_columns.highway=none to use every road"
        )
    by_class = []
    for highway, class_passage in zip(classes, passages, strict=True):
        if class_passage:
            by_class.append(class_passage.forward)
        elif highway:
            by_class.append(0)
        else:
            by_class.append(profile.usual_speed)
    speeds = np.array(by_class)[np.asarray(index)]
    if closed := np.count_nonzero(speeds == 0):
        roads.table.found.notes.append(f"{closed:,} roads are of classes that problem.travel does not use")
    return speeds, [classes[number] for number in np.asarray(index).tolist()]


def read_minutes(
    roads: RoadTable, profile: Profile, km: Floats | None, class_speeds: Floats
) -> tuple[Floats, Floats | None]:
    """Return the minutes [rows] along each row, and those against it if the table has times back. inf means closed.

    A row with no stated time is timed by its length km[rows] and its speed, which defaults to class_speeds[rows].
    """
    table = roads.table
    back = roads.column("time_back")
    name = roads.column("time")
    if name is None and back is not None:
        raise InputError(f"{table.source}: it has only times back, in {back!r}; set problem.road_columns.time")
    by_speed = None
    if km is not None:
        by_speed = 60 * km / _speeds(roads, profile, class_speeds, is_needed=name is None)
    if name is None:
        if by_speed is None:
            raise InputError(
                f"{table.source}: its roads have no length; add a time or length column, or problem.road_nodes"
            )
        return np.where(class_speeds > 0, by_speed, np.inf), None
    if back:  # A negative time then closes that direction, as in pgRouting and ArcGIS.
        stated = roads.amounts(name, "time")
    else:
        stated = _not_negative(roads, name, "time", np.inf)
    unit = _time_unit(roads, name, stated, km, by_speed)
    if by_speed is None:
        _require_all(roads, ~np.isnan(stated), name, "time")
    elif missing := np.count_nonzero(np.isnan(stated)):
        table.found.warn(f"{missing:,} roads have no time in column {name!r}, and are timed by their length")

    def minutes(times: Floats, otherwise: Floats | None) -> Floats:
        """Return a column's times in minutes, with its gaps filled from `otherwise` and inf where a road is closed."""
        converted = times * unit_size("time", unit)
        if otherwise is not None:
            converted = np.where(np.isnan(times), otherwise, converted)
        return np.where((converted >= 0) & (class_speeds > 0), converted, np.inf)

    forward = minutes(stated, by_speed)
    if back:
        return forward, minutes(roads.amounts(back, "time"), forward)
    return forward, None


def _time_unit(roads: RoadTable, name: str, stated: Floats, km: Floats | None, by_speed: Floats | None) -> str:
    """Return the unit of the times stated[rows] in a column, and warn if it makes the median speed implausible.

    Unless a key or the column's name gives it, it is inferred from the minutes by_speed[rows] that the lengths and a
    column of speeds give, or else taken to be the minute.
    """
    found = roads.table.found
    key = "problem.road_units.time"
    unit = roads.unit("time", name)
    km_per_time_unit = median_ratio(km, stated)
    if unit is not None:
        found.notes.append(f"column {name!r} is in {unit}")
    elif any(role == "speed" for role, _ in found.columns.values()) and (ratio := median_ratio(by_speed, stated)):
        unit = nearest_unit(UNITS["time"], ratio)
        found.notes.append(f"column {name!r} is in {unit}, as the lengths and speeds show")
    else:
        unit = "minutes"
        found.notes.append(f"column {name!r} is taken as minutes; {key} says otherwise")
    if km_per_time_unit is not None:
        speed = 60 * km_per_time_unit / unit_size("time", unit)
        if not _SLOWEST_MEDIAN < speed < _FASTEST_MEDIAN:
            found.warn(f"in {unit}, column {name!r} makes the usual speed {speed:.3g} km/h; check it, and {key}")
    return unit


def _speeds(roads: RoadTable, profile: Profile, class_speeds: Floats, is_needed: bool) -> Floats:
    """Return positive speeds [rows] in km/h, from a column of speeds where it has one and otherwise by class.

    `is_needed` says that the table has no times. Only then is the planner told of speeds that were assumed or capped.
    """
    table = roads.table
    fallback = np.where(class_speeds > 0, class_speeds, 1)
    if (name := roads.column("speed")) is None:
        if is_needed and (class_speeds == profile.usual_speed).all():
            table.found.notes.append(
                f"it has no times or speeds, so every road is taken at {profile.usual_speed:g} km/h"
            )
        return fallback
    unit = roads.unit("speed", name) or "kmh"
    if name.lower() == "maxspeed" and unit == "kmh":  # This is OpenStreetMap's tag, with its units and words.
        texts, index = encoded(as_text(table.columns[name]))
        limits = np.array([speed_limit(text, profile) for text in texts.to_pylist()], np.float64)[np.asarray(index)]
        if profile.limit_share:
            stated = profile.limit_share * limits
        else:
            stated = np.minimum(limits, fallback)
        table.found.notes.append(f"column {name!r} holds limits, which are read as on an OpenStreetMap file")
    else:
        stated = _not_negative(roads, name, "speed") * unit_size("speed", unit)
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
    """Return a column's numbers [rows] with `for_infinity` in place of inf. A negative one raises an InputError."""
    values = roads.amounts(name, what)
    if (values < 0).any():
        row = int((values < 0).argmax())
        raise InputError(f"{roads.table.place(row, name)}: the {what} is negative ({values[row]:g}); give 0 or more")
    return np.where(values == np.inf, for_infinity, values)


def _require_all(roads: RoadTable, is_given: Flags, name: str, what: str) -> None:
    """Raise an InputError about the first cell of a column for which is_given[rows] is false."""
    if not is_given.all():
        raise InputError(f"{roads.table.place(int(is_given.argmin()), name)}: the {what} is missing; fill it in")
