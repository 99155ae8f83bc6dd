"""What OpenStreetMap's tags mean for one way of travelling."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from gpuge.readers.roads.profile import Profile
from gpuge.roads.network import MINOR

Tags = Mapping[str, str]

KM_PER_HOUR = {"kmh": 1.0, "km/h": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_RANKS = {"motorway": 0, "trunk": 0, "primary": 0, "secondary": 1, "tertiary": 2}
_DIRECTIONS = ("forward", "backward")
# The directions that each value of oneway leaves open. A reversible road has no hours here, so it is not relied on.
_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_GENERAL_KEYS = "highway route duration access junction cycleway maxspeed surface motorroad tunnel"
_NUMBER = r"\d+(?:[.,]\d+)?"
_ISO_DURATION = re.compile(rf"P(?:({_NUMBER})D)?T?(?:({_NUMBER})H)?(?:({_NUMBER})M)?(?:({_NUMBER})S)?")


class Passage(NamedTuple):
    forward: float  # In km/h; 0 where that direction is closed.
    backward: float
    minutes: float  # For the whole of a ferry's crossing; 0 to go by the speed.
    has_frontage: bool
    rank: int


def passage(tags: Tags, profile: Profile) -> Passage | None:
    """None for a way that cannot be used."""
    highway = tags.get("highway", "")
    is_ferry = tags.get("route") in ("ferry", "shuttle_train")
    if is_ferry:
        is_for_others = any(tags.get(key) in profile.allowed for key in profile.not_on_ferries_for)
        speed = profile.ferry_speed
        by_default = not is_for_others or tags.get("access") in profile.allowed
    else:
        speed = profile.speeds.get(highway) or profile.speeds_if_allowed.get(highway, 0)
        by_default = highway in profile.speeds and not _is_closed(tags, profile)
    if not speed:
        return None
    speeds = []
    for direction, is_open in zip(_DIRECTIONS, _open_directions(tags, profile), strict=True):
        key, value = _access(tags, profile, direction)
        # A general access=yes opens no footpath to cars; a tag for one direction overrides the one-way rule.
        is_for_mode = bool(key) and key.partition(":")[0] != "access"
        is_open = is_open or (is_for_mode and key.endswith(direction))
        if not is_open or value in profile.forbidden or not (by_default or is_for_mode):
            speeds.append(0.0)
        else:
            speeds.append(speed if is_ferry else _road_speed(tags, profile, direction, speed, value))
    if not any(speeds):
        return None
    is_apart = (
        is_ferry or highway.startswith("motorway") or tags.get("motorroad") == "yes" or tags.get("tunnel") == "yes"
    )
    minutes = duration(tags.get("duration", "")) if is_ferry else 0
    return Passage(speeds[0], speeds[1], minutes, not is_apart, rank(highway))


def keys_that_matter(profile: Profile) -> set[str]:
    """`passage` reads only these keys, and those that add a colon and more to one."""
    closing = (tag.partition("=")[0] for tag in profile.closed_by)
    return {*_GENERAL_KEYS.split(), *closing, *profile.access, *profile.oneway, *profile.not_on_ferries_for}


def rank(highway: str) -> int:
    return _RANKS.get(highway.removesuffix("_link"), MINOR)


def _is_closed(tags: Tags, profile: Profile) -> bool:
    return any(tags.get(key) == value for key, _, value in (tag.partition("=") for tag in profile.closed_by))


def _access(tags: Tags, profile: Profile, direction: str = "") -> tuple[str, str]:
    """The most specific tag with a value that the profile knows. Of a list of values, any that allows counts."""
    for general in profile.access:
        for key in f"{general}:{direction}", general:
            if key in tags:
                values = [value.strip() for value in tags[key].split(";")]
                for known in profile.allowed, profile.forbidden:
                    if found := [value for value in values if value in known]:
                        return key, found[0]
    return "", ""


def _open_directions(tags: Tags, profile: Profile) -> tuple[bool, bool]:
    key = next((key for key in profile.oneway if tags.get(key) in _ONEWAY), None)
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    forward, backward = _ONEWAY[tags[key]] if key else (True, not (is_implied and profile.obeys_oneway))
    if profile.contraflow_lanes and key in (None, "oneway") and forward != backward:
        for lane in _CYCLEWAYS:
            own = _ONEWAY.get(tags.get(f"{lane}:oneway", ""), (False, False))
            if tags.get(lane, "").startswith("opposite") or (tags.get(lane) != "no" and own[forward]):
                return True, True
    return forward, backward


def _road_speed(tags: Tags, profile: Profile, direction: str, speed: float, access: str) -> float:
    limits = (speed_limit(tags[key], profile) for key in (f"maxspeed:{direction}", "maxspeed") if key in tags)
    if limit := next(filter(None, limits), None):
        speed = profile.limit_share * limit if profile.limit_share else min(speed, limit)
    pushing = profile.pushing_speed if access == "dismount" else math.inf
    return min(speed, pushing, profile.top_speed, profile.surfaces.get(tags.get("surface", ""), math.inf))


def speed_limit(text: str, profile: Profile) -> float:
    """In km/h, and the least of a list. 0 for one that says nothing, such as signals."""
    limits = []
    for part in (own.strip() for own in re.split("[;|]", text)):
        if match := re.fullmatch(rf"(?:[A-Za-z-]+:(?:zone:?)?)?({_NUMBER}) *(mph|knots|km/h|kmh|kph)?", part):
            unit = match[2] or ("mph" if part.startswith(("GB:", "UK:", "US:")) else "kmh")
            limits.append(float(match[1].replace(",", ".")) * KM_PER_HOUR[unit])
        else:
            limits.append(profile.limits.get(part) or profile.limits.get(part.rpartition(":")[2], 0))
    return min(filter(None, limits), default=0)


def duration(text: str) -> float:
    """Minutes, from mm, hh:mm, hh:mm:ss or ISO 8601. 0 for anything else."""
    if match := _ISO_DURATION.fullmatch(text.strip()):
        parts = [part or "0" for part in match.groups()]
        sizes = [24 * 60, 60, 1, 1 / 60]
    elif re.fullmatch(rf"(\d+:){{0,2}}{_NUMBER}", text.strip()):
        parts = text.split(":")
        sizes = [1] if len(parts) == 1 else [60, 1, 1 / 60]
    else:
        return 0
    return sum(float(part.replace(",", ".")) * size for part, size in zip(parts, sizes, strict=False))


def blocks_the_way(tags: Tags, profile: Profile) -> bool:
    """Of a node."""
    if (barrier := tags.get("barrier")) is None:
        return False
    key, value = _access(tags, profile)
    if value in profile.forbidden:
        return True
    if key:
        return False
    is_unlisted = profile.passable_barriers is not None and barrier not in profile.passable_barriers
    return is_unlisted or barrier in profile.blocking_barriers or tags.get("locked") == "yes"
