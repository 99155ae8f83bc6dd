"""What a reader raises when it needs the user: the doubt or fault, and the keys that might settle it.

A reader only proposes keys. `settling.py` tries them on the file, and prints those that work.
"""

import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gpuge.errors import InfeasibleError, InputError


class Choice(NamedTuple):
    """One way to settle a question: some keys, and what setting them means."""

    meaning: str
    """This follows the keys in a sentence, as "for equal weights" does."""
    keys: Mapping[str, Any]
    """The keys are those below `problem.`, such as "columns.weight". A list adds to the user's list."""


class Question(InputError):
    """The input can be understood in several ways. The user is not asked if they all give one problem.

    `advice` is a fix that needs no key. With `by_elimination` the only choice that works is taken, which is safe only
    where a fault in the file cannot make the right one fail alone.
    """

    def __init__(
        self, text: str, choices: Iterable[Choice] = (), advice: str = "", by_elimination: bool = False
    ) -> None:
        if advice:
            super().__init__(f"{text}; {advice}")
        else:
            super().__init__(text)
        self.text = text
        self.choices = list(choices)
        self.advice = advice
        self.by_elimination = by_elimination


class Fault(Question):
    """Something is wrong in the file. Its choices are ways round that, which only the user may take."""


class Unreachable(Fault, InfeasibleError):
    """Some demand has no route to any site."""


def spelled(keys: Mapping[str, Any]) -> str:
    """Return the keys as they are typed in a shell."""
    return " ".join(f"problem.{key}={_for_shell(_value(value))}" for key, value in keys.items())


def _for_shell(text: str) -> str:
    """Return the text quoted for a shell.

    Double quotes are easier to read around an apostrophe, so they are used where the shell would leave the rest alone.
    """
    if "'" in text and not re.search(r'["$`\\!]', text):
        return f'"{text}"'
    return shlex.quote(text)


def _value(value: Any) -> str:
    """Return a key's value as Hydra's override grammar has it."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, list):
        if _needs_quotes(str(value)):
            return _quoted(str(value))
        return str(value)
    items = value
    if any(map(_needs_quotes, value)):
        items = [_quoted(item) for item in value]
    return f"[{','.join(items)}]"


def _needs_quotes(text: str) -> bool:
    """Return whether the user must type Hydra's quotes around the text. The command line adds them to the rest."""
    return text in ("", "null") or bool(re.search(r"""[\[\],\\]|\$\{|^['"]""", text))


def _quoted(text: str) -> str:
    """Return the text in Hydra's quotes. In its grammar a backslash is doubled only before a quote."""

    def escape(match: re.Match[str]) -> str:
        backslashes, quote = match.groups()
        if quote:
            return 2 * backslashes + "\\'"
        return 2 * backslashes  # The closing quote follows.

    escaped = re.sub(r"(\\*)('|\Z)", escape, text.replace("${", "\\${"))
    return f"'{escaped}'"
