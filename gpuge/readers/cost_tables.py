"""A wide or long table of costs to a labelled matrix."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats
from gpuge.errors import InputError, listing
from gpuge.memory import require_memory
from gpuge.readers.joins import as_column, best_match
from gpuge.readers.roles import Roles, called, doubt, given_column, with_word
from gpuge.readers.tables.numbers import is_number
from gpuge.readers.tables.table import Table, normal_text, plain
from gpuge.readers.vocabulary import NONE, Columns


class CostTable(NamedTuple):
    matrix: Floats  # [demand, sites]; inf means no route.
    demand_ids: Any
    site_ids: Any
    weights: Floats | None  # If the table itself holds them, and there is no demand table.
    notes: list[str]


def read_costs(table: Table, keys: Columns, demand: Roles | None, sites: Roles | None) -> CostTable:
    long = keys.from_demand or keys.to_site or keys.cost or _looks_long(table)
    return (_read_long if long else _read_wide)(table, keys, demand, sites)


def _distinct(table: Table, name: str) -> Any:
    return pc.unique(normal_text(table.columns[name]))


def _likeness(ids: Any, roles: Roles | None) -> float:
    return best_match(ids, roles)[0] if roles else 0


def _looks_long(table: Table) -> bool:
    names = [name for name in table.columns if plain(name) not in words.ROW_NUMBER]
    if not 3 <= len(names) <= 12:
        return False
    costs = with_word(names, words.COST_WORDS)
    ends = [name for name in names if name not in costs]
    if (
        len(costs) < len(ends)
        and costs
        and with_word(ends, words.FROM_WORDS)
        and len(with_word(ends, words.TO_WORDS)) == 1
    ):
        return True
    # A wide table has a column that names each row once. In a long one both ends repeat.
    labels = [name for name in names if not table.is_numeric(name)]
    if not labels and not costs and (len(names) > 3 or all(map(str.isdecimal, names))):
        return False
    labels = labels if len(labels) > 1 else list(dict.fromkeys(labels + ends))[:2]
    counts = [len(_distinct(table, name)) for name in labels]
    return len(counts) > 1 and max(counts) < len(table) and (len(table) - max(counts) > len(table) // 4 or bool(costs))


def _read_wide(table: Table, keys: Columns, demand: Roles | None, sites: Roles | None) -> CostTable:
    names = list(table.columns)
    if is_number(names[0]) and table.separator:
        raise InputError(f"{table.source}: its first row holds numbers, not IDs; add a header and a column of IDs")
    labels = [name for name in names if not table.is_numeric(name)]
    label = _row_labels(table, keys, labels, demand)
    extra = [name for name in names if plain(name) in (*words.WEIGHT, *words.LAT, *words.LON, *words.ROW_NUMBER)]
    if keys.weight not in (None, NONE) and demand is None:
        extra.append(given_column(table, keys.weight, "weight"))
    # A column with any number in it is a damaged column of costs, and is refused below.
    worded = [name for name in labels if not any(is_number(cell) and cell[0] != "0" for cell in table.sample(name))]
    passed = [name for name in names if name != label and (name in extra or name in worded)]
    heads = [name for name in names if name != label and name not in passed]
    if not heads:
        raise InputError(f"{table.source}: there is no column of costs beside {label!r}; add one for each site")
    require_memory(24 * len(table) * len(heads), f"{table.source}: a matrix of {len(table):,} by {len(heads):,}")
    rows = table.ids(label, "demand_id") if label else as_column([str(row) for row in range(len(table))])
    columns, matrix = as_column(heads), np.column_stack([table.numbers(name, "cost", 0, gaps=True) for name in heads])
    straight = _likeness(rows, demand) + _likeness(columns, sites)
    if _likeness(columns, demand) + _likeness(rows, sites) > straight:
        return CostTable(matrix.T, columns, rows, None, [f"its IDs show that rows ({label!r}) are sites"])
    weights, notes = _own_weights(table, keys, passed, demand)
    notes += [f"{listing(passed)} not taken as sites"] * bool(passed)
    return CostTable(matrix, rows, columns, weights, [f"rows ({label!r}) are demand and columns are sites", *notes])


def _row_labels(table: Table, keys: Columns, labels: list[str], demand: Roles | None) -> str | None:
    """None for a data frame whose index, counting from 0, is all the labels it has."""
    names = list(table.columns)
    if keys.demand_id in names:
        return keys.demand_id
    first = names[0]
    scores = {name: _likeness(_distinct(table, name), demand) for name in [*labels, first]}
    if max(scores.values()) >= 0.5:
        return max(scores, key=scores.__getitem__)
    if unique := [name for name in labels if name == first or len(_distinct(table, name)) == len(table)]:
        return unique[0]
    if plain(first) in words.ROW_NUMBER or with_word([first], (*words.ID, *words.NAME, *words.FROM_WORDS)):
        return first
    if table.counted:
        return None
    like_the_rest = len({re.sub(r"\d+|\b[A-Z]\b", "", name) for name in names}) == 1
    whole = all(cell.isdecimal() for cell in table.sample(first))
    if like_the_rest or not whole:
        raise doubt(table, "the demand IDs", [first], "demand_id", ", or add a first column of IDs")
    return first


def _own_weights(
    table: Table, keys: Columns, spare: list[str], demand: Roles | None
) -> tuple[Floats | None, list[str]]:
    """Weights for each row of a cost table, if the user names their column."""
    if demand or keys.weight == NONE:
        return None, []
    if keys.weight:
        name = given_column(table, keys.weight, "weight")
        return table.numbers(name, "weight", 0), [f"weight from {name!r}"]
    if unused := called(spare, words.WEIGHT):
        return None, [f"warning: {listing(unused)} is not used as the weight; set problem.columns.weight to use it"]
    return None, []


def _read_long(table: Table, keys: Columns, demand: Roles | None, sites: Roles | None) -> CostTable:
    origin, target, cost = _long_columns(table, keys, demand, sites)
    ends = [table.ids(name, key, unique=False) for name, key in ((origin, "from_demand"), (target, "to_site"))]
    demand_ids, site_ids = (pc.unique(end) for end in ends)
    shape = len(demand_ids), len(site_ids)
    require_memory(24 * shape[0] * shape[1], f"{table.source}: a matrix of {shape[0]:,} by {shape[1]:,}")
    rows, columns = (pc.index_in(end, ids).to_numpy() for end, ids in zip(ends, (demand_ids, site_ids), strict=True))
    matrix, costs = np.full(shape, np.inf), table.numbers(cost, "cost", 0, gaps=True)
    matrix[rows, columns] = np.arange(len(table))
    if len(twice := np.flatnonzero(matrix[rows, columns] != np.arange(len(table)))):
        row = int(twice[0])
        raise InputError(
            f"{table.place(int(matrix[rows[row], columns[row]]), cost)}: duplicate pair {ends[0][row].as_py()!r} and "
            f"{ends[1][row].as_py()!r}, also in {table.row_name(row)}; keep one cost for each pair"
        )
    matrix[rows, columns] = costs
    repeated, notes = _own_weights(
        table, keys, [name for name in table.columns if name not in (origin, target, cost)], demand
    )
    weights = None
    if repeated is not None:
        weights = np.zeros(shape[0])
        weights[rows] = repeated
        if len(differing := np.flatnonzero(weights[rows] != repeated)):
            place = table.place(differing[0], str(keys.weight))
            raise InputError(f"{place}: another row gives this demand another weight; make them agree")
    if len(table) < matrix.size:
        notes += [note for ids in (demand_ids, site_ids) for note in _lookalikes(ids)]
    roles = f"demand from {origin!r}, site from {target!r}, cost from {cost!r}"
    return CostTable(
        matrix, as_column(demand_ids.to_pylist()), as_column(site_ids.to_pylist()), weights, [roles, *notes]
    )


def _lookalikes(ids: Any) -> list[str]:
    """A misspelt ID in a long table would otherwise pass as one more place, with few routes."""
    seen: dict[str, str] = {}
    for text in ids.to_pylist():
        if (twin := seen.setdefault(plain(text.lower()), text)) != text:
            return [f"warning: {twin!r} and {text!r} are taken as different places"]
    return []


def _long_columns(table: Table, keys: Columns, demand: Roles | None, sites: Roles | None) -> tuple[str, str, str]:
    found = {
        key: given_column(table, name, key)
        for key in ("from_demand", "to_site", "cost")
        if (name := getattr(keys, key))
    }

    def spare() -> list[str]:
        return [name for name in table.columns if name not in found.values() and plain(name) not in words.ROW_NUMBER]

    def ends() -> list[str]:
        texts = [name for name in spare() if not table.is_numeric(name)]
        needed = 2 - len(found.keys() - {"cost"})
        return texts if len(texts) >= needed else [name for name in spare() if not with_word([name], words.COST_WORDS)]

    for key, roles in ("from_demand", demand), ("to_site", sites):
        if key not in found and roles:
            scores = {name: _likeness(_distinct(table, name), roles) for name in ends()}
            best = [name for name, score in scores.items() if score == max(scores.values()) > 0]
            if len(best) == 1:
                found[key] = best[0]
    # One name alone cannot tell the ends apart: some tools call the demand the destination.
    by_name = {"from_demand": with_word(ends(), words.FROM_WORDS), "to_site": with_word(ends(), words.TO_WORDS)}
    by_name["from_demand"] = [name for name in by_name["from_demand"] if name not in by_name["to_site"]]
    for key, what in ("from_demand", "the demand IDs"), ("to_site", "the site IDs"):
        if key not in found:
            other_known = bool(found.keys() - {"cost"})
            options = ends() if other_known and len(ends()) == 1 else by_name[key]
            if len(options) != 1 or not (other_known or all(by_name.values())):
                raise doubt(table, what, ends(), key)
            found[key] = options[0]
    if "cost" not in found:
        numeric = [name for name in spare() if table.is_numeric(name)]
        options = with_word(numeric, words.COST_WORDS) or numeric or spare()
        if len(options) != 1:
            raise doubt(table, "the costs", options, "cost")
        found["cost"] = options[0]
    return found["from_demand"], found["to_site"], found["cost"]
