"""A question's message, with the keys that settle it."""

from collections.abc import Sequence
from typing import Any

from gpuge.readers.questions import Choice, Question, spelled
from gpuge.readers.sources import LIST_KEYS

MOST_SHOWN = 6  # Complete readings in one message. Beyond that, questions are asked one at a time.
Steps = tuple[Choice, ...]  # A choice, and those that the questions after it need.


def merged_keys(source: Any, choices: Sequence[Choice]) -> dict[str, Any]:
    """A list starts with the user's own, which it will replace."""
    keys: dict[str, Any] = {}
    for key, value in (item for choice in choices for item in choice.keys.items()):
        keys[key] = list(dict.fromkeys([*keys.get(key, source.listed(key)), *value])) if key in LIST_KEYS else value
    return keys


def message(question: Question, source: Any, taken: Steps, working: list[list[Steps]]) -> str:
    """`working` has, for each choice that works, the ways in which it does. `taken` was settled unasked before."""
    whole = [steps for own in working for steps in own]
    whole = [steps for steps in whole if not any(_is_within(other, steps) for other in whole)]
    shown = whole if len(whole) <= MOST_SHOWN else [own[0] if len(own) == 1 else own[0][:1] for own in working]
    offers = [f"{spelled(merged_keys(source, taken + steps))} {_meaning(steps)}" for steps in shown]
    fixes = [question.advice] if question.advice else []
    if offers:
        fixes.append("set " + ", or ".join(offers))
    text = f"{question.text}; {', or '.join(fixes)}" if fixes else question.text
    is_partial = len(whole) > MOST_SHOWN and any(len(own) > 1 for own in working)
    if is_partial:
        return f"{text} (a further question follows)"
    return text


def _is_within(short: Steps, long: Steps) -> bool:
    """Then the longer has a step that is not needed."""
    return len(short) < len(long) and all(choice in long for choice in short)


def _meaning(steps: Steps) -> str:
    return " and ".join(dict.fromkeys(choice.meaning for choice in steps))
