"""The cache, and `problem.save_costs`."""

import numpy as np
import pandas as pd
import pytest

import gpuge
from gpuge.storage.cache import cached
from tests.roads.maps import town
from tests.truth import matrix_of

EDGES, POINTS, COSTS = town(5)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUGE_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def costs(path, p=2, **keys):
    return matrix_of(gpuge.Problem.from_points(POINTS, p=p, roads=path, **keys))


def test_a_second_job_neither_reads_nor_routes(write, monkeypatch):
    costs(write("roads.csv", EDGES.to_csv(index=False)))
    for name in "readers.roads.prepared._read", "readers.roads.snap", "roads.router.fill_table":
        monkeypatch.setattr(f"gpuge.{name}", None)
    assert np.array_equal(costs(write("copy.csv", EDGES.to_csv(index=False)), p=3), COSTS)


def test_nothing_stale_is_used(write):
    path = write("roads.csv", EDGES.to_csv(index=False))
    assert np.array_equal(costs(path), COSTS)
    assert np.array_equal(costs(path, direction="from_site"), COSTS.T)
    assert np.array_equal(costs(path, road_units={"time": "hours"}), 60 * COSTS)
    assert np.array_equal(costs(path, sites=POINTS[3:9]), COSTS[:, 3:9])
    assert np.array_equal(
        costs(write("roads.csv", EDGES.assign(minutes=2 * EDGES.minutes).to_csv(index=False))), 2 * COSTS
    )


@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data[:200] + b"x" + data[201:]])
def test_a_damaged_cache_is_made_again(write, cache, damage):
    path = write("roads.csv", EDGES.to_csv(index=False))
    costs(path)
    files = list(cache.rglob("*.npz"))
    for file in files:
        file.write_bytes(damage(file.read_bytes()))
    assert len(files) == 3 and np.array_equal(costs(path), COSTS)


def test_a_cache_that_is_off_or_cannot_be_written(write, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    path = write("roads.csv", EDGES.to_csv(index=False))
    for setting in "none", str(path):
        monkeypatch.setenv("GPUGE_CACHE_DIR", setting)
        assert np.array_equal(costs(path), COSTS) and list(tmp_path.iterdir()) == [path]


def test_the_cache_keeps_to_its_size(cache, monkeypatch):
    monkeypatch.setattr("gpuge.storage.cache._MOST_BYTES", 30_000)
    for key in range(6):
        cached("table", str(key), lambda: {"costs": np.zeros(1000)})
    assert len(list(cache.rglob("*.npz"))) == 3 and (cache / "roads" / "table-5.npz").exists()


@pytest.mark.parametrize("name", ["costs.csv", "costs.parquet", "costs.npy"])
@pytest.mark.parametrize("ids", [None, ["007", "8", "9"], ["Z\u00fcrich, old", '"B"', "=C"]], ids=str)
@pytest.mark.parametrize("sites", [2, 3])
def test_saved_costs_read_back(tmp_path, name, ids, sites):
    names = ids or ["1", "2", "3"]
    a, b, c = names
    roads = pd.DataFrame({"from": [a, b], "to": [b, c], "minutes": [1 / 3, 2.5], "oneway": ["no", "-1"]})
    keys = {"demand_ids": ids, "site_ids": ids and ids[:sites], "roads": roads, "save_costs": tmp_path / name}
    problem = gpuge.Problem.from_points(POINTS[:3], POINTS[:sites], p=1, **keys)
    again = gpuge.read(tmp_path / name, format="matrix", p=1)
    assert np.array_equal(matrix_of(again), matrix_of(problem)) and np.isinf(matrix_of(again)).any() == (sites == 3)
    if name != "costs.npy":
        assert again.demand.all_ids(3) == names and again.sites.all_ids(sites) == names[:sites]


def test_saving_does_not_overwrite_an_input(write):
    path = write("roads.csv", EDGES.to_csv(index=False))
    with pytest.raises(gpuge.InputError, match=r"would overwrite problem\.roads"):
        costs(path, save_costs=path)
