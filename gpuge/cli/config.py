"""Turns the config that Hydra composed into typed, validated objects."""

from dataclasses import dataclass, fields
from typing import Any, TypeVar, cast

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import ConfigKeyError, MissingMandatoryValue, OmegaConfBaseException

from gpuge.errors import InputError, first_line, require_choice, require_number, suggest
from gpuge.goals import GOALS, Median
from gpuge.goals.goal import Goal
from gpuge.problem import Constraints
from gpuge.readers import SOURCES, Source
from gpuge.reporting.tiles import chosen_tiles
from gpuge.search import SEARCHES, Search

Schema = TypeVar("Schema")
_NESTED = ("problem", "goal", "search", "constraints")


@dataclass(frozen=True)
class Options:
    """The top-level keys. conf/config.yaml has their defaults and meanings."""

    p: int | None
    seed: int
    runs: int
    time_limit: float | None
    gap_limit: float | None
    backend: str
    device: str | None
    bound: bool
    report: bool
    check: bool
    resume: str | None
    checkpoint_interval: float
    restart_target: float | None
    baseline: Any = None
    within: Any = None
    alternatives: int = 0
    max_evaluations: int | None = None
    workbook: bool | None = None
    tiles: str | None = None
    tiles_credit: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "baseline", _ids(self.baseline))
        chosen_tiles(self.tiles, self.tiles_credit)
        require_number("checkpoint_interval", self.checkpoint_interval, 0)
        if self.restart_target is not None:
            require_number("restart_target", self.restart_target, 0)


def typed(config: DictConfig) -> tuple[Options, Source, Search, Constraints]:
    """Return the top-level options, the source of the problem, the search and the constraints."""
    top_level = {key: value for key, value in _resolved(config).items() if key not in _NESTED}
    options = _build(Options, "", top_level)
    source = _member(config, "problem", SOURCES)
    search = _member(config, "search", SEARCHES)
    return options, source, search, _constraints(config)


def typed_goal(config: DictConfig) -> Goal:
    """Return the goal. A config that was composed by an earlier release has none, and means the median."""
    if "goal" in config:
        return cast(Goal, _member(config, "goal", GOALS))
    return Median()


def _ids(sites: Any) -> list[str] | None:
    """Return a site or a list of sites as a list of IDs. In a config each is an ID, even if it looks like a number."""
    if sites is None:
        return None
    if isinstance(sites, list):
        return list(map(str, sites))
    return [str(sites)]


def _constraints(config: DictConfig) -> Constraints:
    """Return the constraints that the keys under `constraints` set."""
    values = _resolved(config).get("constraints") or {}
    known = [field.name for field in fields(Constraints)]
    if not isinstance(values, dict):
        raise InputError(f"constraints is {values!r}; set its keys, as in constraints.open=[A,B]")
    if unknown := sorted(values.keys() - known):
        raise InputError(f"there is no key constraints.{unknown[0]}; {suggest(unknown[0], known)}")
    for key in "open", "closed":
        values[key] = _ids(values.get(key))
    columns = (_resolved(config).get("problem") or {}).get("columns") or {}
    for key in "capacity", "load":
        if values.get(key) is not None and columns.get(key) is not None:
            raise InputError(f"constraints.{key} and problem.columns.{key} are both set; drop one of them")
    return Constraints(**values)


def _resolved(config: DictConfig) -> dict[str, Any]:
    """Return a copy of the config as plain dicts and lists, with its interpolations resolved."""
    try:
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {first_line(error)}; correct the ${{...}} reference") from None


def _member(config: DictConfig, group: str, members: dict[str, type[Any]]) -> Any:
    """Return the chosen option of a config group, such as `search=cge`, as an object.

    The option's key `name` picks a dataclass from `members`, and its other keys fill the fields.
    """
    values = _resolved(config).get(group)
    if not isinstance(values, dict):
        require_choice(group, values, members)
        raise InputError(f"{group} is a group of keys; write {group}={values}, with no + in front")
    name = values.pop("name", None)
    require_choice(group, name, members)
    return _build(members[name], f"{group}.", values)


def _build(schema: type[Schema], prefix: str, values: Any) -> Schema:
    """Return an instance of the dataclass `schema`, with its types checked. Errors put `prefix` before a key."""
    # References are resolved already, so a ${ that is left is part of a name.
    values = _escaped(values)
    try:
        return cast(Schema, OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(schema), values)))
    except ConfigKeyError as error:
        known = [prefix + field.name for field in fields(cast(Any, schema))]
        key = f"{prefix}{error.full_key}"
        raise InputError(f"there is no key {key}; {suggest(key, known)}") from None
    except MissingMandatoryValue as error:
        raise InputError(f"{prefix}{error.full_key} is not set; add {prefix}{error.full_key}=...") from None
    except OmegaConfBaseException as error:
        raise InputError(f"bad value for {prefix}{error.full_key}: {first_line(error)}") from None


def _escaped(value: Any) -> Any:
    """Return nested values with each `${` escaped, so that OmegaConf does not take it for an interpolation."""
    if isinstance(value, dict):
        return {key: _escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    if isinstance(value, str):
        return value.replace("${", "\\${")
    return value
