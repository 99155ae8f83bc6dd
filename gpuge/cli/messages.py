"""Errors as one line, Hydra's own among them."""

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
    text = _shortage(error) or _explain(error)
    if sweeping:
        text = text.replace("with hydra.run.dir=", "with hydra.sweep.dir=")
    return f"gpuge: error: {printable(text)}"


def is_job_error(error: Exception) -> bool:
    """Whether a job failed for a reason that its user can fix. Any other failure is a bug, and keeps its traceback."""
    return isinstance(error, GpugeError | MemoryError) or _shortage(error) is not None


def is_launch_error(error: Exception) -> bool:
    """As `is_job_error`, for what Hydra and its launchers do around the jobs."""
    if isinstance(error, OSError | HydraException | OmegaConfBaseException):
        return True
    return is_job_error(error) or (isinstance(error, RuntimeError) and _is_submitits(error))


def _shortage(error: Exception) -> str | None:
    """What the machine ran out of and the fix, if that is behind the error, however it has been wrapped."""
    for cause in _causes(error):
        if isinstance(cause, TooLargeError):
            return str(cause)
        # Even inside our own errors: a reader may have taken it for a damaged file, or a missing package.
        if is_out_of_address_space(cause):
            return f"out of memory under {limit_text()}; raise that limit"
        if isinstance(cause, OSError) and cause.errno in NO_ROOM and not isinstance(error, GpugeError):
            return write_failure(cause.filename or "the job's files", cause)
    return None


def _is_submitits(error: BaseException) -> bool:
    """Submitit raises plain RuntimeErrors too, so its errors are known by where they were raised."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return str(frame.f_globals.get("__name__")).startswith("submitit.")


def _explain(error: Exception) -> str:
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
    if match := re.match(r"Ambiguous value for argument '(.*)'", text):
        return f"{match[1]} lists several values; add -m to sweep over them"
    if match := re.match(r"Could not override '([^']+)'", text):
        key = match[1]
        known = list(_known_keys())
        if key in known:
            group = key.partition(".")[0]
            owners = " or ".join(f"{group}={name}" for name in _options(group) if key in _keys_of(group, name))
            return f"the chosen {group} has no key {key}; it belongs to {owners}"
        return f"there is no key {key}; {suggest(key, known, otherwise='--help lists the keys')}"
    if match := re.search(r"Could not (?:find|load) 'hydra/launcher/(joblib|submitit)", text):
        return f"that launcher is not installed; {install_hint(match[1])}"
    if match := re.search(r"Could not find '(\w+)/([^']*)'", text):
        group, name = match.groups()
        if _options(group):
            return f"there is no {group}={name}; {suggest(name, _options(group))}"
    lines = [line.strip() for line in text.splitlines() if line.strip() and "http" not in line]
    cause = f" ({str(error.__cause__).splitlines()[0]})" if str(error.__cause__ or "") else ""
    return f"{lines[0] if lines else type(error).__name__}{cause}; write settings as key=value, see --help"


def _causes(error: BaseException | None) -> list[BaseException]:
    """The error, and those that led to it."""
    found: list[BaseException] = []
    while error is not None and error not in found:
        found.append(error)
        error = error.__cause__ or error.__context__
    return found


def _options(group: str) -> list[str]:
    return sorted(path.stem for path in (resource_folder("conf") / group).glob("*.yaml"))


def _keys_of(group: str, name: str) -> list[str]:
    """`name` is an option, or an entry of an option's defaults, where "/roads@_here_" takes in roads.yaml."""
    name = name.partition("@")[0]
    values = _load(f"{name[1:]}.yaml" if name.startswith("/") else f"{group}/{name}.yaml")
    bases = [base for base in values.pop("defaults", []) if base != "_self_"]
    return [*_dotted(f"{group}.", values), *(key for base in bases for key in _keys_of(group, base))]


def _known_keys() -> Iterator[str]:
    yield from ("experiment", "problem", "goal", "search")
    yield from (key for key in _dotted("", _load("config.yaml")) if not key.startswith(("hydra", "defaults")))
    for group in ("problem", "goal", "search"):
        for name in _options(group):
            yield from _keys_of(group, name)


def _load(name: str) -> Any:
    return OmegaConf.to_container(OmegaConf.load(resource_folder("conf") / name))


def _dotted(prefix: str, values: dict[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        yield from _dotted(f"{prefix}{key}.", value) if isinstance(value, dict) and value else [prefix + key]
