"""Reads a source, and deals with the questions that it raises by trying their choices on the files.

So every key in a message has worked, and no question is asked whose answers all give the same problem.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gpuge.costs.between_points import PointCosts
from gpuge.costs.dense import MatrixCosts
from gpuge.costs.sparse import SparseCosts
from gpuge.errors import GpugeError
from gpuge.problem import Problem
from gpuge.problem.checks import listed_pairs
from gpuge.problem.reading import Reading
from gpuge.readers.inputs import Inputs, Parsed
from gpuge.readers.offers import MOST_SHOWN, Steps, merged_keys, message
from gpuge.readers.questions import Choice, Fault, Question, spelled
from gpuge.readers.sources import LIST_KEYS, with_keys

_MOST_CHOICES = 20  # Of one question.
_MOST_DEPTH = 4  # Questions in a row.
_MOST_TRIALS = 80  # For one question, which bounds the wait on a large file that no choice can read.
# A warning's keys are tried only on a problem so small that it costs no time, since the job goes on.
_MOST_CELLS_TRIED = 100_000


class _Way(NamedTuple):
    """Choices that end in a problem."""

    steps: Steps
    digest: bytes
    sound: bool  # It works round no fault.


class Settler:
    def __init__(self, read: Callable[[Inputs], Problem], source: Any, parsed: Parsed) -> None:
        self._read = read
        self._source = source
        self._parsed = parsed
        self._taken: Steps = ()  # Unasked.
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._trials = 0
        self._failures: list[tuple[Choice, str]] = []  # A question's own choice, and the first error that it led to.

    def problem(self) -> Problem:
        while True:
            try:
                problem, inputs = self._attempt(())
            except Question as question:
                self._settle(question)
            else:
                return self._with_reading(problem, inputs)

    def _attempt(self, steps: Steps) -> tuple[Problem, Inputs]:
        inputs = Inputs(with_keys(self._source, merged_keys(self._source, self._taken + steps)), self._parsed)
        problem = self._read(inputs)
        inputs.require_keys_used(problem)
        return problem, inputs

    def _settle(self, question: Question) -> None:
        """Takes a choice if that needs no user. Otherwise raises the question, with the keys that work."""
        ways = self._explore(question)
        if not isinstance(question, Fault) and self._trials < _MOST_TRIALS:
            sound = [own for own in ways if any(way.sound for way in own)]
            if question.by_elimination and len(sound) == 1:
                return self._take(question, sound[0][0].steps[0], "no other reading fits", self._warnings)
            outcomes = {frozenset(way.digest for way in own) for own in ways}
            if len(ways) == len(question.choices) > 1 and len(outcomes) == 1 and len(ways[0]) <= MOST_SHOWN:
                return self._take(question, ways[0][0].steps[0], "every choice gives the same problem", self._notes)
        text = self._message(question, ways)
        working = [own[0].steps[0] for own in ways]
        failed = [(choice, error) for choice, error in self._failures if choice not in working]
        if failed and not isinstance(question, Fault):
            text += f". The reading {failed[0][0].meaning} fails: {failed[0][1]}"
        question.args = (text,)
        raise question from None

    def _take(self, question: Question, choice: Choice, reason: str, record: list[str]) -> None:
        self._taken += (choice,)
        record.append(f"{question.text}; {reason}, so it is read as with {spelled(choice.keys)} set")

    def _message(self, question: Question, ways: list[list[_Way]]) -> str:
        return message(question, self._source, self._taken, [[way.steps for way in own] for own in ways])

    def _explore(self, question: Question) -> list[list[_Way]]:
        """For each choice that works, some of the ways in which it does."""
        self._trials = 0
        self._failures = []
        ways: list[list[_Way]] = []
        for choice in question.choices[:_MOST_CHOICES]:
            # Once there are too many to show, it is enough to know whether a choice has one way or more.
            wanted = MOST_SHOWN + 1 if sum(map(len, ways)) <= MOST_SHOWN or len(question.choices) == 2 else 2
            if own := list(islice(self._ways((choice,), sound=True), wanted)):
                ways.append(own)
        return ways

    def _ways(self, steps: Steps, sound: bool) -> Iterator[_Way]:
        if self._trials >= _MOST_TRIALS or _undoes(steps[-1], self._taken + steps[:-1]):
            return
        self._trials += 1
        outcome = self._try(steps)
        if isinstance(outcome, bytes):
            yield _Way(steps, outcome, sound)
        elif isinstance(outcome, Question) and len(steps) < _MOST_DEPTH:
            for choice in outcome.choices[:_MOST_CHOICES]:
                yield from self._ways((*steps, choice), sound and not isinstance(outcome, Fault))

    def _try(self, steps: Steps) -> bytes | GpugeError:
        try:
            return _digest(self._attempt(steps)[0])
        except GpugeError as error:
            self._failures.append((steps[0], str(error)))
            return error.with_traceback(None)  # Its frames hold the attempt's arrays.

    def _with_reading(self, problem: Problem, inputs: Inputs) -> Problem:
        findings = [inputs.findings[key] for key in ("costs", "demand", "sites") if key in inputs.findings]
        is_points = isinstance(problem.costs, PointCosts)
        cells = problem.n_demand + problem.n_sites if is_points else problem.n_demand * problem.n_sites
        for warning in (warning for found in findings for warning in found.warnings):
            if cells <= _MOST_CELLS_TRIED:
                self._warnings.append(self._message(warning, self._explore(warning)))
            else:
                untried: list[list[Steps]] = [[(choice,)] for choice in warning.choices[:MOST_SHOWN]]
                self._warnings.append(message(warning, self._source, self._taken, untried))
        tables = tuple(found.reading() for found in findings)
        reading = Reading(tables, (*self._notes, *inputs.notes), tuple(dict.fromkeys(self._warnings)))
        return replace(problem, notes=reading.lines(), reading=reading)


def _undoes(choice: Choice, earlier: Steps) -> bool:
    """Or repeats an earlier one. An ID may gain a column, as from `tract` to `county+tract`."""
    taken = {key: str(value) for each in earlier for key, value in each.keys.items() if key not in LIST_KEYS}
    changed = (key for key, value in choice.keys.items() if key in taken and taken[key] != str(value))
    return choice in earlier or any(taken[key] not in str(choice.keys[key]).split("+") for key in changed)


def _digest(problem: Problem) -> bytes:
    """Equal for two problems that differ at most in the order of their places."""
    ids = np.array(problem.demand.all_ids(problem.n_demand)), np.array(problem.sites.all_ids(problem.n_sites))
    demand, sites = (np.argsort(own) for own in ids)
    costs = problem.costs
    if isinstance(costs, PointCosts):
        arrays = [np.array([costs.metric]), costs.demand[demand], costs.sites[sites]]
    elif isinstance(costs, SparseCosts):
        ordered = listed_pairs(np.argsort(demand)[costs.rows()], np.argsort(sites)[costs.site], costs.cost, costs.shape)
        arrays = [ordered.start, ordered.site, ordered.cost]
    else:
        assert isinstance(costs, MatrixCosts)
        arrays = [costs.matrix[np.ix_(demand, sites)]]
    if problem.capacities:
        arrays += [problem.capacities.capacity[sites], problem.capacities.load[demand]]
    digest = hashlib.blake2b()
    for array in (ids[0][demand], ids[1][sites], problem.weights[demand], *arrays):
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.digest()
