"""Quotes paths and names for Hydra, whose grammar rejects brackets or accents and turns 007 into 7."""

import os
import re
import shlex
from collections.abc import Sequence

from hydra.core.override_parser.types import Quote, QuotedString

from gpuge.readers.sources import LIST_KEYS

_TEXT_KEY = re.compile(
    r"\+{0,2}(problem\.(path|demand|sites|costs|country|roads|road_nodes|travel|save_costs|(road_)?columns\.\w+)"
    r"|tiles|tiles_credit|resume|search\.grammar|constraints\.groups\.column|hydra\.(run|sweep)\.dir)"
)
_LIST_KEYS = ("baseline", "constraints.open", "constraints.closed", *(f"problem.{key}" for key in LIST_KEYS))
_LIST_ITEM = r"[^\[\],\s]([^\[\],]*[^\[\],\s])?"


def quoted_arguments(arguments: Sequence[str]) -> list[str]:
    sweeping = not {"-m", "--multirun"}.isdisjoint(arguments)
    return [_quoted(argument, sweeping) for argument in arguments]


def _quoted(argument: str, sweeping: bool) -> str:
    key, _, value = argument.partition("=")
    if key.lstrip("+") in _LIST_KEYS and not re.search(r"""(^|[\[,])\s*['"]""", value):
        return f"{key}={re.sub(_LIST_ITEM, lambda item: _quote(item[0]), value) if value != 'null' else value}"
    if not _TEXT_KEY.fullmatch(key) or value in ("", "null") or re.fullmatch(r"""(['"]).*\1""", value):
        return argument
    if os.path.exists(value):
        return f"{key}={_quote(value.replace('${', chr(92) + '${'))}"
    several = sweeping and not key.startswith(("hydra", "tiles"))
    if several and re.fullmatch(r"(choice|glob)\(.*\)", value):
        return argument
    return f"{key}={','.join(map(_quote, value.split(',') if several else [value]))}"


def _quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def repeat_command(overrides: Sequence[str]) -> str:
    """The command line for a job's overrides, less the quotes that `quoted_arguments` would add again."""
    words = []
    for override in (override for override in overrides if not override.startswith("resume=")):
        bare = re.sub("'", "", override)
        words.append(bare if _quoted(bare, False) == override else override)
    return shlex.join(["python", "-m", "gpuge", *words])
