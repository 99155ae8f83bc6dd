"""Reads a source, and deals with the questions that it raises by trying their choices on the files.

So every key in a message has worked, and no question is asked whose answers all give the same problem.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from gpuge.errors import GpugeError
from gpuge.problem import Problem
from gpuge.problem.costs import PointCosts
from gpuge.problem.reading import Reading
from gpuge.readers.inputs import Inputs, Parsed
from gpuge.readers.questions import Choice, Fault, Question, spelled
from gpuge.readers.sources import LIST_KEYS, with_keys

_MOST_SHOWN = 6  # Complete readings in one message. Beyond that, questions are asked one at a time.
_MOST_CHOICES = 20  # Of one question.
_MOST_DEPTH = 4  # Questions in a row.
_MOST_TRIALS = 80  # Which bounds the wait on a large file that no choice can read.
# A warning's keys are tried only on a problem so small that it costs no time, since the job goes on.
_MOST_CELLS_TRIED = 100_000


@dataclass(frozen=True)
class _Way:
    """A series of choices that ends in a problem."""

    choices: tuple[Choice, ...]
    digest: bytes
    faultless: bool  # It works round no fault.


class Settler:
    def __init__(self, read: Callable[[Inputs], Problem], parsed: Parsed) -> None:
        self._read, self._parsed = read, parsed
        self._trials = 0
        self._failures: list[tuple[Choice, GpugeError]] = []

    def problem(self, source: Any) -> Problem:
        settled: list[str] = []
        while True:
            try:
                problem, inputs = self._attempt(source)
                return self._with_reading(problem, inputs, settled)
            except Question as question:
                choice, reason = self._settle(source, question)
                keys = _merged(source, [choice])
                settled.append(f"{question.text}; {reason}, so {spelled(keys)} is taken")
                source = with_keys(source, keys)

    def _attempt(self, source: Any) -> tuple[Problem, Inputs]:
        inputs = Inputs(source, self._parsed)
        problem = self._read(inputs)
        inputs.require_keys_used(problem)
        return problem, inputs

    def _settle(self, source: Any, question: Question) -> tuple[Choice, str]:
        """The choice that can be taken unasked, and why. Otherwise the question is raised, with its working keys."""
        ways = self._explore(source, question)
        if ways and not isinstance(question, Fault) and not self._is_spent(question):
            outcomes = [{way.digest for way in own} for own in ways]
            if question.by_elimination and len(ways) == 1 and any(way.faultless for way in ways[0]):
                return ways[0][0].choices[0], "no other reading fits"
            whole = len(ways) == len(question.choices) > 1 and sum(map(len, ways)) <= _MOST_SHOWN * len(ways)
            if whole and all(own == outcomes[0] for own in outcomes):
                return ways[0][0].choices[0], "every choice gives the same problem"
        message = _offering(question, source, ways)
        failed = [(choice, error) for choice, error in self._failures if choice in question.choices]
        if failed and not isinstance(question, Fault):
            choice, error = failed[0]
            fault = error.text if isinstance(error, Question) else error
            message += f". The reading {choice.meaning} fails: {fault}"
            if isinstance(error, Question) and error.advice:
                message += f"; {error.advice}"
        question.args = (message,)
        raise question from None

    def _is_spent(self, question: Question) -> bool:
        return self._trials >= _MOST_TRIALS or len(question.choices) > _MOST_CHOICES

    def _explore(self, source: Any, question: Question) -> list[list[_Way]]:
        """For each choice that works, some of the ways in which it does."""
        self._trials, self._failures = 0, []
        ways: list[list[_Way]] = []
        for choice in question.choices[:_MOST_CHOICES]:
            wanted = _MOST_SHOWN + 1 if sum(map(len, ways)) <= _MOST_SHOWN else 1
            if own := list(islice(self._ways(source, (choice,), True), wanted)):
                ways.append(own)
        self._failures = [failure for failure in self._failures if all(own[0].choices[0] != failure[0] for own in ways)]
        return ways

    def _ways(self, source: Any, choices: tuple[Choice, ...], faultless: bool) -> Iterator[_Way]:
        if self._trials >= _MOST_TRIALS:
            return
        self._trials += 1
        try:
            problem, _ = self._attempt(with_keys(source, _merged(source, choices)))
        except GpugeError as error:
            self._failures.append((choices[0], error.with_traceback(None)))
            further = (
                error.choices[:_MOST_CHOICES] if isinstance(error, Question) and len(choices) < _MOST_DEPTH else []
            )
            faultless = faultless and not isinstance(error, Fault)
        else:
            digest = _digest(problem)
            del problem  # Not to be held while the caller tries others.
            yield _Way(choices, digest, faultless)
            return
        for choice in further:
            if not _contradicts(choice, choices):
                yield from self._ways(source, (*choices, choice), faultless)

    def _with_reading(self, problem: Problem, inputs: Inputs, settled: list[str]) -> Problem:
        findings = [inputs.findings[key] for key in ("costs", "demand", "sites") if key in inputs.findings]
        cells = (
            problem.n_demand + problem.n_sites if isinstance(problem.costs, PointCosts) else problem.costs.matrix.size
        )
        warnings = []
        for warning in (warning for found in findings for warning in found.warnings):
            if cells <= _MOST_CELLS_TRIED:
                ways = self._explore(inputs.source, warning)
            else:
                ways = [[_Way((choice,), bytes(at), True)] for at, choice in enumerate(warning.choices)]
            warnings.append(_offering(warning, inputs.source, ways))
        tables = tuple(found.reading() for found in findings)
        reading = Reading(tables, (*settled, *inputs.notes), tuple(dict.fromkeys(warnings)))
        return replace(problem, notes=reading.lines(), reading=reading)


def _merged(source: Any, choices: Any) -> dict[str, Any]:
    """The keys of some choices. A list starts with the user's own, which it will replace."""
    keys: dict[str, Any] = {}
    for key, value in (item for choice in choices for item in choice.keys.items()):
        keys[key] = list(dict.fromkeys([*keys.get(key, source.listed(key)), *value])) if key in LIST_KEYS else value
    return keys


def _contradicts(choice: Choice, earlier: tuple[Choice, ...]) -> bool:
    """Or repeats."""
    taken: Mapping[str, Any] = {key: value for each in earlier for key, value in each.keys.items()}
    return choice in earlier or any(
        taken.get(key, value) != value for key, value in choice.keys.items() if key not in LIST_KEYS
    )


def _offering(question: Question, source: Any, ways: list[list[_Way]]) -> str:
    every = [way.choices for own in ways for way in own]
    shown = every if len(every) <= _MOST_SHOWN else [own[0].choices[: len(own) > 1 or None] for own in ways]
    offers = [
        f"{spelled(_merged(source, choices))} {' and '.join(dict.fromkeys(choice.meaning for choice in choices))}"
        for choices in shown
    ]
    fixes = [question.advice] if question.advice else []
    if offers:
        fixes.append("set " + ", or ".join(offers))
    message = f"{question.text}; {', or '.join(fixes)}" if fixes else question.text
    if any(choices not in every for choices in shown):
        message += " (a further question follows)"
    return message


def _digest(problem: Problem) -> bytes:
    """Equal for two problems that differ at most in the order of their places."""
    ids = [
        np.array(places.all_ids(count))
        for places, count in ((problem.demand, problem.n_demand), (problem.sites, problem.n_sites))
    ]
    demand, sites = (np.argsort(own) for own in ids)
    costs = problem.costs
    if isinstance(costs, PointCosts):
        arrays = [np.array([costs.metric]), costs.demand[demand], costs.sites[sites]]
    else:
        arrays = [costs.matrix[np.ix_(demand, sites)]]
    digest = hashlib.blake2b()
    for array in (ids[0][demand], ids[1][sites], problem.weights[demand], *arrays):
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.digest()
