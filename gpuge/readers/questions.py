"""What a reader raises when it needs the user: the doubt or fault, and the keys that might settle it.

A reader only proposes keys. `settling.py` tries them on the file, and prints those that work.
"""

import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gpuge.errors import InfeasibleError, InputError


class Choice(NamedTuple):
    meaning: str  # Follows the keys in a sentence: "for equal weights".
    keys: Mapping[str, Any]  # Below `problem.`, such as "columns.weight". A list adds to the user's own.


class Question(InputError):
    """Several readings are plausible. If they all give one problem, it is not asked.

    `advice` is a fix that needs no key. With `by_elimination` the only choice that works is taken, which is safe only
    where a fault in the file cannot make the right one fail alone.
    """

    def __init__(
        self, text: str, choices: Iterable[Choice] = (), advice: str = "", by_elimination: bool = False
    ) -> None:
        super().__init__(f"{text}; {advice}" if advice else text)
        self.text = text
        self.choices = list(choices)
        self.advice = advice
        self.by_elimination = by_elimination


class Fault(Question):
    """Something is wrong in the file. Its choices are ways round that, which only the user may take."""


class Unreachable(Fault, InfeasibleError):
    """Some demand has no route to any site."""


def spelled(keys: Mapping[str, Any]) -> str:
    """As they are typed in a shell."""
    return " ".join(f"problem.{key}={_for_shell(_value(value))}" for key, value in keys.items())


def _for_shell(text: str) -> str:
    """Double quotes are easier to read around an apostrophe, where the shell would leave the rest alone."""
    if "'" in text and not re.search(r'["$`\\!]', text):
        return f'"{text}"'
    return shlex.quote(text)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, list):
        if _needs_quotes(str(value)):
            return _quoted(str(value))
        return str(value)
    return f"[{','.join(map(_quoted, value) if any(map(_needs_quotes, value)) else value)}]"


def _needs_quotes(text: str) -> bool:
    """The command line adds Hydra's quotes to anything else."""
    return text in ("", "null") or bool(re.search(r"""[\[\],\\]|\$\{|^['"]""", text))


def _quoted(text: str) -> str:
    """In Hydra's grammar a backslash is doubled only before a quote."""
    escaped = re.sub(r"(\\*)('|\Z)", lambda match: 2 * match[1] + (match[2] and "\\'"), text.replace("${", "\\${"))
    return f"'{escaped}'"
