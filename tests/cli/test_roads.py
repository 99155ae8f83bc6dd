import json

import pandas as pd
import pytest

import gpuge
from tests.roads.maps import degrees, osm
from tests.tools import need

CREDIT = "OpenStreetMap contributors"


@pytest.fixture
def job(write):
    need("osmium")
    write("a map.osm", osm({1: (0, 0), 2: (10, 0)}, ([1, 2], "highway=primary, maxspeed=75")))
    homes = pd.DataFrame(degrees((0, 0), (1, 0), (4, 0), (9, 0)), columns=["lon", "lat"])
    write("homes.csv", homes.to_csv(index=False))
    return "problem=points", "problem.demand=homes.csv", "problem.roads=a map.osm"


def test_every_output_has_the_unit_and_the_credit(run, job, tmp_path):
    printed = run(*job, "p=2", "goal=center", "alternatives=1", "problem.save_costs=t.csv", "hydra.run.dir=out").stdout
    assert " min at the longest" in printed and "snapped to the nearest road" in printed and CREDIT in printed
    result = gpuge.load_result(tmp_path / "out")
    folder = tmp_path / "out"
    assert result.objective == pytest.approx(3, rel=1e-4) and result.unit == "min" and CREDIT in result.credit
    for name in "sites", "assignments", "alternatives":
        assert set(pd.read_csv(folder / f"{name}.csv").unit) == {"min"}
    assert CREDIT in json.loads((folder / "sites.geojson").read_bytes())["attribution"]
    page = (folder / "report.html").read_text("utf-8")
    assert CREDIT in page and "Mean distance (min)" in page
    assert pd.read_csv(tmp_path / "t.csv", index_col=0).iloc[0].tolist() == pytest.approx([0, 1, 4, 9], rel=1e-4)


def test_a_sweep_routes_once(run, job, tmp_path):
    printed = run("-m", *job, "p=1,2", "report=false", "hydra.sweep.dir=out", GPUGE_CACHE_DIR="cache").stdout
    assert "best distance (min)" in printed and set(pd.read_csv(tmp_path / "out/summary.csv").unit) == {"min"}
    assert sorted(path.name.split("-")[0] for path in tmp_path.glob("cache/*/*.npz")) == ["network", "snapped", "table"]
