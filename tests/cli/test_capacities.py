import json

import pandas as pd

import gpuge

HOMES = "id,lat,lon,population\nh1,50,0,4\nh2,50,0.2,3\nh3,50,0.01,2\nh4,50,0.5,1\n"
SCHOOLS = "id,lat,lon,seats\nA,50,0,7\nB,50,0.5,\nC,51,0,9\n"
JOB = ["problem=points", "problem.demand=homes.csv", "problem.sites=schools.csv", "p=2"]
SEATS = "problem.columns.capacity=seats"


def test_a_split_job_writes_its_flows_everywhere_and_resumes_with_them(run, write, tmp_path):
    write("homes.csv", HOMES)
    write("schools.csv", SCHOOLS)
    printed = run(*JOB, SEATS, "constraints.split=true", "baseline=[A,C]", "hydra.run.dir=job").stdout
    assert "20.0% (2) of demand does not go to its nearest site" in " ".join(printed.split())
    sites = pd.read_csv(tmp_path / "job/sites.csv").round(9)
    trips = pd.read_csv(tmp_path / "job/assignments.csv").round(9)
    assert sites[["load", "capacity", "use"]].fillna(-1).values.tolist() == [[7, 7, 1], [3, -1, -1]]
    assert trips[trips.demand == "h2"][["site", "load", "nearest"]].values.tolist() == [["A", 1, "yes"], ["B", 2, "no"]]
    assert len(json.loads((tmp_path / "job/assignments.geojson").read_text())["features"]) == 5
    assert "100% of the room is used" in (tmp_path / "job/report.html").read_text("utf-8")
    run("resume=job", "report=false", "hydra.run.dir=again")
    for result in map(gpuge.load_result, (tmp_path / "job", tmp_path / "again")):
        assert result.assignment.tolist() == [0, 1, 0, 1] and result.flows.demand.tolist() == [0, 1, 1, 2, 3]


def test_a_sweep_over_the_capacity_lists_what_is_impossible(run, write, tmp_path):
    write("homes.csv", HOMES)
    write("schools.csv", SCHOOLS)
    run("-m", *JOB, "constraints.capacity=4,7,9", "report=false", "hydra.sweep.dir=sweep", status=1)
    summary = pd.read_csv(tmp_path / "sweep/summary.csv")
    assert "the total load is 10" in summary.error[0] and summary.objective[1] > summary.objective[2]


def test_a_number_and_a_column_are_not_both_taken(run, write):
    write("homes.csv", HOMES)
    write("schools.csv", SCHOOLS)
    [line] = run(*JOB, SEATS, "constraints.capacity=9", status=1).stderr.splitlines()
    assert "are both set" in line
