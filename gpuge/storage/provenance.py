"""What a result was made from: a digest of its input, its settings, and the versions of the software."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from itertools import chain
from typing import Any

import numpy as np

from gpuge.costs.sparse import SparseCosts
from gpuge.errors import function_name
from gpuge.grammar import ContextFreeGrammar, write_bnf
from gpuge.problem import Problem
from gpuge.search.core.engine import settings_of
from gpuge.threads import blocks, thread_count

_SPARSE_PREFIX = "pairs-"  # This tells a digest of sparse costs from the first release's; see `was_held_dense`.
_CELLS_AT_ONCE = 1 << 20  # Bounds the memory of one block of rows: 8 MB in float64.


def input_digest(problem: Problem) -> str:
    """Return the SHA-256 of the costs or points, the weights and the sites' IDs, however their files were laid out.

    Checkpoints store it, so the recipe cannot change.
    """
    words, arrays = problem.costs.identity()
    digest = _digest([*words, _site_ids(problem)], *arrays, problem.weights)
    if isinstance(problem.costs, SparseCosts):
        return _SPARSE_PREFIX + digest
    return digest


def is_same_input(problem: Problem, digest: str) -> bool:
    """Return whether a stored digest, from this release or the first, is that of this problem's input."""
    return digest == input_digest(problem) or was_held_dense(problem, digest)


def was_held_dense(problem: Problem, digest: str) -> bool:
    """Return whether `digest` is that of this sparse problem as a full matrix, as the first release held it."""
    if not isinstance(problem.costs, SparseCosts) or digest.startswith(_SPARSE_PREFIX):
        return False
    row_blocks = blocks(problem.n_demand, 1 + _CELLS_AT_ONCE // problem.n_sites)
    rows = (problem.costs.block(block, slice(None)) for block in row_blocks)
    shapes = [problem.costs.shape, problem.weights.shape]
    return digest == _digest_in_pieces([_site_ids(problem)], shapes, chain(rows, [problem.weights]))


def _site_ids(problem: Problem) -> list[str]:
    return problem.sites.all_ids(problem.n_sites)


def _digest(facts: Any, *arrays: Any) -> str:
    """Return the SHA-256 of a JSON value and some arrays, which does not depend on the machine's byte order."""
    return _digest_in_pieces(facts, [array.shape for array in arrays], arrays)


def _digest_in_pieces(facts: Any, shapes: list[tuple[int, ...]], pieces: Iterable[Any]) -> str:
    """Return what `_digest` would for arrays of these shapes, given their data in consecutive pieces."""
    digest = hashlib.sha256(json.dumps([facts, shapes]).encode())
    for piece in pieces:
        digest.update(np.ascontiguousarray(piece, piece.dtype.newbyteorder("<")).data)
    return f"sha256:{digest.hexdigest()}"


def job_settings(problem: Problem, search: Any, seed: int, runs: int) -> dict[str, Any]:
    """Return all that decides the solution, as JSON values. The backend and the time limit may differ on resuming."""
    rules = problem.rules
    rules_digest = None
    if rules.active:
        separation = float(problem.constraints.min_separation or 0)
        rules_digest = _digest(separation, rules.status, rules.group, rules.least, rules.most)
    max_distance = problem.constraints.max_distance
    if max_distance is not None:
        max_distance = float(max_distance)
    capacities = problem.capacities
    capacities_digest = None
    if capacities is not None:
        capacities_digest = _digest(capacities.split, capacities.capacity, capacities.load)
    settings = {
        "input": input_digest(problem),
        "p": problem.p,
        "constraints": rules_digest,
        "goal": problem.goal.settings(),
        "constraints.max_distance": max_distance,
        "capacities": capacities_digest,
        "seed": seed,
        "runs": runs,
        "search": search.name,
    }
    for name, value in settings_of(search).items():
        if isinstance(value, ContextFreeGrammar):
            value = _digest(write_bnf(value))
        elif callable(value):
            value = function_name(value)
        settings[f"search.{name}"] = value
    return settings


def environment() -> dict[str, Any]:
    """Return the versions of Python and of the libraries that bear on a result, and the number of threads."""
    versions = {"python": platform.python_version()}
    for name in "gpuge", "numba", "scipy":  # Read from metadata, as a small job imports neither Numba nor SciPy.
        with suppress(PackageNotFoundError):  # A checkout that is not installed.
            versions[name] = version(name)
    for name in "numpy", "hydra", "pyarrow", "torch", "cupy":
        if number := getattr(sys.modules.get(name), "__version__", None):
            versions[name] = str(number)
    return {"versions": versions, "threads": thread_count()}
