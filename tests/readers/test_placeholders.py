"""Numbers that stand for missing data, among costs, coordinates and weights."""

import numpy as np
import pytest

import gpuge
from gpuge.problem.outliers import dominant_outliers
from tests.readers.keys import as_dict
from tests.readers.towns import (
    BETWEEN,
    CHART,
    COLUMNS,
    COSTS,
    DEMAND,
    LAT,
    LON,
    LONG,
    PEOPLE,
    POINTS,
    SITES,
    TOWNS,
    WIDE,
    located,
    truth,
    warnings_of,
    with_cells,
)

GAPS = (2, 1), (5, 3)
GAPPED = truth(with_cells(WIDE, np.inf, *GAPS).to_numpy(float))


@pytest.mark.parametrize("value", ["999", "9999", "99999.9", "2147483647", "1000000", "3.4028235e+38", "3.4e+38"])
def test_a_large_placeholder_is_pointed_out(read, value):
    table = with_cells(WIDE, value, *GAPS)
    assert f"from 'Corvale' to 'Mill Lane' is {value}, which looks like a placeholder" in warnings_of(read(table))
    assert as_dict(read(table, f"problem.no_route={value}")) == GAPPED
    assert not read(table, "problem.no_route=none").reading.warnings


def test_a_placeholder_below_true_costs_is_pointed_out(read):
    assert "is 9999, which" in warnings_of(read(with_cells(WIDE * 431, 9999, (0, 0), *GAPS)))


@pytest.mark.parametrize("value", ["-1", "-999", "unreachable", "-", "1e+200"])
def test_what_is_no_cost_stops_the_job(ask, value):
    assert ask("Mill Lane.* no route", with_cells(WIDE, value, *GAPS))[0] == GAPPED


@pytest.mark.parametrize("value", ["#DIV/0!", "#N/A", "<Null>", "NaN", "inf", ""])
def test_what_is_missing_means_no_route(read, value):
    assert as_dict(read(with_cells(WIDE, value, *GAPS))) == GAPPED


@pytest.mark.parametrize("value", [9999, 3.4028235e38, -1])
def test_demand_with_nothing_but_placeholders_can_be_left_out(ask, value):
    table = with_cells(WIDE, value, *((4, column) for column in range(4)))
    expected = truth(np.delete(COSTS, 4, axis=0), np.delete(PEOPLE, 4), np.delete(TOWNS, 4))
    assert ask("Elmsby", table, demand=DEMAND)[0] == expected


def test_placeholders_on_a_diagonal(ask):
    assert ask("its diagonal", CHART.mask(np.eye(8, dtype=bool), 9999))[0] == truth(BETWEEN, sites=TOWNS)


def test_zeros(ask, read):
    table = LONG.assign(minutes=np.where(COLUMNS == 3, 0, LONG.minutes))
    assert ask("every cost to 'Pier Head' is 0", table) == [
        truth(COSTS[:, :3], sites=SITES[:3]),
        truth(COSTS * [1, 1, 1, 0]),
    ]
    assert "every cost from 'Dunlow' is 0" in warnings_of(read(WIDE.mul([1, 1, 1, 0, 1, 1, 1, 1], axis=0)))
    assert "set problem.no_route='[0]'" in warnings_of(read(with_cells(WIDE, 0, (0, 1), (3, 1), (5, 1))))


def test_an_array_file_has_the_same_keys(tmp_path):
    np.save(tmp_path / "c.npy", with_cells(WIDE, -1, *GAPS).to_numpy(np.float32))
    with pytest.raises(gpuge.InputError, match=r"c\.npy: costs\[2, 1\] is negative.*problem\.no_route='\[-1\]'"):
        gpuge.read(tmp_path / "c.npy", p=1)
    matrix = gpuge.read(tmp_path / "c.npy", p=1, no_route=-1).costs.matrix
    assert matrix.dtype == np.float32 and np.argwhere(np.isinf(matrix)).tolist() == [[2, 1], [5, 3]]


def test_failed_geocodes(ask, read):
    failed = np.arange(8) % 3 == 0
    table = POINTS.assign(lat=LAT * ~failed, lon=LON * ~failed)
    without, kept = ask("'Ashmere', 'Dunlow', 'Glenmoor' are at 0, 0", demand=table)
    assert without == located(~failed) and len(kept) == 8
    assert "'B' is at 0, 0" in warnings_of(read(demand=POINTS, sites="name,lat,lon\nA,44.5,-93.1\nB,0,0\n"))
    assert "are at 0, 0" in warnings_of(read(WIDE, demand=table))
    metres = DEMAND.assign(x=-5000 * LON * ~failed, y=1e5 * LAT * ~failed)
    assert "are at 0, 0" in warnings_of(read(demand=metres))
    assert not read(demand="name,lat,lon\nA,0,0\nB,0,1\nC,0,90\n").reading.warnings


def test_a_lost_sign_and_swapped_columns(ask, read):
    assert "'Dunlow' is over 25 times as far out" in warnings_of(read(demand=POINTS.replace(LON[3], -LON[3])))
    assert ask("the latitude is '-93.214'", demand=POINTS.rename(columns={"lat": "lon", "lon": "lat"})) == [located()]


def test_radians(ask):
    assert ask("radians", demand=POINTS.assign(lat=np.radians(LAT), lon=np.radians(LON)))[0] == located()


def test_a_placeholder_among_the_weights(read):
    assert "the weight of 'Dunlow' is 9999999" in warnings_of(read(demand=POINTS.replace(780, 9_999_999)))


def test_points_that_dominate_the_objective_are_named():
    costs = COSTS.astype(float)
    problem = gpuge.Problem.from_matrix(costs, 2, PEOPLE, demand_ids=TOWNS)
    assert dominant_outliers(problem, costs.min(axis=1)) is None
    costs[4] = 3.4e38
    with pytest.warns(gpuge.InputWarning, match=r"over 99\.9% of the objective comes from 'Elmsby' alone"):
        gpuge.solve(gpuge.Problem.from_matrix(costs, 2, PEOPLE, demand_ids=TOWNS))
    distances = np.r_[np.full(97, 10.0), 3000, 0, 2000]
    warning = dominant_outliers(gpuge.Problem.from_matrix(np.ones((100, 2)), 1), distances)
    assert warning.startswith("83.8% of the objective comes from '98', '100'")
