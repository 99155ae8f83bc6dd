"""Reads a long table, or origin-destination list, which has a row for each pair."""

from typing import Any

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError, listing
from gpuge.readers.costs.cost_cells import read_cells, require_in_range
from gpuge.readers.costs.cost_column import CONSTANT_FOR_DEMAND, claim_cost
from gpuge.readers.costs.ends import find_ends
from gpuge.readers.costs.labelled import Labelled, ReadingContext
from gpuge.readers.costs.matrices import BYTES_PER_CELL, DEMAND, SITES, Grid, Pairs, stays_sparse
from gpuge.readers.costs.pairs import Sample
from gpuge.readers.findings import BY_KEY
from gpuge.readers.names import has_word, names_a_code, plain
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.sources import NONE
from gpuge.readers.tables.cells import encoded
from gpuge.readers.tables.joined import id_column
from gpuge.readers.tables.table import Table, given_column
from gpuge.readers.tables.totals import without_totals
from gpuge.system.memory import require_memory
from gpuge.threads import in_parallel

_MOST_STRAY = 3  # So many repeated pairs may be slips. More show that the table has another shape.
_MOST_COMPARED = 100_000  # So many IDs are searched for look-alikes, which is done in Python.
_MOST_EXTRA_PARTS = 2  # Where pairs repeat, so many columns are offered as a further part of an ID.


def read_long(table: Table, sample: Sample, context: ReadingContext, evidence: str) -> Labelled:
    """Return the costs in a long table, and record the role of each column. `evidence` says why it is long."""
    source = context.source
    keys = source.columns
    found = table.found
    found.layout = f"a long table, with a row for each pair ({evidence})"
    given = {}
    for key in "from_demand", "to_site":
        if name := getattr(keys, key):
            given[key] = id_column(table, name, key)
    if keys.cost:
        given["cost"] = given_column(table, keys.cost, "cost")
    weight = None
    if keys.weight and keys.weight != NONE and context.demand is None:
        weight = given_column(table, keys.weight, "weight")
        found.columns[weight] = "weight", BY_KEY
    rows = len(table)
    table = without_totals(table, source.listed("keep_rows"))
    if len(table) < rows or table.columns.keys() != sample.columns.keys():
        sample = Sample(table, source)

    demand, site = find_ends(table, sample, context, given)
    ids, ends, flat_indices = _index_pairs(table, sample, demand.name, site.name)
    found.columns |= {demand.name: ("demand", demand.evidence), site.name: ("site", site.evidence)}
    cost = claim_cost(table, sample, sample.columns[demand.name], sample.columns[site.name], given.get("cost"))
    cells = read_cells(table, [cost], source, lambda _, row: table.skipping([row]))
    require_in_range(table, [cost], cells.values, lambda *_: [])
    matrix: Grid = Pairs(ends, cells.values[0], (len(ids[DEMAND]), len(ids[SITES])))
    if not stays_sparse(len(table), matrix.shape):
        matrix = np.full(matrix.shape, np.inf)
        matrix.reshape(-1)[flat_indices] = cells.values[0]
    if len(table) < matrix.size:
        _warn_of_lookalikes(table, ids)

    weights = None
    if weight:
        weights = _weights(table, weight, ends[DEMAND], len(matrix))
    if context.demand is None and keys.weight is None:
        _warn_of_weights(table)
    return Labelled(matrix, ids, found, weights=weights, marks=cells.marks, is_long=True)


def _index_pairs(
    table: Table, sample: Sample, demand: str, site: str
) -> tuple[tuple[Any, Any], tuple[Ints, Ints], Ints]:
    """Return where each row of the table belongs in the matrix. An empty ID or a repeated pair is refused.

    The results are the IDs of the demand and of the sites, in the order in which they first come; each row's demand
    point and site, as indices into those; and each row's index in the flat matrix.
    """
    (demand_ids, rows), (site_ids, columns) = in_parallel(encoded, [table.columns[demand], table.columns[site]])
    for name, ids in (demand, demand_ids), (site, site_ids):
        if ids.index("").as_py() >= 0:
            raise table.empty_id(name)
    height = len(demand_ids)
    width = len(site_ids)
    flat_indices = rows.astype(np.int64) * width + columns
    if stays_sparse(len(flat_indices), (height, width)):
        different = np.count_nonzero(np.diff(np.sort(flat_indices))) + 1
    else:
        require_memory(BYTES_PER_CELL * height * width, f"{table.source}: a matrix of {height:,} by {width:,}")
        listed = np.zeros(height * width, bool)
        listed[flat_indices] = True
        different = np.count_nonzero(listed)
    if different < len(flat_indices):
        order = np.argsort(flat_indices, kind="stable")
        repeats = order[1:][np.diff(flat_indices[order]) == 0]
        row = repeats.min()
        earlier_row = int(np.argmax(flat_indices == flat_indices[row]))
        demand_id = demand_ids[rows[row]].as_py()
        site_id = site_ids[columns[row]].as_py()
        text = (
            f"{table.place(row, site)}: duplicate pair {demand_id!r} and {site_id!r}, "
            f"also in {table.row_name(earlier_row)}"
        )
        skipping = []
        if len(repeats) <= _MOST_STRAY:
            skipping = table.skipping(np.sort(repeats))
        raise _repeated_pairs(text, sample, demand, site, skipping)
    return (demand_ids, site_ids), (rows, columns), flat_indices


def _repeated_pairs(text: str, sample: Sample, demand: str, site: str, skipping: list[Choice]) -> Question:
    """Return the question about pairs that repeat, with the choices of longer IDs that might tell them apart.

    Pairs repeat where an end's ID is made of several columns, or where there is a row for each mode or hour.
    `skipping` has the choice of leaving the repeats out, if they are few.
    """
    order = list(sample.columns)
    advice = "keep one cost for each pair"
    labels = [
        column.name for column in sample.possible_ends if not column.is_unique and column.name not in (demand, site)
    ]
    if "+" in demand + site:
        return Fault(text, skipping, advice)

    def longer_ids(more_of_demand: list[str], more_of_site: list[str]) -> Choice:
        keys = {
            "columns.from_demand": "+".join(sorted([demand, *more_of_demand], key=order.index)),
            "columns.to_site": "+".join(sorted([site, *more_of_site], key=order.index)),
        }
        return Choice(f"if an ID includes {listing([*more_of_demand, *more_of_site])}", keys)

    places = [name for name in labels if not has_word(name, (*words.TIME_WORDS, *words.MOMENTS))]
    like_demand = _with_first_word_of(demand, places)
    like_site = _with_first_word_of(site, places)
    if (like_demand or like_site) and like_demand != like_site and sample.table.headed and not skipping:
        return Question(text, [longer_ids(like_demand, like_site)], advice, by_elimination=True)
    choices = list(skipping)
    for name in labels[:_MOST_EXTRA_PARTS]:
        choices.append(longer_ids([name], []))
        choices.append(longer_ids([], [name]))
    return Fault(text, choices, advice)


def _with_first_word_of(end: str, names: list[str]) -> list[str]:
    """Return the names that start with the same word as `end`, as from_state belongs with from_county."""
    first_word = plain(end).split()[:1]
    return [name for name in names if plain(name).split()[:1] == first_word]


def _weights(table: Table, name: str, demand_of_rows: Ints, n_demand: int) -> Floats:
    """Return the weights, as [demand], from a column that repeats each one in all of its demand point's rows."""
    repeated = table.numbers(name, "weight", 0)
    weights = np.zeros(n_demand)
    weights[demand_of_rows] = repeated
    differing = np.flatnonzero(weights[demand_of_rows] != repeated)
    if len(differing):
        raise InputError(
            f"{table.place(differing[0], name)}: another row gives this demand another weight; make them agree"
        )
    return weights


def _warn_of_weights(table: Table) -> None:
    """Warn of each unused column that may be the weight, by its name or as an amount that each demand point has."""
    for name, (role, evidence) in table.found.columns.items():
        is_amount = evidence == CONSTANT_FOR_DEMAND and not names_a_code(name) and not has_word(name, words.COORDINATE)
        if role.startswith("not") and evidence != BY_KEY and (is_amount or plain(name) in words.WEIGHT):
            table.found.warn(f"{name!r} is not used as the weight", Choice("to use it", {"columns.weight": name}))


def _warn_of_lookalikes(table: Table, ids_of_ends: tuple[Any, Any]) -> None:
    """Warn of the first two IDs of each end that differ only in case, spacing or punctuation.

    A misspelt ID would otherwise pass as one more place, with few routes.
    """
    for ids in ids_of_ends:
        spellings: dict[str, str] = {}
        for text in ids[:_MOST_COMPARED].to_pylist():
            if text.isdecimal():
                continue
            first_spelling = spellings.setdefault(plain(text.lower()), text)
            if first_spelling != text:
                table.found.warn(f"{first_spelling!r} and {text!r} are taken as different places")
                break
