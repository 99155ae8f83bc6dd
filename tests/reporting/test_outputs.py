import csv
import json
import re

import numpy as np
import pandas as pd
import pytest

import gpuge
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.page import write_page
from gpuge.reporting.summary import printable
from gpuge.reporting.tables import write_tables

NAMES = ["<b>bold</b>", "$x_{$", "=1+1", "عمان [red]"]


def written(problem, folder, **settings):
    result = gpuge.solve(problem, **settings)
    allocation = Allocation.of(problem, result.medians)
    write_tables(allocation, folder)
    write_page(allocation, result, "python -m gpuge <p>", folder)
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
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert [row["site"] for row in rows(tmp_path / "assignments.csv")] == [*NAMES[:2], "'=1+1", NAMES[3]]
    features = json.loads((tmp_path / "sites.geojson").read_bytes())["features"]
    assert [feature["properties"]["site"] for feature in features] == NAMES
    assert features[1]["geometry"]["coordinates"] == [179.5, 2]
    across = [float(x) for x in re.findall(r'cx="([\d.]+)"', page)]
    assert across == sorted(across)  # The date line does not tear the map.
    assert printable("a\x1b[31m\n") == r"a\x1b[31m\n"


@pytest.mark.parametrize("count", [1, 200_000])
def test_the_page_is_small_at_any_size(tmp_path, count):
    points = np.random.default_rng(0).normal(0, 1000, (count, 2))
    page = written(
        gpuge.Problem.from_points(points, points[:30], p=min(count, 12), metric="euclidean"), tmp_path, generations=0
    )
    assert "<svg" in page and len(page.encode()) < 5e6
