"""A sweep's statistics, against the jobs' own files and SciPy."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

from gpuge.reporting.run_statistics import holm
from tests.truth import UNIFORM_OPTIMUM

OUT = "hydra.sweep.dir=out"


def objectives(folder):
    return np.array([run["objective"] for run in json.loads((folder / "result.json").read_text())["runs"]])


def test_holms_correction():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])
    assert holm([0.7, 0.8]) == [1, 1]


def test_searches_are_compared_at_an_equal_budget(run, tmp_path):
    sweep = "search=cge,ga", "search.population_size=20,100", "max_evaluations=9000"
    printed = run("-m", "experiment=cge_p20", *sweep, "runs=12", OUT).stdout
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    samples = [objectives(tmp_path / f"out/{job}") for job in summary["job"]]
    for (_, row), sample in zip(summary.iterrows(), samples, strict=True):
        succeeded = np.isclose(sample, UNIFORM_OPTIMUM, rtol=1e-9)
        figures = [sample.mean(), np.median(sample), sample.std(ddof=1), succeeded.mean(), UNIFORM_OPTIMUM]
        names = ["mean_objective", "median_objective", "std_objective", "success_rate", "target"]
        assert row[names].tolist() == pytest.approx(figures, abs=1e-6) and row["target_is_optimum"]
        size = row["search.population_size"]
        bred = size - 2 * (row["search"] == "cge")
        histories = pd.read_csv(tmp_path / f"out/{row['job']}/history.csv").groupby("run")["best_mean_distance"]
        spent = size + bred * histories.apply(np.argmin).to_numpy()[succeeded]
        if succeeded.any():
            assert row["evaluations_to_target"] == pytest.approx(spent.mean())
            wasted = row["evaluations"] * (1 - succeeded.mean())
            assert row["expected_evaluations"] == pytest.approx((spent.sum() + wasted) / succeeded.sum())
    assert summary["success_rate"].nunique() > 1

    tests = pd.read_csv(tmp_path / "out/comparisons.csv")
    pairs = [(one, other) for one in range(4) for other in range(one + 1, 4)]
    raw = [mannwhitneyu(samples[one], samples[other]).pvalue for one, other in pairs]
    wins = [np.mean(np.sign(samples[other][:, None] - samples[one]) + 1) / 2 for one, other in pairs]
    assert tests["p_value"].tolist() == pytest.approx(holm(raw)) and tests["first_wins"].tolist() == pytest.approx(wins)
    leader = summary["mean_objective"].argmin()
    against_leader = [p_value for pair, p_value in zip(pairs, holm(raw), strict=True) if leader in pair]
    assert summary["p_value"].dropna().tolist() == pytest.approx(against_leader)
    assert "Success is reaching the optimum, 472,606.776209" in printed
    assert (tmp_path / "out/convergence.png").read_bytes().startswith(b"\x89PNG")


def test_runs_that_all_miss_the_optimum_do_not_succeed_and_other_problems_are_not_compared(run, tmp_path):
    sweep = "p=10,20", "search.generations=0,1", "seed=0,1"
    printed = run("-m", "experiment=cge_p20", *sweep, "runs=3", "report=false", OUT).stdout
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    assert not summary["success_rate"].any() and summary["evaluations_to_target"].isna().all()
    assert summary.groupby("p")["target"].nunique().tolist() == [1, 1] and summary["target"].nunique() == 2
    assert len(pd.read_csv(tmp_path / "out/comparisons.csv")) == 2
    # Seeds 0 and 1 with three runs each are four different runs.
    assert [line.split()[2] for line in printed.splitlines() if line.endswith("best")] == ["4", "4"]


def test_a_run_that_never_serves_all_demand_is_not_credited_with_the_fallback(run, tmp_path):
    keys = "constraints.max_distance=330", "p=7", "runs=4", "search.generations=0", "search.population_size=4"
    printed = run("-m", "experiment=cge_p20", "search=cge,ga", *keys, OUT).stdout
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    assert np.isfinite(summary["objective"]).all() and np.isinf(summary["median_objective"]).all()
    assert not summary["success_rate"].any() and "4 of 4 runs never served all demand" in printed


def test_a_sweep_over_seeds_alone_is_pooled_and_a_budget_replaces_only_the_default_generations(run, tmp_path):
    keys = "runs=3", "search.population_size=4", "max_evaluations=4000", "report=false"
    run("-m", "experiment=cge_p20", "seed=0,1,2", *keys, OUT)
    [pooled] = pd.read_csv(tmp_path / "out/pooled.csv").to_dict("records")
    distinct = [*objectives(tmp_path / "out/0"), *objectives(tmp_path / "out/2")[1:]]
    assert pooled["runs"] == 5 and pooled["mean_objective"] == pytest.approx(np.mean(distinct))
    assert not (tmp_path / "out/comparisons.csv").exists()
    assert set(pd.read_csv(tmp_path / "out/summary.csv")["evaluations"]) == {3 * 4000}
    assert "9,012 evaluations" in run("experiment=cge_p20", "search.generations=1500", *keys).stdout
