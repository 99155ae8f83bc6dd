"""Turns an error, whether gpuge's, Hydra's or the system's, into one line that gives its cause and its fix."""

import re
import traceback
from collections.abc import Iterator
from typing import Any

from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gpuge.errors import GpugeError, TooLargeError, first_line, install_hint, suggest
from gpuge.reporting.summary import printable
from gpuge.storage.files import NO_ROOM, write_failure
from gpuge.system.address_space import is_out_of_address_space
from gpuge.system.memory import limit_text
from gpuge.system.resources import resource_folder


def error_line(error: Exception, sweeping: bool = False) -> str:
    """Return the line to print for an error that the user can fix."""
    text = _shortage(error) or _explain(error)
    if sweeping:
        text = text.replace("with hydra.run.dir=", "with hydra.sweep.dir=")
    return f"gpuge: error: {printable(text)}"


def is_job_error(error: Exception) -> bool:
    """Return whether a job failed for a reason that its user can fix. Any other is a bug, and keeps its traceback."""
    return isinstance(error, GpugeError | MemoryError) or _shortage(error) is not None


def is_launch_error(error: Exception) -> bool:
    """Return whether the user can fix an error that Hydra or a launcher raised before, between or after the jobs."""
    if isinstance(error, OSError | HydraException | OmegaConfBaseException):
        return True
    return is_job_error(error) or (isinstance(error, RuntimeError) and _was_raised_by_submitit(error))


def _shortage(error: Exception) -> str | None:
    """Return what the machine ran out of and the fix, if that is behind the error, however it has been wrapped."""
    for cause in _causes(error):
        if isinstance(cause, TooLargeError):
            return str(cause)
        # Even inside gpuge's errors: a reader may have taken it for a damaged file, or a missing package.
        if is_out_of_address_space(cause):
            return f"out of memory under {limit_text()}; raise that limit"
        if isinstance(cause, OSError) and cause.errno in NO_ROOM and not isinstance(error, GpugeError):
            return write_failure(cause.filename or "the job's files", cause)
    return None


def _was_raised_by_submitit(error: BaseException) -> bool:
    """Return whether the innermost frame is submitit's. It raises plain RuntimeErrors too, so no type would tell."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return str(frame.f_globals.get("__name__")).startswith("submitit.")


def _explain(error: Exception) -> str:
    """Return the cause and the fix of an error that is not a shortage."""
    text = str(error)
    if isinstance(error, GpugeError):
        return text
    if isinstance(error, MemoryError):
        return f"out of memory ({text}); use fewer sites or merge demand points"
    if isinstance(error, OSError) and error.errno:  # Hydra's missing config is an OSError too, with no number.
        return write_failure(error.filename or "the job's files", error)
    if 'Could not detect "srun"' in text:
        return (
            "Slurm's srun is not on the PATH; run this on a cluster's login node, or use hydra/launcher=submitit_local"
        )
    if isinstance(error, RuntimeError):
        fix = "check the hydra.launcher keys, and the logs in the sweep's .submitit folder"
        return f"the launcher failed ({first_line(error)}); {fix}"
    return _explain_override(text) or _explain_unknown(error)


def _explain_override(text: str) -> str | None:
    """Reword one of Hydra's messages about a bad override, or return None if it is not a known one."""
    if match := re.match(r"Ambiguous value for argument '(.*)'", text):
        return f"{match[1]} lists several values; add -m to sweep over them"
    if match := re.match(r"Could not override '([^']+)'", text):
        return _explain_missing_key(match[1])
    if match := re.search(r"Could not (?:find|load) 'hydra/launcher/(joblib|submitit)", text):
        return f"that launcher is not installed; {install_hint(match[1])}"
    if match := re.search(r"Could not find '(\w+)/([^']*)'", text):
        group, name = match.groups()
        if _options(group):
            return f"there is no {group}={name}; {suggest(name, _options(group))}"
    return None


def _explain_missing_key(key: str) -> str:
    """Name the options of a group that have this key, or else suggest a key that is spelt like it."""
    known = list(_known_keys())
    if key in known:
        group = key.partition(".")[0]
        owners = " or ".join(f"{group}={name}" for name in _options(group) if key in _keys_of(group, name))
        return f"the chosen {group} has no key {key}; it belongs to {owners}"
    return f"there is no key {key}; {suggest(key, known, otherwise='--help lists the keys')}"


def _explain_unknown(error: Exception) -> str:
    """Quote the error's first line that has no link, and the first line of its cause."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip() and "http" not in line]
    if lines:
        text = lines[0]
    else:
        text = type(error).__name__
    if cause := str(error.__cause__ or ""):
        text += f" ({cause.splitlines()[0]})"
    return f"{text}; write settings as key=value, see --help"


def _causes(error: BaseException | None) -> list[BaseException]:
    """Return the error, and those that led to it."""
    found: list[BaseException] = []
    while error is not None and error not in found:
        found.append(error)
        error = error.__cause__ or error.__context__
    return found


def _options(group: str) -> list[str]:
    """Return the names of a config group's options. There are none if it is not a group."""
    return sorted(path.stem for path in (resource_folder("conf") / group).glob("*.yaml"))


def _keys_of(group: str, name: str) -> list[str]:
    """Return the dotted keys of one option of a config group, with those that it inherits.

    `name` is an option, or an entry of an option's defaults, where "/roads@_here_" takes in roads.yaml.
    """
    name = name.partition("@")[0]
    if name.startswith("/"):
        values = _load(f"{name[1:]}.yaml")
    else:
        values = _load(f"{group}/{name}.yaml")
    bases = [base for base in values.pop("defaults", []) if base != "_self_"]
    return [*_dotted(f"{group}.", values), *(key for base in bases for key in _keys_of(group, base))]


def _known_keys() -> Iterator[str]:
    """Yield every key that some choice of problem, goal and search has."""
    yield from ("experiment", "problem", "goal", "search")
    yield from (key for key in _dotted("", _load("config.yaml")) if not key.startswith(("hydra", "defaults")))
    for group in ("problem", "goal", "search"):
        for name in _options(group):
            yield from _keys_of(group, name)


def _load(name: str) -> Any:
    return OmegaConf.to_container(OmegaConf.load(resource_folder("conf") / name))


def _dotted(prefix: str, values: dict[str, Any]) -> Iterator[str]:
    """Yield the dotted key of each leaf of nested dicts."""
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from _dotted(f"{prefix}{key}.", value)
        else:
            yield prefix + key
