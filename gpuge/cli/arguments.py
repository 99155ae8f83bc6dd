"""Quotes paths and names for Hydra, whose grammar rejects brackets or accents and turns 007 into 7."""

import os
import re
import shlex
from collections.abc import Sequence

from hydra.core.override_parser.types import Quote, QuotedString

from gpuge.readers.sources import LIST_KEYS

# The keys whose value is a path or a name.
_TEXT_KEY = re.compile(
    r"\+{0,2}(problem\.(path|demand|sites|costs|country|roads|road_nodes|travel|save_costs|(road_)?columns\.\w+)"
    r"|tiles|tiles_credit|resume|search\.grammar|constraints\.groups\.column|hydra\.(run|sweep)\.dir)"
)
# The keys whose value is a list of names.
_LIST_KEYS = ("baseline", "constraints.open", "constraints.closed", *(f"problem.{key}" for key in LIST_KEYS))
_LIST_ITEM = r"[^\[\],\s]([^\[\],]*[^\[\],\s])?"  # Without the spaces around it.
_QUOTED_LIST_ITEM = r"""(^|[\[,])\s*['"]"""
_QUOTED_VALUE = r"""(['"]).*\1"""
_SWEEP_FUNCTION = r"(choice|glob)\(.*\)"


def quoted_arguments(arguments: Sequence[str]) -> list[str]:
    """Return the command line's arguments with quotes around each path and name that has none."""
    sweeping = not {"-m", "--multirun"}.isdisjoint(arguments)
    return [_quoted(argument, sweeping) for argument in arguments]


def _quoted(argument: str, sweeping: bool) -> str:
    """Return one argument as Hydra should get it. In a sweep, commas separate values, unless it names a file."""
    key, _, value = argument.partition("=")
    if key.lstrip("+") in _LIST_KEYS and not re.search(_QUOTED_LIST_ITEM, value):
        if value != "null":
            value = re.sub(_LIST_ITEM, lambda item: _quote(item[0]), value)
        return f"{key}={value}"
    if not _TEXT_KEY.fullmatch(key) or value in ("", "null") or re.fullmatch(_QUOTED_VALUE, value):
        return argument
    if os.path.exists(value):
        escaped = value.replace("${", "\\${")  # In a file's name it is no interpolation.
        return f"{key}={_quote(escaped)}"
    may_be_swept = sweeping and not key.startswith(("hydra", "tiles"))
    if not may_be_swept:
        return f"{key}={_quote(value)}"
    if re.fullmatch(_SWEEP_FUNCTION, value):
        return argument
    choices = ",".join(map(_quote, value.split(",")))
    return f"{key}={choices}"


def _quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def repeat_command(overrides: Sequence[str]) -> str:
    """Return the command line for a job's overrides, less the quotes that `quoted_arguments` would add again."""
    words = []
    for override in overrides:
        if override.startswith("resume="):
            continue
        unquoted = override.replace("'", "")
        if _quoted(unquoted, sweeping=False) == override:
            words.append(unquoted)
        else:
            words.append(override)
    return shlex.join(["python", "-m", "gpuge", *words])
