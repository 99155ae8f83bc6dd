"""Tables with a row for each pair: which columns are taken as the ends and as the cost."""

import numpy as np
import pandas as pd
import pytest

import gpuge
from tests.readers.keys import as_dict
from tests.readers.towns import COLUMNS, COSTS, DEMAND, LONG, PEOPLE, ROWS, SITES, TOWNS, truth, warnings_of

RANKS = COSTS.argsort().argsort().ravel() + 1


@pytest.mark.parametrize(
    "table",
    [
        LONG.set_axis(["Var1", "Var2", "value"], axis=1),
        LONG.set_axis(["destination", "origin", "tt"], axis=1),
        LONG.assign(**{f"note {number}": "ok" for number in range(30)}),
        LONG.assign(Rang=RANKS, seats=100 + 7 * COLUMNS, Shape_Length=0, transfers=ROWS * COLUMNS % 3),
        LONG.assign(departure_time=[f"08:{row:02}:00" for row in range(32)]),
        LONG.assign(OriginOID=ROWS + 1).rename(columns={"origin": "OriginName"}),
        LONG.to_csv(index=False) + f"Total,,{COSTS.sum()}\n",
    ],
)
def test_other_columns_are_told_by_their_values(read, table):
    problem = read(table, demand=DEMAND)
    assert as_dict(problem) == truth(weights=PEOPLE) and not problem.reading.warnings


def test_arcgis_in_capitals_and_with_a_gap(read):
    table = pd.DataFrame({"ORIGINID": ROWS + 1, "DESTINATIONID": COLUMNS + 1, "RANG": RANKS, "TOTAL": COSTS.ravel()})
    expected = truth(np.where(COSTS == 55, np.inf, COSTS), demand=None, sites=None)
    assert as_dict(read(table.replace({"TOTAL": {55: None}}))) == expected


def test_every_column_has_a_role_and_its_evidence(read):
    table = LONG.assign(Rang=RANKS, Nr=range(32), seats=100 + 7 * COLUMNS, remark="ok", spare=None)
    roles = {
        name: (role.role, role.evidence)
        for role in read(table, demand=DEMAND).reading.tables[0].columns
        for name in role.names
    }
    assert roles == {
        "origin": ("demand", "its values match demand.csv"),
        "destination": ("site", "by its name"),
        "minutes": ("cost", "no other column could be"),
        "Rang": ("not used", "it ranks the rows by another column"),
        "Nr": ("not used", "it numbers the rows"),
        "seats": ("not used", "it is the same for all of a site's rows"),
        "remark": ("not used", "text"),
        "spare": ("not used", "empty"),
    }


@pytest.mark.parametrize("names", [("tt", "length"), ("Fahrzeit", "km"), ("time_p25", "time_p50"), ("tt", "crow_km")])
def test_two_measures_of_a_trip_are_asked_about(ask, names):
    table = LONG.rename(columns={"minutes": names[0]}).assign(**{names[1]: 0.5 * LONG.minutes + 1})
    problems = ask("which column holds the costs", table)
    assert len(problems) == 2 and truth() in problems and truth(0.5 * COSTS + 1) in problems


def test_a_named_time_wins_with_a_warning(read):
    problem = read(LONG.assign(fare=np.arange(32) * 7 % 23 + 0.5))
    assert as_dict(problem) == truth() and "not 'fare'; set problem.columns.cost=fare" in warnings_of(problem)


def test_a_question_whose_answers_agree_is_not_asked(read):
    problem = read(LONG.assign(duration=LONG.minutes))
    assert as_dict(problem) == truth() and any("every choice gives the same problem" in note for note in problem.notes)


def test_an_amount_of_each_origin_is_pointed_out_as_a_weight(read):
    table = LONG.assign(pupils=PEOPLE[ROWS])
    assert "'pupils' is not used as the weight" in warnings_of(read(table))
    assert as_dict(read(table, "problem.columns.weight=pupils")) == truth(weights=PEOPLE)


def test_numbered_places_with_an_index_are_no_wide_table(ask):
    table = pd.DataFrame({"a": ROWS + 1, "b": COLUMNS + 1, "c": COSTS.ravel()}).drop([3, 9, 20]).reset_index(drop=True)
    costs = COSTS.astype(float)
    costs.flat[[3, 9, 20]] = np.inf
    assert truth(costs, None, range(1, 9), range(1, 5)) in ask("the demand IDs", table.to_csv())


def test_ids_of_several_columns(read):
    table = pd.DataFrame({"from_county": ROWS // 4 + 1, "from_tract": ROWS % 4 + 100, "to_id": LONG.destination})
    expected = truth(demand=[f"{county}{tract}" for county in (1, 2) for tract in range(100, 104)])
    assert as_dict(read(table.assign(minutes=LONG.minutes))) == expected
    unnamed = table.set_axis(["county", "tract", "site"], axis=1).assign(minutes=LONG.minutes)
    keys = "problem.columns.from_demand=county+tract", "problem.columns.to_site=site"
    assert as_dict(read(unnamed, *keys)) == expected


@pytest.mark.parametrize("names", [["origin", "destination", "minutes", "mode"], ["a", "b", "tt", "c"]])
def test_a_row_for_each_mode_is_refused(ask, names):
    table = pd.concat([LONG.assign(mode="car"), LONG.assign(mode="bus", minutes=2 * LONG.minutes)])
    ask("row 34.*duplicate pair 'Ashmere' and 'Kiln Yard', also in row 2", table.set_axis(names, axis=1), demand=DEMAND)


def test_demand_without_a_row_needs_a_weight_of_0(read, ask):
    demand = pd.DataFrame({"name": [*TOWNS, "Ivy Marsh"], "population": [*PEOPLE, 0]})
    problem = read(LONG, demand=demand)
    assert as_dict(problem)["Ivy Marsh"] == (0, dict.fromkeys(SITES, np.inf))
    assert gpuge.solve(problem).objective == (PEOPLE @ COSTS).min()
    assert ask("only demand.csv has 'Ivy Marsh'", LONG, demand=demand.replace(0, 5)) == [truth(weights=PEOPLE)]


def test_unrouted_demand_does_not_turn_numbered_ends_round(read):
    rows, columns = np.divmod(np.arange(15), 5)
    table = pd.DataFrame({"from_id": rows + 1, "to_id": columns + 1, "minutes": np.arange(15) + 3})
    problem = read(table, demand=pd.DataFrame({"id": range(1, 9), "weight": [4, 5, 6, 0, 0, 0, 0, 0]}))
    assert problem.costs.matrix[:3].tolist() == (np.arange(15) + 3).reshape(3, 5).tolist()


def test_a_large_table_is_judged_by_a_sample(read):
    rows, columns = np.divmod(np.arange(60_000), 12_000)
    costs = np.random.default_rng(0).integers(1, 900, 60_000)
    table = pd.DataFrame({"n": range(60_000), "a": rows + 1, "b": columns + 1, "c": costs})
    problem = read(table, demand=pd.DataFrame({"id": range(1, 6), "weight": 2}))
    assert (problem.costs.matrix.ravel() == costs).all()


def test_an_end_with_a_number_and_a_name_goes_by_its_name(read):
    assert as_dict(read(LONG.assign(origin_id=ROWS + 1, destination_id=COLUMNS + 1))) == truth()


@pytest.mark.parametrize(("words", "weights"), [([], None), (["problem.columns.weight=demand"], 1000 + PEOPLE)])
def test_a_column_of_demand_beside_numbered_origins_is_no_end(read, words, weights):
    table = pd.DataFrame(
        {"demand": 1000 + PEOPLE[ROWS], "site": LONG.destination, "km": LONG.minutes, "origin": 9 * ROWS}
    )
    assert as_dict(read(table, *words)) == truth(weights=weights, demand=range(0, 72, 9))


def test_tracts_with_a_point_in_their_numbers(ask):
    tracts = [f"{479 + row}.01" for row in range(8)]
    table = pd.DataFrame({"a": np.array(tracts)[ROWS], "b": LONG.destination, "c": LONG.minutes})
    assert truth(demand=tracts) in ask("the demand IDs", table)


@pytest.mark.parametrize("cost", ["minutes", "tt"])
def test_a_few_shuffled_pairs_with_an_index(ask, cost):
    rows, columns = np.triu_indices(5, 1)
    table = pd.DataFrame({cost: 3 + rows * columns + 7 * columns, "a": rows + 1, "b": columns + 1})
    shuffled = table.sample(frac=1, random_state=0).reset_index(drop=True)
    problems = ask("its layout", shuffled.to_csv())
    assert any(len(problem) == 5 and problem["5"][1]["2"] == 35 for problem in problems)


def test_a_cost_that_is_not_understood_is_pointed_out(read):
    table = LONG.assign(minutes=LONG.minutes.map("{} Minuten".format), km=LONG.minutes / 2)
    assert "'minutes' holds text that is not understood, such as '12 Minuten'" in warnings_of(read(table))
