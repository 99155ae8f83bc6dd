"""What OpenStreetMap's tags mean for one mode of travel: access, one-way rules, speeds and barriers."""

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
# These are the directions, forward and backward, that each value of oneway leaves open. A reversible road has no hours
# here, so it is not relied on.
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
    """How one mode of travel can use a way."""

    forward: float  # The speed in km/h, which is 0 if this direction is closed.
    backward: float
    minutes: float  # The time for the whole of a ferry's crossing, or 0 to go by the speed.
    has_frontage: bool  # Whether one can join it from the side, unlike a motorway, a tunnel or a ferry.
    rank: int  # Its rank for drawing.


def passage(tags: Tags, profile: Profile) -> Passage | None:
    """Return how the profile can use a way with these tags, or None if it cannot in either direction."""
    highway = tags.get("highway", "")
    is_ferry = tags.get("route") in ("ferry", "shuttle_train")
    if is_ferry:
        is_for_others = any(tags.get(key) in profile.allowed for key in profile.not_on_ferries_for)
        speed = profile.ferry_speed
        is_allowed_by_default = not is_for_others or tags.get("access") in profile.allowed
    else:
        speed = profile.speeds.get(highway) or profile.speeds_if_allowed.get(highway, 0)
        is_allowed_by_default = highway in profile.speeds and not _is_closed(tags, profile)
    if not speed:
        return None
    speeds = []
    for direction, is_open in zip(_DIRECTIONS, _open_directions(tags, profile), strict=True):
        key, value = _access(tags, profile, direction)
        # A general access=yes opens no footpath to cars; a tag for one direction overrides the one-way rule.
        is_for_mode = bool(key) and key.partition(":")[0] != "access"
        is_open = is_open or (is_for_mode and key.endswith(direction))
        if not is_open or value in profile.forbidden or not (is_allowed_by_default or is_for_mode):
            speeds.append(0.0)
        elif is_ferry:
            speeds.append(speed)
        else:
            speeds.append(_road_speed(tags, profile, direction, speed, value))
    if not any(speeds):
        return None
    is_apart = (
        is_ferry or highway.startswith("motorway") or tags.get("motorroad") == "yes" or tags.get("tunnel") == "yes"
    )
    minutes: float = 0
    if is_ferry:
        minutes = duration(tags.get("duration", ""))
    forward, backward = speeds
    return Passage(forward, backward, minutes, not is_apart, rank(highway))


def keys_that_matter(profile: Profile) -> set[str]:
    """Return the only keys that `passage` reads, apart from subkeys, which add a colon and more to one of them."""
    closing = (tag.partition("=")[0] for tag in profile.closed_by)
    return {*_GENERAL_KEYS.split(), *closing, *profile.access, *profile.oneway, *profile.not_on_ferries_for}


def rank(highway: str) -> int:
    """Return the rank with which a class of road is drawn, from 0 for the largest to MINOR."""
    return _RANKS.get(highway.removesuffix("_link"), MINOR)


def _is_closed(tags: Tags, profile: Profile) -> bool:
    """Return whether the way has one of the tags in the profile's `closed_by`."""
    return any(tags.get(key) == value for key, _, value in (tag.partition("=") for tag in profile.closed_by))


def _access(tags: Tags, profile: Profile, direction: str = "") -> tuple[str, str]:
    """Return the key and the value of the most specific access tag whose value the profile knows, or two empty texts.

    Of a list of values, any that allows counts.
    """
    for general in profile.access:
        for key in f"{general}:{direction}", general:
            if key in tags:
                values = [value.strip() for value in tags[key].split(";")]
                for known in profile.allowed, profile.forbidden:
                    if found := [value for value in values if value in known]:
                        return key, found[0]
    return "", ""


def _open_directions(tags: Tags, profile: Profile) -> tuple[bool, bool]:
    """Return whether the one-way rules leave the way open forward, and whether they do backward."""
    key = next((key for key in profile.oneway if tags.get(key) in _ONEWAY), None)
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    if key:
        forward, backward = _ONEWAY[tags[key]]
    else:
        forward = True
        backward = not (is_implied and profile.obeys_oneway)
    if profile.contraflow_lanes and key in (None, "oneway") and forward != backward:
        for lane in _CYCLEWAYS:
            lane_forward, lane_backward = _ONEWAY.get(tags.get(f"{lane}:oneway", ""), (False, False))
            is_contraflow = (forward and lane_backward) or (backward and lane_forward)
            if tags.get(lane, "").startswith("opposite") or (tags.get(lane) != "no" and is_contraflow):
                return True, True
    return forward, backward


def _road_speed(tags: Tags, profile: Profile, direction: str, speed: float, access: str) -> float:
    """Return the km/h in one direction, given the `speed` of the road's class and the value of its `access` tag."""
    limits = (speed_limit(tags[key], profile) for key in (f"maxspeed:{direction}", "maxspeed") if key in tags)
    if limit := next(filter(None, limits), None):
        if profile.limit_share:
            speed = profile.limit_share * limit
        else:
            speed = min(speed, limit)
    if access == "dismount":
        speed = min(speed, profile.pushing_speed)
    return min(speed, profile.top_speed, profile.surfaces.get(tags.get("surface", ""), math.inf))


def speed_limit(text: str, profile: Profile) -> float:
    """Return a value of maxspeed in km/h, or the least of a list. It is 0 for one that gives none, such as signals."""
    limits = []
    for part in map(str.strip, re.split("[;|]", text)):
        if match := re.fullmatch(rf"(?:[A-Za-z-]+:(?:zone:?)?)?({_NUMBER}) *(mph|knots|km/h|kmh|kph)?", part):
            number, unit = match.groups()
            if not unit and part.startswith(("GB:", "UK:", "US:")):
                unit = "mph"
            limits.append(float(number.replace(",", ".")) * KM_PER_HOUR[unit or "kmh"])
        else:
            limits.append(profile.limits.get(part) or profile.limits.get(part.rpartition(":")[2], 0))
    return min(filter(None, limits), default=0)


def duration(text: str) -> float:
    """Return the minutes in a duration that is written as mm, hh:mm, hh:mm:ss or in ISO 8601, and 0 for any other."""
    if match := _ISO_DURATION.fullmatch(text.strip()):
        parts = [part or "0" for part in match.groups()]
        sizes = [24 * 60, 60, 1, 1 / 60]
    elif re.fullmatch(rf"(\d+:){{0,2}}{_NUMBER}", text.strip()):
        parts = text.split(":")
        if len(parts) == 1:
            sizes = [1]
        else:
            sizes = [60, 1, 1 / 60]
    else:
        return 0
    return sum(float(part.replace(",", ".")) * size for part, size in zip(parts, sizes, strict=False))


def blocks_the_way(tags: Tags, profile: Profile) -> bool:
    """Return whether a node with these tags is a barrier that the profile cannot pass."""
    if (barrier := tags.get("barrier")) is None:
        return False
    key, value = _access(tags, profile)
    if value in profile.forbidden:
        return True
    if key:
        return False
    is_unlisted = profile.passable_barriers is not None and barrier not in profile.passable_barriers
    return is_unlisted or barrier in profile.blocking_barriers or tags.get("locked") == "yes"
