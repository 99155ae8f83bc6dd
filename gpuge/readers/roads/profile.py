"""Routing profiles, each of which gives the speeds and the access rules of one mode of travel."""

import math
import os
import tomllib
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any

from gpuge.errors import InputError, first_line, require_number, suggest
from gpuge.readers.text import marked_encoding, read_bytes

FOLDER = Path(__file__).with_name("profiles")
_WORDS = {"drive": "driving", "walk": "walking", "cycle": "cycling"}
_SLOWEST = 0.001  # A speed in a profile must be at least this many km/h.


@dataclass(frozen=True)
class Profile:
    """A mode of travel, as its TOML file describes it. profiles/drive.toml explains the fields."""

    access: list[str]
    allowed: list[str]
    forbidden: list[str]
    speeds: dict[str, float]
    usual_speed: float
    approach_speed: float
    oneway: list[str] = field(default_factory=list)
    contraflow_lanes: bool = False
    closed_by: list[str] = field(default_factory=list)
    passable_barriers: list[str] | None = None
    blocking_barriers: list[str] = field(default_factory=list)
    ferry_speed: float = 0  # At 0, no ferry is used.
    not_on_ferries_for: list[str] = field(default_factory=list)
    pushing_speed: float = math.inf
    limit_share: float = 0
    top_speed: float = math.inf
    signal_seconds: float = 0
    main_junction_seconds: float = 0
    minor_junction_seconds: float = 0
    speeds_if_allowed: dict[str, float] = field(default_factory=dict)
    surfaces: dict[str, float] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)

    @property
    def obeys_oneway(self) -> bool:
        return "oneway" in self.oneway


def in_words(travel: Any) -> str:
    """Return what a message calls the value of `problem.travel`, such as "driving"."""
    return _WORDS.get(travel or "drive") or f"travel by {Path(travel).name}"


def read_profile(travel: Any) -> Profile:
    """Return the checked profile for `problem.travel`, which is the name of a built-in one or the path of a file."""
    if travel is None:
        travel = "drive"
    if not isinstance(travel, str | os.PathLike) or not (travel in _WORDS or Path(travel).suffix):
        raise InputError(
            f"problem.travel is {travel!r}; choose from {', '.join(_WORDS)}, or give a profile's .toml file"
        )
    path = travel
    if travel in _WORDS:
        path = FOLDER / f"{travel}.toml"
    data = read_bytes(path)
    try:
        values = tomllib.loads(data.decode(marked_encoding(data) or "utf-8", errors="replace"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {first_line(error)}; correct it, as in {FOLDER / 'drive.toml'}") from None
    known = {declared.name: declared for declared in fields(Profile)}
    for key, value in values.items():
        if key not in known:
            raise InputError(f"{path}: a profile has no key {key}; {suggest(key, known)}")
        least = _SLOWEST
        if known[key].default == 0:
            least = 0
        _check(f"{path}: {key}", value, known[key].type, least)
    for key, declared in known.items():
        is_required = declared.default is MISSING and declared.default_factory is MISSING
        if is_required and key not in values:
            raise InputError(f"{path}: {key} is missing; add it, as in {FOLDER / 'drive.toml'}")
    return Profile(**values)


def _check(place: str, value: Any, kind: Any, least: float) -> None:
    """Raise an InputError that names `place`, unless the value is of the type `kind` with no number below `least`."""
    if kind is float:
        require_number(place, value, least)
    elif kind is bool:
        if not isinstance(value, bool):
            raise InputError(f"{place} is {value!r}; give true or false")
    elif kind == dict[str, float]:
        if not isinstance(value, dict):
            raise InputError(f"{place} is {value!r}; give a [section] of speeds")
        for name, speed in value.items():
            require_number(f"{place}.{name}", speed, least)
    elif not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise InputError(f'{place} is {value!r}; give a list of words, such as ["yes", "no"]')
