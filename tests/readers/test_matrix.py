"""A table of costs is joined by ID to its demand and sites, and its faults are named."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import gpuge
from tests.truth import instances, matrix_of, optimum

WIDE = "area,North,South\n007,1,4.5\n060750479.01,,2\n7,3,inf\n"
TRANSPOSED = ",7,007,060750479.01\nSouth,NA,4.5,2\nNorth,3,1,\n"
LONG = "minutes,b,a\n2,South,060750479.01\n1,North,007\n4.5,South,007\n3,North,7\n"
DEMAND = "id,people\n7,30\n060750479.01,20\n007,10\n"
EXPECTED = {"007": (10, 1, 4.5), "060750479.01": (20, np.inf, 2), "7": (30, 3, np.inf)}


def by_id(problem):
    """Return each demand point's weight and its costs to North and South, by its ID."""
    costs = matrix_of(problem)[:, [list(problem.sites.ids).index(name) for name in ("North", "South")]]
    return {name: (weight, *row) for name, weight, row in zip(problem.demand.ids, problem.weights, costs, strict=True)}


@pytest.mark.parametrize(
    "costs", [WIDE, TRANSPOSED, LONG, "Times\n" + WIDE.replace(",", ";").replace("4.5", "4,5"), LONG.replace(",", "\t")]
)
def test_every_layout_is_joined_by_id(write, costs):
    assert by_id(gpuge.read(write("c.csv", costs), demand=write("d.csv", DEMAND), p=2)) == EXPECTED


def test_without_a_demand_table_weights_are_one(write):
    for costs in WIDE, LONG.replace("b,a", "destination,origin"):
        assert by_id(gpuge.read(write("c.csv", costs), p=2)) == {key: (1, *row[1:]) for key, row in EXPECTED.items()}


def test_a_square_long_table_goes_by_its_names(write):
    costs = write("c.csv", "to,from,cost\n1,1,0\n2,1,5\n1,2,7\n2,2,0\n")
    problem = gpuge.read(costs, demand=write("d.csv", "id,weight\n2,3\n1,1\n"), p=1)
    assert (matrix_of(problem).tolist(), problem.weights.tolist()) == ([[0, 5], [7, 0]], [1, 3])


def test_a_weight_inside_the_cost_table_is_no_site_and_is_not_passed_over(write):
    path = write("c.csv", "area,demand,A,B\nx,5,1,2\ny,6,3,4\n")
    assert any("'demand' is not used as the weight" in note for note in gpuge.read(path, p=1).notes)
    problem = gpuge.read(path, p=1, columns={"weight": "demand"})
    assert (list(problem.sites.ids), problem.weights.tolist()) == (["A", "B"], [5, 6])


def test_frames_keep_their_labels():
    frame = pd.DataFrame([row[1:] for row in EXPECTED.values()], list(EXPECTED), ["North", "South"])
    weights = pd.Series({"7": 30, "007": 10, "060750479.01": 20})
    for given_weights in weights, weights.to_frame("weight"), [10, 20, 30]:
        assert by_id(gpuge.Problem.from_matrix(frame, p=2, weights=given_weights)) == EXPECTED
    plain = gpuge.Problem.from_matrix(pd.DataFrame([[1, 2, 3], [1, 2, 4], [1, 2, 9], [1, 2, 0]]), p=1)
    assert (matrix_of(plain).shape, list(plain.sites.ids)) == ((4, 3), ["0", "1", "2"])


def test_npy_rows_are_numbered_from_one(write, tmp_path):
    np.save(tmp_path / "c.npy", np.array([[1, 2], [4, np.nan]]))
    problem = gpuge.read(tmp_path / "c.npy", demand=write("d.csv", "id,weight\n2,20\n1,10\n"), p=1)
    assert gpuge.solve(problem).objective == 90
    with pytest.raises(gpuge.InputError, match=r"c\.npy: not a whole"):
        gpuge.read(write("c.npy", (tmp_path / "c.npy").read_bytes()[:-4]), p=1)


@pytest.mark.parametrize(
    ("costs", "demand", "message"),
    [
        (WIDE, DEMAND.replace("007", "07"), r"only c.csv has '007'; only .*d.csv has '07'"),
        (WIDE + "7,1,1\n", DEMAND, "row 5, column 'area': duplicate ID '7'"),
        (WIDE, DEMAND + "7,1\n", "duplicate ID '7'"),
        (LONG + "9,North,7\n", DEMAND, "row 6.*duplicate pair '7' and 'North', also in row 5"),
        (WIDE.replace("4.5", "-4"), DEMAND, "row 2, column 'South': the cost is negative"),
        (WIDE.replace("4.5", "far"), DEMAND, "row 2, column 'South': the cost 'far' is not a number"),
        (WIDE.replace(",,2", ",,"), DEMAND, "no allowed site has a route to demand '060750479.01'"),
        (LONG, None, "it could be 'b', 'a'; set problem.columns.from_demand"),
        ("1,2\n3,4\n", None, "add a header"),
        ("Site 1,Site 2\n3,4\n5,6\n", None, "add a first column of IDs"),
    ],
)
def test_faults_are_named(write, costs, demand, message):
    with pytest.raises(gpuge.InputError, match=message):
        gpuge.read(write("c.csv", costs), demand=demand and write("d.csv", demand), p=2)


@given(instances(max_demand=12, max_sites=8))
def test_no_route_is_avoided_or_named(instance):
    costs, weights, p = instance
    costs[:, 1:][np.random.default_rng(p).random(costs[:, 1:].shape) < 0.5] = np.inf
    costs = np.array([np.roll(row, shift) for shift, row in enumerate(costs)])
    truth = optimum(costs[weights > 0], weights[weights > 0], p)
    problem = gpuge.Problem.from_matrix(np.where(costs < np.inf, costs, np.nan), p=p, weights=weights)
    if truth < np.inf:
        result = gpuge.solve(problem)
        assert result.lower_bound <= truth <= result.objective <= truth * (1 + 1e-9)
    else:
        with pytest.raises(gpuge.InfeasibleError, match=r"proven impossible.* leaves '\d+'.* unserved"):
            gpuge.solve(problem)


@pytest.mark.parametrize("with_sites", [True, False])
@pytest.mark.parametrize(
    ("p", "objective", "stores"),
    [(4, 2848268129.7145, [2, 11, 12, 15]), (8, 2054687610.6382, [2, 3, 7, 11, 12, 14, 15, 18])],
)
def test_san_francisco(data, with_sites, p, objective, stores):
    costs, demand, sites = (data / f"san_francisco/{name}.csv" for name in ("road_distances", "tracts", "stores"))
    with pytest.raises(gpuge.InputError, match=r"'POP2000'.*problem\.columns\.weight"):
        gpuge.read(costs, demand=demand, p=p)
    if not with_sites:
        sites = None
    problem = gpuge.read(costs, demand=demand, sites=sites, p=p, columns={"weight": "POP2000"})
    result = gpuge.solve(problem)
    assert result.objective == pytest.approx(objective, abs=1e-4)
    assert set(result.sites) == {f"Store_{k}" for k in stores}


def test_brighton(data):
    costs, demand, sites = (data / "brighton" / name for name in ("driving_times.csv", "demand.csv", "sites.geojson"))
    result = gpuge.solve(gpuge.read(costs, demand=demand, sites=sites, p=3))
    assert result.objective == pytest.approx(106219187.05, abs=0.005) and result.sites == ["Site 3", "Site 4", "Site 5"]


def test_ids_may_stand_anywhere_and_remarks_are_no_site(write):
    costs = "South,North,area,Remarks\n4.5,1,007,ok\n2,,060750479.01,ok\n,3,7,\n"
    problem = gpuge.read(write("c.csv", costs), demand=write("d.csv", DEMAND), p=2)
    assert by_id(problem) == EXPECTED and any("'Remarks' not taken as sites" in note for note in problem.notes)


def test_a_misspelt_site_in_a_long_table_is_pointed_out(write):
    problem = gpuge.read(write("c.csv", LONG.replace("3,North", "3,NORTH")), demand=write("d.csv", DEMAND), p=2)
    assert any("'North' and 'NORTH'" in note for note in problem.notes)
