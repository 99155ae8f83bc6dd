import hashlib
import json

import numpy as np
import pytest
from hypothesis import given

import gpuge
from gpuge.evaluation.evaluator import LayeredEvaluator
from gpuge.readers.uniform import Uniform
from tests.tools import need
from tests.truth import UNIFORM_OPTIMUM, cost, instances, optimum, scattered, threads

PROBLEM = scattered(300, 30, 9)


def curves(result):
    return [(run.seed, run.sites, run.history[:, 2].tolist()) for run in result.runs]


def test_the_papers_protocol_meets_its_spread():
    result = gpuge.solve(Uniform().read(None), search="cge", runs=25)
    excess = np.array([run.objective for run in result.runs]) / UNIFORM_OPTIMUM - 1
    assert -1e-9 < excess.min() <= 0.005 and excess.mean() <= 0.012 and excess.max() <= 0.021
    assert result.evaluations == 25 * (100 + 1500 * 98)


def test_a_run_is_the_same_alone_as_in_a_batch():
    batch = gpuge.solve(PROBLEM, search="cge", generations=30, seed=5, runs=4)
    alone = [gpuge.solve(PROBLEM, search="cge", generations=30, seed=run.seed) for run in batch.runs]
    assert curves(batch) == [curves(result)[0] for result in alone]
    assert len({run.initial_mean_distance for run in batch.runs}) == 4


@pytest.mark.parametrize("change", [{"backend": "numpy"}, {"backend": "torch"}, {"search": "ge"}, {}])
def test_a_seed_gives_one_result_everywhere(change):
    if change.get("backend") == "torch":
        need("torch")
    settings = {"search": "cge", "generations": 20, "runs": 5, "backend": "numba"}
    with threads(1):
        expected = gpuge.solve(PROBLEM, **settings)
    assert curves(gpuge.solve(PROBLEM, **settings | change)) == curves(expected)


def test_one_evaluator_call_takes_all_offspring(monkeypatch):
    sizes = []
    call = LayeredEvaluator.__call__
    monkeypatch.setattr(LayeredEvaluator, "__call__", lambda self, rows: sizes.append(len(rows)) or call(self, rows))
    gpuge.solve(PROBLEM, search="cge", generations=2, runs=25, bound=False)
    assert sizes == [2500, 2450, 2450]


@given(instances(max_sites=7))
def test_tiny_problems_are_solved(instance):
    costs, weights, p = instance
    result = gpuge.solve(gpuge.Problem.from_matrix(costs, p=p, weights=weights), search="cge", generations=20)
    assert len(set(result.medians)) == p
    assert result.objective == pytest.approx(cost(costs, weights, result.medians), rel=1e-14)
    assert result.objective == pytest.approx(optimum(costs, weights, p), rel=2e-6)


def test_the_best_is_kept_without_elites():
    run = gpuge.solve(PROBLEM, search="cge", generations=50, elite=0, mutation=0.9, tournament=1).best
    assert (np.diff(run.history[:, 2]) <= 0).all()
    assert run.history[[0, -1], 2] == pytest.approx([run.initial_mean_distance, run.mean_distance], rel=1e-6)


def test_a_time_limit_ends_an_open_ended_run():
    assert len(gpuge.solve(PROBLEM, search="cge", generations=None, time_limit=0.05).medians) == 9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"elite": 100}, "search.elite is 100"),
        ({"mutation": 2}, "search.mutation is 2"),
        ({"generatons": 2}, "did you mean generations"),
        ({"generations": None}, "no time_limit"),
        ({"seed": -1}, "seed is -1"),
        ({"runs": 0}, "runs is 0"),
        ({"time_limit": float("nan")}, "time_limit is nan"),
        ({"search": "gp"}, "choose from"),
        ({"backend": "gpu"}, "choose from"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(gpuge.InputError, match=message):
        gpuge.solve(PROBLEM, **{"search": "cge"} | settings)


def test_restarts_forget_the_population_but_not_the_incumbent():
    plain = gpuge.solve(PROBLEM, search="cge", generations=29, restart_every=None).best
    restarted = gpuge.solve(PROBLEM, search="cge", generations=29, restart_every=10).best
    assert restarted.history[:10, 2].tolist() == plain.history[:10, 2].tolist()
    assert (np.diff(restarted.history[:, 2]) <= 0).all() and restarted.evaluations == 3 * 100 + 27 * 98
    assert restarted.objective > plain.objective


@pytest.mark.parametrize(
    ("settings", "digest"),
    [
        ({"search": "cge"}, "0d41020f57a9"),
        ({"search": "ge", "codons": "uniform", "relocation": 0, "genome_length": 7}, "904272d031e2"),
        ({"search": "cge", "restart_every": 15, "elite": 0}, "3163a1b9aeff"),
        ({"search": "cge", "constraints": gpuge.Constraints(open=[3], min_separation=90)}, "f7518a10ea2f"),
    ],
)
def test_seeded_runs_keep_the_first_releases_results(settings, digest):
    """The digests are of commit 4edf8a5's runs. Never update them."""
    runs = gpuge.solve(Uniform(700, 60, 5).read(12), generations=40, runs=3, seed=4, **settings).runs
    text = json.dumps([[run.sites, run.evaluations, run.history[:, 2].tolist()] for run in runs])
    assert hashlib.sha256(text.encode()).hexdigest().startswith(digest)
