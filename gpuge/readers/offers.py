"""Writes a question's message, with the keys that settle it."""

from collections.abc import Sequence
from typing import Any

from gpuge.readers.questions import Choice, Question, spelled
from gpuge.readers.sources import LIST_KEYS

MOST_SHOWN = 6  # A message offers up to this many complete readings. Beyond that, questions are asked one at a time.
Steps = tuple[Choice, ...]  # These are a choice, and the choices that the questions after it need.


def merged_keys(source: Any, choices: Sequence[Choice]) -> dict[str, Any]:
    """Return the keys of all the choices together. A list starts with the user's items, as it replaces that list."""
    keys: dict[str, Any] = {}
    for choice in choices:
        for key, value in choice.keys.items():
            if key in LIST_KEYS:
                earlier = keys.get(key, source.listed(key))
                keys[key] = list(dict.fromkeys([*earlier, *value]))
            else:
                keys[key] = value
    return keys


def message(question: Question, source: Any, taken: Steps, working: list[list[Steps]]) -> str:
    """Return the text of a question, followed by its advice and the keys to paste.

    `working` has, for each choice that works, the sequences of choices through which it does. `taken` holds the choices
    that were made earlier without asking.
    """
    complete = [steps for sequences in working for steps in sequences]
    complete = [steps for steps in complete if not any(_is_within(other, steps) for other in complete)]
    if len(complete) <= MOST_SHOWN:
        shown = complete
    else:
        shown = [_unambiguous_steps(sequences) for sequences in working]
    offers = [f"{spelled(merged_keys(source, taken + steps))} {_meaning(steps)}" for steps in shown]
    fixes = []
    if question.advice:
        fixes.append(question.advice)
    if offers:
        fixes.append("set " + ", or ".join(offers))
    text = question.text
    if fixes:
        text += f"; {', or '.join(fixes)}"
    is_partial = len(complete) > MOST_SHOWN and any(len(sequences) > 1 for sequences in working)
    if is_partial:
        return f"{text} (a further question follows)"
    return text


def _unambiguous_steps(sequences: list[Steps]) -> Steps:
    """Return the only sequence through which a choice works, or the choice alone if there are several."""
    steps = sequences[0]
    if len(sequences) == 1:
        return steps
    return steps[:1]


def _is_within(short: Steps, long: Steps) -> bool:
    """Return whether `long` has every choice of `short` and more, so that it has a step that is not needed."""
    return len(short) < len(long) and all(choice in long for choice in short)


def _meaning(steps: Steps) -> str:
    return " and ".join(dict.fromkeys(choice.meaning for choice in steps))
