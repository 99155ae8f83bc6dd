import csv
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gpuge
from gpuge.reporting.summary import printable

NAMES = ["<b>bold</b>", "$x_{$", "=1+1", "عمان [red]"]


def written(problem, folder, **settings):
    gpuge.solve(problem, **settings).save(folder, command="python -m gpuge <p>")
    return (folder / "report.html").read_text("utf-8")


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_tables_say_who_is_served_by_which_site(tmp_path):
    costs = [[1, 9, 9], [4, 9, 9], [9, 2, 9], [np.nan, np.nan, 1]]
    page = written(gpuge.Problem.from_matrix(costs, p=2, weights=[2, 1, 5, 0], site_ids="ABC"), tmp_path)
    assert [list(row.values()) for row in rows(tmp_path / "sites.csv")] == [
        ["A", "3.0", "2", "2.0", "4.0", "C", "21.0", "4.625"],
        ["B", "5.0", "1", "2.0", "2.0", "C", "35.0", "6.375"],
    ]
    assignments = [(row["demand"], row["site"], row["distance"]) for row in rows(tmp_path / "assignments.csv")]
    assert assignments == [("1", "A", "1.0"), ("2", "A", "4.0"), ("3", "B", "2.0"), ("4", "", "")]
    assert "proven optimal" in page and "There is no map" in page and not list(tmp_path.glob("*.geojson"))


def test_names_stay_text(tmp_path):
    frame = pd.DataFrame({"name": NAMES, "lat": [1, 2, 3, 4], "lon": [179, 179.5, -179.5, -179]})
    page = written(gpuge.read(frame, p=4), tmp_path)
    assert "<b>" not in page and "&lt;b&gt;bold" in page and "$x_{$" in page and "gpuge &lt;p&gt;" in page
    assert [row["site"] for row in rows(tmp_path / "assignments.csv")] == [*NAMES[:2], "'=1+1", NAMES[3]]
    features = json.loads((tmp_path / "sites.geojson").read_bytes())["features"]
    assert [feature["properties"]["site"] for feature in features] == NAMES
    assert features[1]["geometry"]["coordinates"] == [179.5, 2]
    assert printable("a\x1b[31m\n") == r"a\x1b[31m\n"


def test_the_workbook_has_the_tables_of_the_csv_files_and_its_text_is_text(tmp_path):
    names = ["007", "=1+1", "<r>&</r>", "http://a.invalid/", "عمان"]
    frame = pd.DataFrame({"name": names, "x": [0, 300, 900, 5000, 5400], "y": 0, "population": [1, 5, 1, 1, 2]})
    written(gpuge.read(frame, p=2), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert book.sheetnames == ["sites", "assignments", "summary"]
    assert list(book["assignments"].values) == [
        ("demand", "site", "distance", "weight", "x", "y"),
        ("007", "=1+1", 300, 1, 0, 0),
        ("=1+1", "=1+1", 0, 5, 300, 0),
        ("<r>&</r>", "=1+1", 600, 1, 900, 0),
        ("http://a.invalid/", "عمان", 400, 1, 5000, 0),
        ("عمان", "عمان", 0, 2, 5400, 0),
    ]
    assert {(cell.data_type, cell.hyperlink) for cell in book["assignments"]["A"]} == {("s", None)}
    assert next(book["sites"].values) == tuple(rows(tmp_path / "sites.csv")[0])
    assert ("quality", "proven optimal") in book["summary"].values


def test_a_table_too_long_for_a_sheet_goes_on_in_another(tmp_path, monkeypatch):
    monkeypatch.setattr("gpuge.reporting.workbook._ROWS_PER_SHEET", 30)
    written(gpuge.Problem.from_matrix(np.arange(70.0).reshape(-1, 1), p=1), tmp_path)
    sheets = pd.read_excel(
        tmp_path / "result.xlsx", ["assignments", "assignments 2", "assignments 3"], engine="calamine"
    )
    assert pd.concat(sheets).distance.tolist() == list(range(70))


def test_an_input_is_never_overwritten(write, tmp_path):
    text = "id,x,y\nA,0,0\nB,500,0\n"
    result = gpuge.solve(gpuge.read(write("sites.csv", text), p=1))
    with pytest.raises(gpuge.InputError, match="would be overwritten"):
        result.save(tmp_path)
    assert (tmp_path / "sites.csv").read_text() == text


@pytest.mark.parametrize("count", [1, 200_000])
def test_the_page_is_small_at_any_size_whatever_the_names(tmp_path, count):
    rng = np.random.default_rng(0)
    points = rng.normal(0, 1000, (count, 2))
    ids = [rng.bytes(16).hex() for _ in range(count)]
    problem = gpuge.Problem.from_points(points, points[:30], p=min(count, 12), metric="euclidean", demand_ids=ids)
    gpuge.solve(problem, generations=0).save(tmp_path, workbook=False)
    page = (tmp_path / "report.html").read_bytes()
    assert b'id="map"' in page and len(page) < 8e6


def test_a_convergence_plot_that_shows_nothing_is_left_out(tmp_path):
    problem = gpuge.Problem.from_matrix(np.random.default_rng(0).random((30, 20)), p=5)
    assert "Convergence" in written(problem, tmp_path, search="cge", generations=30)
    assert "Convergence" not in written(problem.changed(p=20), tmp_path, search="cge", generations=30)


@pytest.mark.parametrize("address", ["tiles.example", "https://tiles.invalid/{z}/{x}", "javascript:{z}/{x}/{y}"])
def test_a_bad_tile_address_is_refused_before_anything_is_written(tmp_path, address):
    with pytest.raises(gpuge.InputError, match="give an address like"):
        gpuge.solve(gpuge.Problem.from_matrix([[1]], p=1)).save(tmp_path / "job", tiles=address)
    assert not list(tmp_path.iterdir())
