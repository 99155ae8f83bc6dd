"""Reads a source, and deals with the questions that it raises by trying their choices on the files.

So the keys that an error offers have worked, and a question is not asked if its choices are all seen to give the same
problem. A warning's keys are tried too, but only on a small problem.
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

_MOST_CHOICES = 20  # Only this many choices of one question are tried.
_MOST_DEPTH = 4  # A choice is followed through at most this many questions in a row.
_MOST_TRIALS = 80  # One question gets this many attempts, which bounds the wait on a large file that none can read.
# A warning's keys are tried only on a problem so small that it costs no time, since the job goes on.
_MOST_CELLS_TRIED = 100_000


class _Way(NamedTuple):
    """A sequence of choices under which the source reads as a problem."""

    steps: Steps
    digest: bytes
    """This is equal for two ways that give the same problem."""
    sound: bool
    """It is true if no step works round a fault in the file."""


class Settler:
    """Calls `read` on a source, and explores the choices of each question that it raises by depth-first search."""

    def __init__(self, read: Callable[[Inputs], Problem], source: Any, parsed: Parsed) -> None:
        self._read = read
        self._source = source
        self._parsed = parsed
        self._taken: Steps = ()  # These choices were made without asking the user.
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._trials = 0
        # Each failed attempt is listed as the choice that it started with, and its error.
        self._failures: list[tuple[Choice, str]] = []

    def problem(self) -> Problem:
        """Return the problem with its reading, or raise the first question that only the user can settle."""
        while True:
            try:
                problem, inputs = self._attempt(())
            except Question as question:
                self._settle(question)
            else:
                return self._with_reading(problem, inputs)

    def _attempt(self, steps: Steps) -> tuple[Problem, Inputs]:
        """Read the source with the keys of `steps` added to those of the choices already taken."""
        inputs = Inputs(with_keys(self._source, merged_keys(self._source, self._taken + steps)), self._parsed)
        problem = self._read(inputs)
        inputs.require_keys_used(problem)
        return problem, inputs

    def _settle(self, question: Question) -> None:
        """Take a choice if that needs no user. Otherwise raise the question, with the keys that work."""
        working = self._explore(question)
        if not isinstance(question, Fault) and self._trials < _MOST_TRIALS:
            sound = [ways for ways in working if any(way.sound for way in ways)]
            if question.by_elimination and len(sound) == 1:
                self._take(question, _first_choice(sound[0]), "no other reading fits", self._warnings)
                return
            outcomes = {frozenset(way.digest for way in ways) for ways in working}
            if len(working) == len(question.choices) > 1 and len(outcomes) == 1 and len(working[0]) <= MOST_SHOWN:
                self._take(question, _first_choice(working[0]), "every choice gives the same problem", self._notes)
                return
        text = self._message(question, working)
        working_choices = [_first_choice(ways) for ways in working]
        failed = [(choice, error) for choice, error in self._failures if choice not in working_choices]
        if failed and not isinstance(question, Fault):
            choice, error = failed[0]
            text += f". The reading {choice.meaning} fails: {error}"
        question.args = (text,)
        raise question from None

    def _take(self, question: Question, choice: Choice, reason: str, record: list[str]) -> None:
        """Make a choice without asking, and say why in `record`, which is the notes or the warnings."""
        self._taken += (choice,)
        record.append(f"{question.text}; {reason}, so it is read as with {spelled(choice.keys)} set")

    def _message(self, question: Question, working: list[list[_Way]]) -> str:
        return message(question, self._source, self._taken, [[way.steps for way in ways] for ways in working])

    def _explore(self, question: Question) -> list[list[_Way]]:
        """Return, for each choice that works, some of the ways in which it does."""
        self._trials = 0
        self._failures = []
        working: list[list[_Way]] = []
        for choice in question.choices[:_MOST_CHOICES]:
            if sum(map(len, working)) <= MOST_SHOWN or len(question.choices) == 2:
                wanted = MOST_SHOWN + 1
            else:
                # Once there are too many to show, it is enough to know whether a choice has one way or more.
                wanted = 2
            ways = list(islice(self._ways((choice,), sound=True), wanted))
            if ways:
                working.append(ways)
        return working

    def _ways(self, steps: Steps, sound: bool) -> Iterator[_Way]:
        """Yield the ways that begin with `steps`, depth first. Each is tried only when it is asked for."""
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
        """Return the digest of the problem that `steps` lead to, or else the error that they lead to."""
        try:
            return _digest(self._attempt(steps)[0])
        except GpugeError as error:
            self._failures.append((steps[0], str(error)))
            return error.with_traceback(None)  # Its frames hold the attempt's arrays.

    def _with_reading(self, problem: Problem, inputs: Inputs) -> Problem:
        """Return the problem with its `Reading`: the findings of each table, the notes and the warnings."""
        findings = [inputs.findings[key] for key in ("costs", "demand", "sites") if key in inputs.findings]
        if isinstance(problem.costs, PointCosts):
            cells = problem.n_demand + problem.n_sites
        else:
            cells = problem.n_demand * problem.n_sites
        for warning in (warning for found in findings for warning in found.warnings):
            if cells <= _MOST_CELLS_TRIED:
                self._warnings.append(self._message(warning, self._explore(warning)))
            else:
                untried: list[list[Steps]] = [[(choice,)] for choice in warning.choices[:MOST_SHOWN]]
                self._warnings.append(message(warning, self._source, self._taken, untried))
        tables = tuple(found.reading() for found in findings)
        reading = Reading(tables, (*self._notes, *inputs.notes), tuple(dict.fromkeys(self._warnings)))
        return replace(problem, notes=reading.lines(), reading=reading)


def _first_choice(ways: list[_Way]) -> Choice:
    """Return the choice with which all of these ways begin."""
    return ways[0].steps[0]


def _undoes(choice: Choice, earlier: Steps) -> bool:
    """Return whether a choice repeats an earlier one, or changes a key that an earlier one set.

    An ID may still gain a column, as from `tract` to `county+tract`.
    """
    taken = {key: str(value) for each in earlier for key, value in each.keys.items() if key not in LIST_KEYS}
    changed = (key for key, value in choice.keys.items() if key in taken and taken[key] != str(value))
    return choice in earlier or any(taken[key] not in str(choice.keys[key]).split("+") for key in changed)


def _digest(problem: Problem) -> bytes:
    """Return a hash that is equal for two problems that differ at most in the order of their places."""
    demand_ids = np.array(problem.demand.all_ids(problem.n_demand))
    site_ids = np.array(problem.sites.all_ids(problem.n_sites))
    demand_order = np.argsort(demand_ids)
    site_order = np.argsort(site_ids)
    costs = problem.costs
    if isinstance(costs, PointCosts):
        arrays = [np.array([costs.metric]), costs.demand[demand_order], costs.sites[site_order]]
    elif isinstance(costs, SparseCosts):
        demand_ranks = np.argsort(demand_order)
        site_ranks = np.argsort(site_order)
        ordered = listed_pairs(demand_ranks[costs.rows()], site_ranks[costs.site], costs.cost, costs.shape)
        arrays = [ordered.start, ordered.site, ordered.cost]
    else:
        assert isinstance(costs, MatrixCosts)
        arrays = [costs.matrix[np.ix_(demand_order, site_order)]]
    if problem.capacities:
        arrays += [problem.capacities.capacity[site_order], problem.capacities.load[demand_order]]
    digest = hashlib.blake2b()
    for array in (demand_ids[demand_order], site_ids[site_order], problem.weights[demand_order], *arrays):
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.digest()
