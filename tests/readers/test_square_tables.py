"""Tables between the same places, whose diagonal or other half may be absent."""

import numpy as np
import pandas as pd
import pytest

import gpuge
from tests.readers.keys import as_dict, readings
from tests.readers.towns import BETWEEN, CHART, DEMAND, PEOPLE, TOWNS, truth, with_cells, with_row

LOWER = np.tri(8, dtype=bool)
DIAGONAL = np.eye(8, dtype=bool)
FULL = truth(BETWEEN, PEOPLE, sites=TOWNS)


def pairs(rows, columns, names=TOWNS):
    return pd.DataFrame({"a": np.array(names)[rows], "b": np.array(names)[columns], "km": BETWEEN[rows, columns]})


def each_pair_once():
    rows, columns = np.triu_indices(8, 1)
    swapped = np.random.default_rng(0).random(len(rows)) < 0.5
    return pairs(np.where(swapped, columns, rows), np.where(swapped, rows, columns))


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (CHART.mask(DIAGONAL), "serves itself"),
        (CHART.astype(object).mask(DIAGONAL, "-"), "serves itself"),
        (CHART.where(LOWER), "mirror image"),
        (CHART.astype(object).mask(LOWER, "x"), "mirror image"),
        (CHART.where(LOWER, 0), "holds only zeros"),
        (CHART.where(LOWER & ~DIAGONAL).iloc[1:, :-1], "mirror image"),
        ("\n".join(line.rstrip(",") for line in CHART.where(LOWER).to_csv().splitlines()), "mirror image"),
        (pairs(*np.nonzero(~DIAGONAL)), "serves itself"),
        (pairs(*np.triu_indices(8, 1)), "mirror image"),
        (each_pair_once(), "mirror image"),
    ],
)
def test_a_chart_is_completed_and_says_so(read, table, note):
    problem = read(table, demand=DEMAND)
    assert as_dict(problem) == FULL and note in " ".join(problem.notes)


def test_scattered_gaps_still_mean_no_route(read):
    costs = BETWEEN.copy()
    costs[[2, 5], [6, 1]] = np.inf
    assert as_dict(read(with_cells(CHART.mask(DIAGONAL), "", (2, 6), (5, 1)))) == truth(costs, sites=TOWNS)
    triangle = with_cells(CHART.where(LOWER), "", (6, 2), (5, 1))
    assert as_dict(read(triangle)) == truth(np.maximum(costs, costs.T), sites=TOWNS)


def test_sites_among_the_demand_serve_themselves(read):
    assert as_dict(read(CHART.mask(DIAGONAL).iloc[:, [1, 4]])) == truth(BETWEEN[:, [1, 4]], sites=["Brindle", "Elmsby"])


def test_numbered_places_are_the_same_only_if_the_gaps_show_it(read):
    table = pairs(*np.nonzero(~DIAGONAL), names=range(1, 9)).set_axis(["from", "to", "km"], axis=1)
    assert as_dict(read(table)) == truth(BETWEEN, demand=None, sites=None)
    unrelated = "id,1,2,3\n1,,4,7\n2,5,3,8\n3,6,9,2\n4,1,2,6\n"
    assert as_dict(read(unrelated))["1"][1]["1"] == np.inf


def test_names_that_r_has_changed(read):
    table = (
        CHART.mask(DIAGONAL)
        .set_axis(pd.Index(range(501, 509), name=""))
        .set_axis([f"X{n}" for n in range(501, 509)], axis=1)
    )
    assert (read(table).costs.matrix == BETWEEN).all()


def test_doubtful_charts_are_asked_about(ask):
    short = [town[:3] for town in TOWNS]
    problems = ask("different names", CHART.where(LOWER).set_axis(short, axis=1))
    assert problems == [truth(BETWEEN, sites=short), truth(np.where(LOWER, BETWEEN, np.inf), sites=short)]
    both_ways, one_way = ask("no pair of its places both ways", "town,A,B\nA,0,\nB,5,0\n")
    assert (both_ways["A"][1]["B"], one_way["A"][1]["B"]) == (5, np.inf)


def test_keys_turn_completion_off(read):
    assert np.isinf(read(CHART.mask(DIAGONAL), "problem.same_places=false").costs.matrix).sum() == 8
    assert np.isinf(read(CHART.where(LOWER), "problem.mirror=false").costs.matrix).sum() == 28


def test_a_place_is_left_out_after_its_costs_are_mirrored(read):
    problem = read(CHART.where(LOWER), "problem.ignore_columns=Dunlow", demand=DEMAND)
    assert as_dict(problem) == truth(np.delete(BETWEEN, 3, axis=1), PEOPLE, sites=np.delete(TOWNS, 3))


@pytest.mark.parametrize(("name", "n_readings"), [("Total", 1), ("Summe", 2)])
def test_a_total_does_not_transpose_an_asymmetric_chart(job, name, n_readings):
    uphill = BETWEEN + 5 * (LOWER & ~DIAGONAL)
    table = with_row(pd.DataFrame(uphill, CHART.index, TOWNS), name, uphill.sum(axis=0))
    problems = list(map(as_dict, readings(*job(table, demand=DEMAND))))
    assert problems[0] == truth(uphill, PEOPLE, sites=TOWNS) and len(problems) == n_readings


def test_an_array_from_python_means_what_it_holds():
    costs = np.where(DIAGONAL, np.inf, BETWEEN)
    for problem in gpuge.Problem.from_matrix(costs, p=2), gpuge.read(costs, p=2):
        assert (problem.costs.matrix == costs).all()


def test_a_place_that_is_spelt_in_two_ways(read):
    problem = read(CHART.where(LOWER & ~DIAGONAL).rename(columns={"Corvale": "Corval"}))
    assert (problem.costs.matrix == BETWEEN).all() and "'Corvale', 'Corval' are taken as one" in problem.notes[-1]


@pytest.mark.parametrize(("rows", "columns"), [([0, 1], [1, 2]), ([0, 1, 2], [0]), ([0, 1, 2, 3], [2, 3])])
def test_a_small_table_between_overlapping_places_is_no_triangle(read, rows, columns):
    table = CHART.iloc[rows, columns]
    assert as_dict(read(table)) == truth(table.to_numpy(), None, table.index, table.columns)
