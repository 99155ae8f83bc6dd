"""Tables with a column for each place: which way round they are, and which rows and columns are no places."""

import numpy as np
import pandas as pd
import pytest

import gpuge
from tests.readers.keys import as_dict
from tests.readers.towns import COSTS, DEMAND, LONG, PEOPLE, SITES, TOWNS, WIDE, truth, warnings_of, with_row


def pivoted(**options):
    return LONG.pivot_table(index="origin", columns="destination", **{"values": "minutes"} | options)


SUBTOTALS = with_row(with_row(WIDE, "South Total", COSTS[4:].sum(axis=0)), "North Total", COSTS[:4].sum(axis=0), at=4)


@pytest.mark.parametrize(
    "table",
    [
        pivoted(margins=True),
        pivoted(values=["minutes"]),
        "Sum of minutes,Column Labels,,,,\n"
        + pivoted(margins=True, margins_name="Grand Total", aggfunc="sum").to_csv(),
        WIDE.assign(Min=COSTS.min(axis=1), Mean=COSTS.mean(axis=1), Nearest=np.array(SITES)[COSTS.argmin(axis=1)]),
        with_row(SUBTOTALS, "Grand Total", COSTS.sum(axis=0)),
        with_row(WIDE, "", COSTS.sum(axis=0)),
        WIDE.reset_index().to_csv(),
        WIDE.reset_index().rename_axis("id").to_csv() + "Total,,223,222,264,258\n",
        WIDE.assign(PLZ=55_000 + PEOPLE // 20, POINT_X=PEOPLE / 7, POINT_Y=PEOPLE / 9),
        WIDE.to_csv().replace("\n", "\n,min,min,min,min\n", 1),
    ],
)
@pytest.mark.parametrize(("demand", "weights"), [(None, None), (DEMAND, PEOPLE)])
def test_what_is_surely_no_place_is_left_out(read, table, demand, weights):
    problem = read(table, demand=demand)
    assert as_dict(problem) == truth(weights=weights) and not problem.reading.warnings


def test_a_summary_is_found_by_its_values_in_any_language(read):
    table = with_row(WIDE.assign(Kleinste=COSTS.min(axis=1)), "Summe", [*COSTS.sum(axis=0), None])
    problem = read(table)
    assert as_dict(problem) == truth()
    assert "'Kleinste' (12, 14, 11, ...) is left out, as it is the minimum" in warnings_of(problem)
    assert read(table, "problem.keep_columns=Kleinste").n_sites == 5


@pytest.mark.parametrize(("name", "summary"), [("Total", np.sum), ("Mittel", np.mean)])
def test_a_summary_of_a_large_table(read, name, summary):
    costs = np.random.default_rng(0).uniform(1, 90, (5000, 4)).round(1)
    table = pd.DataFrame(costs, pd.Index([f"H{row}" for row in range(5000)], name="id"), SITES)
    assert (read(with_row(table, name, summary(costs, axis=0).round(2))).costs.matrix == costs).all()


@pytest.mark.parametrize("column", [{"Einwohner": PEOPLE}, {"Pupils": PEOPLE // 100}, {"Anteil": PEOPLE / 20_000}])
def test_a_column_that_may_be_the_weights_is_asked_about(ask, column):
    ((name, values),) = column.items()
    as_site = truth(np.column_stack([COSTS, values]), sites=[*SITES, name])
    assert ask(f"whether column '{name}'", WIDE.assign(**column)) == [truth(weights=values), truth(), as_site]


@pytest.mark.parametrize(
    ("name", "values", "at"),
    [
        ("Plätze", [500, 3000, 800, 4500], 8),
        ("Nummer", [7, 8, 9, 10], 0),
        ("Average", PEOPLE @ COSTS / PEOPLE.sum(), 8),
    ],
)
def test_an_odd_row_is_asked_about_unless_the_demand_table_lacks_it(ask, read, name, values, at):
    table = with_row(WIDE, name, values, at)
    assert truth() in ask(f"whether row '{name}'", table)
    assert as_dict(read(table, demand=DEMAND)) == truth(weights=PEOPLE)


def test_a_transportation_tableau(ask):
    table = with_row(WIDE.T.rename_axis("depot").assign(Supply=[500, 600, 700, 800]), "Demand", [*PEOPLE, None])
    assert truth(weights=PEOPLE) in ask("whether its rows are demand or sites", table)


def test_few_rows_with_no_sign_of_what_they_are(read):
    table = WIDE.T.rename_axis("Standort")
    assert "set problem.rows=sites" in warnings_of(read(table))
    assert as_dict(read(table, "problem.rows=sites")) == truth()


def test_rows_without_ids(ask):
    table = WIDE.reset_index(drop=True)
    assert truth(weights=PEOPLE, demand=range(1, 9)) in ask("its first column, 'Kiln Yard'", table, demand=DEMAND)


def test_ids_of_several_columns(read, ask):
    codes = [(f"00{row // 4 + 1}", f"000{row % 4 + 1}00") for row in range(8)]
    census = pd.DataFrame(codes, columns=["COUNTYFP", "TRACTCE"]).assign(POPULATION=PEOPLE)
    ids = list(map("".join, codes))
    assert as_dict(read(WIDE.set_axis(pd.Index(ids, name="GEOID")), demand=census)) == truth(weights=PEOPLE, demand=ids)
    table = WIDE.set_axis(pd.MultiIndex.from_tuples(codes, names=["a", "b"]))
    assert truth(demand=ids) in ask("its layout", table.to_csv())


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame([[1, 2, 3], [4, 5, 6], [7, 8, 9]], list("abc"), list("ABC")),
        pd.DataFrame([[0, 5, 9], [5, 0, 4], [9, 4, 0]], [1, 2, 3], list("XYZ")),
        pd.DataFrame([[1, 2], [2, 1], [1, 1], [2, 2]], ["d1", "d2", "d3", "d4"], ["s1", "s2"]),
        pd.DataFrame({"West": range(10), "East": range(9, -1, -1)}, [f"p{row}" for row in range(10)]),
        pd.DataFrame([[x + y, 19 - x + y, 38 - x - y] for x in range(20) for y in range(20)], range(400), list("ABC")),
        WIDE.set_axis(["Max", "Long Lane", "Sugar Key", "People's Park"], axis=1),
        WIDE.set_axis([f"time_{letter}" for letter in "ABCD"], axis=1),
        WIDE.set_axis(["site_x", "site_y", "site_z", "Long Point"], axis=1),
        pd.DataFrame([[2, 7], [7, 2], [9, 8], [0, 1], [4, 8], [0, 2]], range(1, 7), [1, 2]),
        WIDE.set_axis([101, 102, 103, 104], axis=1),
        WIDE.assign(Remote=COSTS[:, 0] + 400, Twin=COSTS[:, 1]),
        WIDE.mul(PEOPLE, axis=0),
        WIDE.where(WIDE < 35, 1000),
        (WIDE > 30).astype(int).assign(Hub=0),
    ],
)
def test_true_places_that_look_odd_raise_no_question(read, table):
    assert as_dict(read(table.rename_axis("area"))) == truth(table.to_numpy(), None, table.index, table.columns)


def test_keys_leave_out_rows_and_columns_of_every_table(read):
    words = "problem.ignore_columns=[Pier Head]", "problem.ignore_rows=[Ashmere,costs:10]"
    problem = read(WIDE.to_csv() + "Source: the council\n", *words, demand=DEMAND, sites=pd.DataFrame({"id": SITES}))
    assert as_dict(problem) == truth(COSTS[1:, :3], PEOPLE[1:], TOWNS[1:], SITES[:3])
    assert "'row 10', 'Ashmere' not used (a key says so)" in " ".join(problem.notes)


@pytest.mark.parametrize("name", ["St Ann's", "a,b", "[x]", "null", "007", 'the "Hub"', "${x}", "back\\", "Zürich (2)"])
def test_an_offered_key_can_hold_any_name(ask, name):
    assert ask("whether column", WIDE.assign(**{name: PEOPLE}))[:2] == [truth(weights=PEOPLE), truth()]


def test_an_offered_list_keeps_what_the_user_listed(ask):
    table = WIDE.assign(A=PEOPLE, B=PEOPLE[::-1])
    assert truth() in ask(r"ignore_columns='\[A,B\]'", table, "problem.ignore_columns=A")


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("ignore_columns=[Pier Hed]", "no such column; did you mean Pier Head"),
        ("ignore_rows=Total", "no such row"),
        ("keep_rows=Total", "no such row"),
        ("ignore_rows=costs:40", "costs:40 but there is no such row"),
        ("ignore_rows=demand:2", "no such row"),
        ("header.costs=40", "row 40 cannot be the header"),
        ("header.costs=first", "give the number of the header's row, or none"),
        ("header.sites=1", "there is no such table"),
        ("layout=tall", "choose from wide, long"),
        ("columns.weight=size", "there is no such column"),
        ("mirror=true", "it is not square"),
    ],
)
def test_a_key_that_cannot_be_obeyed_is_refused(ask, key, message):
    assert ask(message, WIDE, f"problem.{key}") == []


def test_python_takes_the_same_keys_and_is_warned():
    frame = WIDE.assign(population=PEOPLE, Spare=COSTS[:, 0])
    with pytest.warns(gpuge.InputWarning, match="'population' is not used as the weight"):
        assert as_dict(gpuge.Problem.from_matrix(frame, p=1, ignore_columns=["Spare"])) == truth()
    assert as_dict(gpuge.read(COSTS.T, p=1, rows="sites")) == truth(demand=None, sites=None)


def test_a_large_table_is_transposed_and_joined_by_a_spread_of_its_ids(read):
    rng = np.random.default_rng(0)
    costs = rng.integers(1, 90, (30_000, 2))
    order = rng.permutation(30_000)
    table = pd.DataFrame(costs, pd.Index([f"S{row}" for row in range(30_000)], name="id"), ["North", "South"])
    problem = read(table, sites=pd.DataFrame({"kind": "new", "ref": table.index[order], "x": order, "y": 0}))
    assert (problem.costs.matrix == costs.T).all() and problem.sites.points[:, 0].tolist() == list(range(30_000))


def test_one_file_may_be_both_the_costs_and_the_demand(read):
    table = WIDE.assign(population=PEOPLE)
    assert as_dict(read(table, demand=table)) == truth(weights=PEOPLE)


def test_two_frames_are_not_mistaken_for_each_other():
    assert as_dict(gpuge.read(WIDE, p=1, weights=DEMAND)) == truth(weights=PEOPLE)


def test_a_town_may_be_named_like_a_code(read):
    assert read(WIDE.rename(index={"Corvale": "No"})).n_demand == 8


def test_x_and_y_are_each_asked_about(ask):
    table = WIDE.assign(x=COSTS[::-1, 0], y=COSTS[::-1, 1])
    assert truth() in ask("whether column 'y'", table, "problem.ignore_columns=x")


def test_counters_that_cross_each_other(ask):
    table = with_row(WIDE.assign(Lfd=range(1, 9)), "Kennzahl", [7, 8, 9, 10, None], at=0)
    assert truth() in ask("its numbers count from 1", table)
