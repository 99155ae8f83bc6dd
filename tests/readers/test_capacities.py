import numpy as np
import pytest

import gpuge
from tests.readers import keys
from tests.tools import need

HOMES = "id,x,y,population,pupils\nh1,0,0,40,4\nh2,900,0,30,3\nh3,0,700,20,0\n"
TIMES = "home,A,B,C\nh3,1,2,3\nh1,4,5,6\nh2,7,8,9\n"
SEATS = "problem.columns.capacity=seats"
PUPILS = "problem.columns.load=pupils"


def schools(a="50", b="", c="0"):
    return f"id,x,y,seats\nC,800,100,{c}\nA,10,10,{a}\nB,50,600,{b}\n"


def amounts(problem):
    """Return each site's capacity, and each demand point's weight and load, by ID."""
    capacities = problem.capacities
    by_site = {problem.sites.id(site): capacity for site, capacity in enumerate(capacities.capacity)}
    by_point = {problem.demand.id(point): (problem.weights[point], load) for point, load in enumerate(capacities.load)}
    return by_site, by_point


@pytest.mark.parametrize("costs", [None, TIMES], ids=["points", "matrix"])
def test_each_amount_goes_with_its_own_row(read, costs):
    problem = read(costs, SEATS, PUPILS, demand=HOMES, sites=schools())
    assert amounts(problem) == ({"A": 50, "B": np.inf, "C": 0}, {"h1": (40, 4), "h2": (30, 3), "h3": (20, 0)})


def test_the_load_is_the_weight_unless_a_column_is_named(read):
    for words in [], ["problem.columns.load=population"]:
        assert amounts(read(None, SEATS, *words, demand=HOMES, sites=schools()))[1]["h2"] == (30, 30)


def test_one_table_can_hold_both_amounts_and_neither_becomes_the_weight(read):
    problem = read(None, SEATS, PUPILS, demand="id,x,y,seats,pupils\nA,0,0,9,4\nB,900,0,,3\n")
    assert amounts(problem) == ({"A": 9, "B": np.inf}, {"A": (1, 4), "B": (1, 3)})


def test_a_column_that_looks_like_a_capacity_is_pointed_out_and_not_applied(read):
    problem = read(demand=HOMES, sites=schools())
    assert problem.capacities is None
    assert any(f"'seats' looks like a capacity, and is not applied; set {SEATS}" in note for note in problem.notes)


def test_capacities_are_read_as_other_amounts_are(read):
    problem = read(None, SEATS, demand=HOMES, sites=schools('"1,200"', " ", '"2,500.5"'))
    assert amounts(problem)[0] == {"A": 1200, "B": np.inf, "C": 2500.5}


@pytest.mark.parametrize("cell", ["n/a", "#REF!", "NaN", "-", "full", "-1", "30-40"])
def test_only_an_empty_cell_means_no_limit(job, cell):
    with pytest.raises(gpuge.InputError, match=r"sites\.csv.*row 3, column 'seats'"):
        keys.read(*job(None, SEATS, demand=HOMES, sites=schools(a=cell)))


@pytest.mark.parametrize(
    ("costs", "word", "tables", "message"),
    [
        (None, "problem.columns.capacity=beds", {"demand": HOMES, "sites": schools()}, "beds"),
        (None, PUPILS, {"demand": HOMES.replace(",3\n", ",\n"), "sites": schools()}, "row 3, column 'pupils'"),
        (TIMES, SEATS, {"demand": HOMES}, "there is no sites table"),
        (TIMES, PUPILS, {"sites": schools()}, "there is no demand table"),
    ],
)
def test_a_missing_amount_is_named(job, costs, word, tables, message):
    with pytest.raises(gpuge.InputError, match=message):
        keys.read(*job(costs, word, **tables))


@pytest.mark.parametrize(("top", "left"), [(1, 1), (3, 27)])
def test_an_error_in_a_workbook_is_not_taken_for_an_empty_cell(tmp_path, write, top, left):
    book = need("openpyxl").Workbook()
    sheet = book.create_sheet("schools")
    rows = (
        ["id", "x", "y", "seats", "beds"],
        ["A", 10, 10, 5, 9],
        ["B", 50, 600, "#N/A", 7],
        ["C", 800, 100, None, None],
    )
    for row, column in np.ndindex(4, 5):
        sheet.cell(top + row, left + column, rows[row][column])
    sites = tmp_path / "sites.xlsx"
    book.save(sites)
    homes = write("h.csv", HOMES)
    with pytest.raises(gpuge.InputError, match=f"row {top + 2}, column 'seats': the capacity is '#N/A'"):
        gpuge.Problem.from_points(homes, sites, p=1, columns={"capacity": "seats"})
    problem = gpuge.Problem.from_points(homes, sites, p=1, columns={"capacity": "beds"})
    assert problem.capacities.capacity.tolist() == [9, 7, np.inf]
