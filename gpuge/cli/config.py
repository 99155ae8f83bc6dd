"""A composed config to typed objects."""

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
    options = _build(Options, "", {key: value for key, value in _plain(config).items() if key not in _NESTED})
    return options, _member(config, "problem", SOURCES), _member(config, "search", SEARCHES), _constraints(config)


def typed_goal(config: DictConfig) -> Goal:
    """A config that was composed by an earlier release has none."""
    if "goal" in config:
        return cast(Goal, _member(config, "goal", GOALS))
    return Median()


def _ids(sites: Any) -> list[str] | None:
    """In a config a site is always an ID, even if it looks like a number."""
    if sites is None:
        return None
    return list(map(str, sites if isinstance(sites, list) else [sites]))


def _constraints(config: DictConfig) -> Constraints:
    values = _plain(config).get("constraints") or {}
    known = [field.name for field in fields(Constraints)]
    if not isinstance(values, dict):
        raise InputError(f"constraints is {values!r}; set its keys, as in constraints.open=[A,B]")
    if unknown := sorted(values.keys() - known):
        raise InputError(f"there is no key constraints.{unknown[0]}; {suggest(unknown[0], known)}")
    for key in "open", "closed":
        values[key] = _ids(values.get(key))
    columns = (_plain(config).get("problem") or {}).get("columns") or {}
    for key in "capacity", "load":
        if values.get(key) is not None and columns.get(key) is not None:
            raise InputError(f"constraints.{key} and problem.columns.{key} are both set; drop one of them")
    return Constraints(**values)


def _plain(config: DictConfig) -> dict[str, Any]:
    try:
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {first_line(error)}; correct the ${{...}} reference") from None


def _member(config: DictConfig, group: str, members: dict[str, type[Any]]) -> Any:
    values = _plain(config).get(group)
    name = values.pop("name", None) if isinstance(values, dict) else values
    require_choice(group, name, members)
    if not isinstance(values, dict):
        raise InputError(f"{group} is a group of keys; write {group}={name}, with no + in front")
    return _build(members[cast(str, name)], f"{group}.", values)


def _build(schema: type[Schema], prefix: str, values: Any) -> Schema:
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
    if isinstance(value, dict):
        return {key: _escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    if isinstance(value, str):
        return value.replace("${", "\\${")
    return value
