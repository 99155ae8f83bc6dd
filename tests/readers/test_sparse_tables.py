"""A long table that stays sparse is read as it would be into a matrix: the same problem, notes and questions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuge
from gpuge.costs.sparse import SparseCosts
from gpuge.readers.costs import long
from gpuge.reporting.check import check
from gpuge.storage.checkpoint import Checkpoint
from gpuge.storage.provenance import input_digest, job_settings, was_held_dense
from tests.tools import examples
from tests.truth import matrix_of


def read(table, sparse, **keys):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(long, "stays_sparse", lambda *_: sparse)
        return gpuge.read(table, p=1, layout="long", **keys)


def outcome(table, sparse, **keys):
    """Return the costs, weights and report that reading gives, or else its message."""
    try:
        problem = read(table, sparse, **keys)
    except gpuge.InputError as error:
        return str(error)
    assert isinstance(problem.costs, SparseCosts) == sparse
    return matrix_of(problem).tolist(), problem.weights.tolist(), check(problem)


@st.composite
def tables(draw):
    """Draw a long table and the keys to read it with.

    It is between the same places or others, each pair once or both ways, with placeholders, marks, zeros and repeats.
    """
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    places = rng.integers(4, 14)
    origin, destination = [("P", "P"), ("H", "S"), ("", "")][rng.integers(3)]
    listed = rng.random((places, places)) < rng.choice([0.5, 0.9])
    listed &= [True, np.tri(places, k=-1, dtype=bool), ~np.eye(places, dtype=bool)][rng.integers(3)]
    listed[2:4, :2] = True
    rows, columns = np.nonzero(listed)
    costs = rng.uniform(3, 40, len(rows)).round(1).astype(str)
    costs[rng.random(len(rows)) < rng.choice([0, 0.1, 0.3])] = rng.choice(["9999", "0", "", "-"])
    costs[rows == columns] = rng.choice(["0", "0", "", "9999"])
    origins = [f"{origin}{row}" for row in rows]
    destinations = [f"{destination}{column}" for column in columns]
    table = pd.DataFrame({"origin": origins, "destination": destinations, "minutes": costs})
    demand = pd.DataFrame({"id": [f"{origin}{row}" for row in range(places + 1)], "weight": [2] * places + [0]})
    options = [{}, {}, {"demand": demand}, {"mirror": True}, {"no_route": [9999]}, {"ignore_rows": [f"{origin}2"]}]
    if rng.random() < 0.1:  # The first pair comes again.
        table = table.iloc[[*range(len(table)), 0]]
    return table, options[rng.integers(6)]


@settings(max_examples=examples(200))
@given(tables())
def test_sparse_and_dense_readings_agree(case):
    table, keys = case
    assert outcome(table, True, **keys) == outcome(table, False, **keys)


def test_a_large_table_of_few_pairs_stays_sparse():
    homes = np.arange(60_000) // 2
    sites = (homes // 10 + np.arange(60_000) % 2) % 3000
    table = pd.DataFrame({"origin": homes + 100_000, "destination": sites, "minutes": 1.5 + sites % 7})
    problem = gpuge.read(table, p=3000)
    assert isinstance(problem.costs, SparseCosts) and problem.costs.shape == (30_000, 3000)
    assert problem.objective(np.arange(3000)) == table.groupby("origin").minutes.min().sum()


def test_a_checkpoint_of_the_same_table_held_dense_resumes(tmp_path):
    table = pd.DataFrame({"origin": list("aabcc"), "destination": list("xyyxz"), "minutes": [4, 6, 3.5, 2, 9]})
    dense = read(table, False)
    sparse = read(table, True)
    other = read(table.assign(minutes=table.minutes + 1), True)
    assert input_digest(dense) != input_digest(sparse)

    def checkpoint(problem):
        settings = job_settings(problem, gpuge.Memetic(), 0, 1)
        return Checkpoint(tmp_path, settings, 5, None, lambda digest: was_held_dense(problem, digest))

    checkpoint(dense).save({"seconds": 1.0}, finished=False)
    with pytest.raises(gpuge.InputError, match="other data"):
        checkpoint(other)
    assert checkpoint(sparse).restored["seconds"] == 1
