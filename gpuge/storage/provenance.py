"""What a result was made from, and with."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields
from importlib.metadata import PackageNotFoundError, version
from itertools import chain
from typing import Any

import numpy as np

from gpuge.costs.sparse import SparseCosts
from gpuge.grammar import ContextFreeGrammar, write_bnf
from gpuge.problem import Problem
from gpuge.threads import blocks, thread_count

_SPARSE = "pairs-"
_CELLS_AT_ONCE = 1 << 20


def input_digest(problem: Problem) -> str:
    """SHA-256 of the costs or points, the weights and the sites' IDs, however their files were laid out.

    Checkpoints store it, so the recipe cannot change.
    """
    words, arrays = problem.costs.identity()
    digest = _digest([*words, _ids(problem)], *arrays, problem.weights)
    if isinstance(problem.costs, SparseCosts):
        return _SPARSE + digest
    return digest


def is_same_input(problem: Problem, digest: str) -> bool:
    return digest == input_digest(problem) or was_held_dense(problem, digest)


def was_held_dense(problem: Problem, digest: str) -> bool:
    """Whether `digest` is that of this sparse problem as a full matrix, which is how the first release held it."""
    if not isinstance(problem.costs, SparseCosts) or digest.startswith(_SPARSE):
        return False
    parts = blocks(problem.n_demand, 1 + _CELLS_AT_ONCE // problem.n_sites)
    rows = (problem.costs.block(some, slice(None)) for some in parts)
    return digest == _hash(
        [_ids(problem)], [problem.costs.shape, problem.weights.shape], chain(rows, [problem.weights])
    )


def _ids(problem: Problem) -> list[str]:
    return problem.sites.all_ids(problem.n_sites)


def _digest(facts: Any, *arrays: Any) -> str:
    return _hash(facts, [array.shape for array in arrays], arrays)


def _hash(facts: Any, shapes: list[tuple[int, ...]], arrays: Iterable[Any]) -> str:
    digest = hashlib.sha256(json.dumps([facts, shapes]).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data)
    return f"sha256:{digest.hexdigest()}"


def job_settings(problem: Problem, search: Any, seed: int, runs: int) -> dict[str, Any]:
    """Everything that decides the answer, as JSON values. The backend and the time limit may differ on resuming."""
    rules = problem.rules
    separation = float(problem.constraints.min_separation or 0)
    limit = problem.constraints.max_distance
    capacities = problem.capacities
    settings = {
        "input": input_digest(problem),
        "p": problem.p,
        "constraints": _digest(separation, rules.status, rules.group, rules.least, rules.most)
        if rules.active
        else None,
        "goal": problem.goal.settings(),
        "constraints.max_distance": None if limit is None else float(limit),
        "capacities": capacities and _digest(capacities.split, capacities.capacity, capacities.load),
        "seed": seed,
        "runs": runs,
        "search": search.name,
    }
    for field in fields(search):
        value = getattr(search, field.name)
        settings[f"search.{field.name}"] = _digest(write_bnf(value)) if isinstance(value, ContextFreeGrammar) else value
    return settings


def environment() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for name in "gpuge", "numba", "scipy":  # A small job imports neither of the last two.
        with suppress(PackageNotFoundError):  # A checkout that is not installed.
            versions[name] = version(name)
    for name in "numpy", "hydra", "pyarrow", "torch", "cupy":
        if number := getattr(sys.modules.get(name), "__version__", None):
            versions[name] = str(number)
    return {"versions": versions, "threads": thread_count()}
