"""Finds coordinates that are valid and yet no real place: the 0, 0 of a failed geocode, outliers, and radians.

Outliers are judged by robust statistics. The *middle* of the points is their median in each coordinate, and their
*spread* is the upper quartile of their distances from it.
"""

import math
from dataclasses import dataclass

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.errors import listing
from gpuge.readers.locations.roles import Roles
from gpuge.readers.questions import Choice, Question
from gpuge.readers.sources import Matrix
from gpuge.readers.tables.request import skipping
from gpuge.readers.tables.table import MOST_OFFERED


@dataclass(frozen=True)
class StrayTuning:
    fewest_points: int = 3
    """Fewer points have no spread to compare with."""
    sample_size: int = 2000
    """The middle and the spread are estimated from at most this many points."""
    outlier_spreads: int = 25
    """An outlier is more than this many spreads from the middle. A country's islands should be nearer."""
    origin_spreads: int = 5
    """A point at 0, 0 is in doubt if it is more than this many spreads from the middle."""
    points_per_outlier: int = 20
    """If more than one point in this many is far out, they are a region and not mistakes."""
    nearest_land: int = 5
    """There is only sea within this many degrees of latitude 0, longitude 0."""
    made_up_decimals: int = 3
    """Made-up points seldom have more decimals than this, and radians would need them."""


TUNING = StrayTuning()


def check_strays(roles: Roles, points: Floats, geographic: bool) -> None:
    """Raise a question about points[rows, 2] at 0, 0 in degrees, where there is only sea. Warn of other outliers."""
    stride = math.ceil(len(points) / TUNING.sample_size)
    sample = points[::stride]
    sample = sample[sample.any(axis=1)]
    has_spread = len(sample) >= TUNING.fewest_points
    if not len(sample) or not (geographic or has_spread):
        return
    middle = np.median(sample, axis=0)
    spread = np.quantile(_distances(sample, middle, geographic), 0.75, method="lower")

    origin_distance = _distances(np.zeros((1, 2)), middle, geographic)[0]
    origin_is_far = origin_distance > TUNING.origin_spreads * spread
    at_origin = np.zeros(0, int)
    if origin_is_far or (geographic and np.abs(sample).max(axis=1).min() > TUNING.nearest_land):
        at_origin = np.flatnonzero(points[:, 0] == 0)
        at_origin = at_origin[points[at_origin, 1] == 0]
        made_up = (sample == np.rint(sample)).all()
        sure = geographic and not made_up and has_spread and origin_is_far and origin_distance > TUNING.nearest_land
        _report(roles, at_origin, "at 0, 0, far from the other places, as a failed geocode is", sure)

    limit = TUNING.outlier_spreads * spread
    # No point is further from the middle than the furthest corner of the bounding box.
    furthest = math.hypot(*(max(axis.max() - at, at - axis.min()) for axis, at in zip(points.T, middle, strict=True)))
    if spread and len(sample) > TUNING.fewest_points and furthest > limit:
        far = np.setdiff1d(np.flatnonzero(_distances(points, middle, geographic) > limit), at_origin)
        if len(far) <= max(1, min(MOST_OFFERED, len(points) // TUNING.points_per_outlier)):
            what = f"over {TUNING.outlier_spreads} times as far out as most places"
            _report(roles, far, f"{what}; check for swapped or mistyped numbers")


def _distances(points: Floats, middle: Floats, geographic: bool) -> Floats:
    """Return each point's planar distance from `middle`. Longitudes are compared the short way round."""
    across, up = (points - middle).T
    if geographic:
        across = (across + 180) % 360 - 180
    return np.hypot(across, up)


def _report(roles: Roles, rows: Ints, what: str, sure: bool = False) -> None:
    """Warn that these rows are `what`, unless `problem.keep_rows` names them all.

    If they are `sure` to be wrong, and the costs come from the coordinates, a question is raised instead.
    """
    if not len(rows):
        return
    table = roles.table
    kept = roles.source.listed("keep_rows")
    labels = roles.row_labels(rows)
    are_few = len(rows) <= MOST_OFFERED
    keys = labels
    if are_few:
        keys = roles.row_keys(rows)
    if set(keys) <= set(kept) or set(labels) <= set(kept):
        return
    if len(rows) == 1:
        text = f"{listing(labels)} is {what}"
    else:
        text = f"{listing(labels)} are {what}"
    if isinstance(roles.source, Matrix):  # Its costs do not come from the coordinates.
        table.found.warn(f"{text}; the map and any min_separation rely on these coordinates")
        return
    choices = []
    if are_few:
        choices.append(skipping(keys))
    if not sure:
        table.found.warn(text, *choices)
        return
    if are_few:
        choices.append(Choice("if that is right", {"keep_rows": keys}))
    raise Question(f"{table.source}, {table.row_name(rows[0])}: {text}", choices, "correct the coordinates")


def in_degrees(roles: Roles, points: Floats, angles: str | None) -> Floats:
    """Return longitudes and latitudes, points[rows, 2], in degrees. `angles` is the unit that the user set, if any.

    All radians, taken as degrees, fall in the Gulf of Guinea, so such points bring a question or a warning.
    """
    if angles == "degrees":
        return points
    if not (_could_be_radians(points[: TUNING.sample_size]) and _could_be_radians(points)):
        if angles == "radians":  # The key may be meant for the other table.
            roles.table.found.warn("its coordinates are too large for radians, and are taken as degrees")
        return points
    if angles == "radians":
        roles.table.found.notes.append("its coordinates are converted from radians")
        return np.degrees(points)
    if (points == np.rint(points)).all():
        return points
    text = "as degrees, all its places are in the open sea near 0, 0, so they may be radians"
    radians = Choice("if they are radians", {"angles": "radians"})
    degrees = Choice("if they are degrees", {"angles": "degrees"})
    # The places of one region are further from an axis than they are from each other.
    is_one_region = np.abs(points).min(axis=0).max() > np.ptp(points, axis=0).max()
    if is_one_region and (points != points.round(TUNING.made_up_decimals)).any():
        raise Question(f"{roles.table.source}: {text}", [radians, degrees])
    roles.table.found.warn(text, radians)
    return points


def _could_be_radians(points: Floats) -> bool:
    lon, lat = points.T
    return bool(np.abs(lat).max() <= math.pi / 2 and lon.min() >= -math.pi and lon.max() <= 2 * math.pi)
