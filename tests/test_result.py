"""What a result offers in Python."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gpuge
from gpuge.example import copy_example
from gpuge.system.resources import resource_folder
from tests.tools import need

TOWN = resource_folder("examples")
COSTS = [[1, 9, 9], [4, 9, 9], [9, 2, 9], [np.nan, np.nan, 1]]


def town(**keys):
    return gpuge.read(TOWN / "homes.csv", sites=TOWN / "candidates.csv", p=3, **keys)


@pytest.fixture
def small():
    return gpuge.solve(gpuge.Problem.from_matrix(COSTS, p=2, weights=[2, 1, 5, 0], site_ids=["<b>", "B", "C"]))


def test_the_tables_say_who_is_served_by_which_site(small):
    sites = small.site_table()
    trips = small.assignment_table()
    assert type(sites) is pd.DataFrame and small.assignment.tolist() == [0, 0, 1, -1]
    assert sites[["site", "demand_served", "mean_distance"]].values.tolist() == [["<b>", 3, 2], ["B", 5, 2]]
    assert trips.site.tolist()[:3] == ["<b>", "<b>", "B"] and trips.iloc[3][["site", "distance"]].isna().all()
    assert (trips.distance * trips.weight).sum() == small.objective == 16


def test_places_give_geodataframes_with_the_columns_of_the_files(tmp_path):
    geopandas = need("geopandas")
    result = gpuge.solve(town(columns={"capacity": "capacity"}))
    result.save(tmp_path)
    for name, table in ("sites", result.site_table()), ("assignments", result.assignment_table()):
        stored = pd.read_csv(tmp_path / f"{name}.csv")
        assert isinstance(table, geopandas.GeoDataFrame) and table.crs == 4326
        pd.testing.assert_frame_equal(pd.DataFrame(table[stored.columns]), stored)
    assert table.geometry.x.tolist() == pd.read_csv(TOWN / "homes.csv").lon.tolist()


def test_a_missing_pandas_is_named_with_its_command(small, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(gpuge.InputError, match=r"need pandas.*pip install"):
        small.site_table()


def test_it_shows_its_objective_and_its_sites(small):
    assert "objective=16," in repr(small) and "sites=['<b>', 'B']" in repr(small)
    assert "proven optimal" in small._repr_html_() and "<td>&lt;b&gt;</td>" in small._repr_html_()
    assert "<b>" not in small._repr_html_()
    many = gpuge.solve(gpuge.Problem.from_matrix(1 - np.eye(40), p=40))
    assert "and 30 more" in repr(many) and many._repr_html_().count("<tr>") == 11


@pytest.mark.parametrize("by", ["site", "distance"])
def test_the_plot_has_each_site_where_it_is(by):
    result = gpuge.solve(town(roads=TOWN / "streets.csv"), goal=gpuge.Cover(radius=5))
    axes = result.plot(Figure().subplots(), by=by)
    axes.figure.draw_without_rendering()
    drawn = {own.get_label(): own.get_offsets() for own in axes.collections}
    expected = pd.read_csv(TOWN / "candidates.csv").iloc[result.medians].sort_values("lon")[["lon", "lat"]]
    assert np.array(sorted(drawn["chosen site"].tolist())) == pytest.approx(expected.values, abs=1e-6)
    assert len(drawn["uncovered demand"]) == (result.assignment_table()["distance"] > 5).sum() > 0
    assert sorted(text.get_text() for text in axes.texts) == sorted(result.sites)


def test_with_no_coordinates_the_plot_is_the_share_within_each_distance(small):
    (line,) = small.plot(Figure().subplots()).lines
    assert line.get_xydata().tolist() == [[0, 0], [1, 25], [2, 87.5], [4, 100]]


@pytest.mark.parametrize("keys", [{}, {"roads": TOWN / "streets.csv"}, {"columns": {"capacity": "capacity"}}])
def test_a_result_survives_saving_pickling_and_copying(tmp_path, keys):
    result = gpuge.solve(town(**keys), baseline=["Station"])
    result.save(tmp_path / "first")
    others = [gpuge.load_result(tmp_path / "first", town(**keys)), pickle.loads(pickle.dumps(result))]
    for other in [*others, copy.deepcopy(result)]:
        assert other.assignment.tolist() == result.assignment.tolist() and repr(other) == repr(result)
        other.save(tmp_path / "again")
        for name in "sites.csv", "assignments.csv", "result.json":
            assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()


def test_a_stored_result_needs_its_own_problem_for_tables(small, tmp_path):
    stored = gpuge.load_result(small.save(tmp_path))
    assert "objective=16," in stored._repr_html_()
    with pytest.raises(gpuge.InputError, match=r"load_result\(folder, problem\)"):
        stored.site_table()
    with pytest.raises(gpuge.InputError, match="other costs, weights or sites"):
        gpuge.load_result(tmp_path, gpuge.Problem.from_matrix(COSTS, p=2, weights=[1, 1, 5, 0]))


def test_save_writes_what_the_command_line_does(tmp_path, pytestconfig):
    job = ["problem=points", f"problem.demand={TOWN / 'homes.csv'}", f"problem.sites={TOWN / 'candidates.csv'}", "p=3"]
    command = [sys.executable, "-m", "gpuge", *job, f"hydra.run.dir={tmp_path / 'job'}"]
    subprocess.run(command, cwd=pytestconfig.rootpath, check=True, capture_output=True)
    saved = gpuge.solve(town()).save(tmp_path / "saved")
    names = {path.name for path in (tmp_path / "job").iterdir()} - {".hydra", "checkpoint.npz"}
    assert {path.name for path in saved.iterdir()} == names > {"result.xlsx", "report.html"}
    for name in "sites.csv", "assignments.csv", "sites.geojson":
        assert (saved / name).read_bytes() == (tmp_path / "job" / name).read_bytes()


def test_copying_the_example_keeps_edited_files(write, tmp_path):
    write("homes.csv", "mine")
    copy_example(tmp_path)
    assert (tmp_path / "homes.csv").read_text() == "mine"
    assert (tmp_path / "streets.csv").read_bytes() == (TOWN / "streets.csv").read_bytes()
