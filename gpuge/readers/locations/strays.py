"""Coordinates that are valid and yet no real place: the 0, 0 of a failed geocode, lone outliers, and radians."""

import math

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import listing
from gpuge.readers.locations.roles import Roles
from gpuge.readers.questions import Choice, Question
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.request import skipping
from gpuge.readers.tables.table import MOST_OFFERED

_FEWEST_POINTS = 3  # That have a spread to compare with.
_SAMPLE = 2000
# In multiples of the distance within which three quarters of the points lie from their middle. A country's own
# islands should stay below the first.
_STRAY = 25
_STRAY_AT_ORIGIN = 5
_NEAREST_LAND = 5  # Degrees from latitude 0, longitude 0.
_SURVEYED_DECIMALS = 3  # Made-up points seldom have more, and radians would need them.


def check_strays(roles: Roles, points: Floats, geographic: bool) -> None:
    """Asks about 0, 0 in degrees, where there is only sea. Warns of the rest."""
    sample = points[:: -(-len(points) // _SAMPLE)]
    sample = sample[sample.any(axis=1)]
    if len(sample) < (1 if geographic else _FEWEST_POINTS):
        return
    middle = np.median(sample, axis=0)
    reach = np.quantile(_away(sample, middle, geographic), 0.75, method="lower")
    origin = _away(np.zeros((1, 2)), middle, geographic)[0]
    at_origin = np.zeros(0, int)
    if origin > _STRAY_AT_ORIGIN * reach or (geographic and np.abs(sample).max(axis=1).min() > _NEAREST_LAND):
        at_origin = np.flatnonzero(points[:, 0] == 0)
        at_origin = at_origin[points[at_origin, 1] == 0]
        made_up = (sample == np.rint(sample)).all()
        sure = (
            geographic
            and not made_up
            and len(sample) >= _FEWEST_POINTS
            and origin > max(_STRAY_AT_ORIGIN * reach, _NEAREST_LAND)
        )
        _report(roles, at_origin, "at 0, 0, far from the other places, as a failed geocode is", sure)
    furthest = math.hypot(*(max(axis.max() - at, at - axis.min()) for axis, at in zip(points.T, middle, strict=True)))
    if reach and len(sample) > _FEWEST_POINTS and furthest > _STRAY * reach:
        far = np.setdiff1d(np.flatnonzero(_away(points, middle, geographic) > _STRAY * reach), at_origin)
        if len(far) <= max(1, min(MOST_OFFERED, len(points) // 20)):  # More are a region of their own.
            _report(roles, far, f"over {_STRAY} times as far out as most places; check for swapped or mistyped numbers")


def _away(points: Floats, middle: Floats, geographic: bool) -> Floats:
    across, up = (points - middle).T
    return np.hypot((across + 180) % 360 - 180 if geographic else across, up)


def _report(roles: Roles, rows: Ints, what: str, sure: bool = False) -> None:
    if not len(rows):
        return
    table = roles.table
    kept = roles.source.listed("keep_rows")
    labels = roles.row_labels(rows)
    few = len(rows) <= MOST_OFFERED
    keys = roles.row_keys(rows) if few else labels
    if set(keys) <= set(kept) or set(labels) <= set(kept):
        return
    text = f"{listing(labels)} {'is' if len(rows) == 1 else 'are'} {what}"
    if isinstance(roles.source, Matrix):  # Its costs do not come from them.
        table.found.warn(f"{text}; the map and any min_separation rely on these coordinates")
        return
    if not sure:
        table.found.warn(text, *([skipping(keys)] if few else []))
        return
    choices = [skipping(keys), Choice("if that is right", {"keep_rows": keys})] if few else []
    raise Question(f"{table.source}, {table.row_name(rows[0])}: {text}", choices, "correct the coordinates")


def in_degrees(roles: Roles, points: Floats, angles: str | None) -> Floats:
    """All radians, taken as degrees, fall in the Gulf of Guinea."""
    if angles == "degrees":
        return points
    if not (_could_be_radians(points[:_SAMPLE]) and _could_be_radians(points)):
        if angles == "radians":  # The other table's may be.
            roles.table.found.warn("its coordinates are too large for radians, and are taken as degrees")
        return points
    if angles == "radians":
        roles.table.found.notes.append("its coordinates are converted from radians")
        return np.degrees(points)
    if (points == np.rint(points)).all():
        return points
    text = "as degrees, all its places are in the open sea near 0, 0, so they may be radians"
    radians, degrees = (Choice(f"if they are {unit}", {"angles": unit}) for unit in ("radians", "degrees"))
    huddled = np.abs(points).min(axis=0).max() > np.ptp(points, axis=0).max()
    if huddled and (points != points.round(_SURVEYED_DECIMALS)).any():
        raise Question(f"{roles.table.source}: {text}", [radians, degrees])
    roles.table.found.warn(text, radians)
    return points


def _could_be_radians(points: Floats) -> bool:
    lon, lat = points.T
    return bool(np.abs(lat).max() <= math.pi / 2 and lon.min() >= -math.pi and lon.max() <= 2 * math.pi)
