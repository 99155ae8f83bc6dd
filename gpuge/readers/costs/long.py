"""A table with a row for each pair."""

from typing import Any

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats, Ints
from gpuge.errors import InputError, listing
from gpuge.readers.costs.cost_cells import read_cells, require_in_range
from gpuge.readers.costs.cost_column import OF_THE_DEMAND, claim_cost
from gpuge.readers.costs.ends import find_ends
from gpuge.readers.costs.labelled import Labelled, ReadingContext
from gpuge.readers.costs.matrices import Grid, Pairs, stays_sparse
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

_MOST_STRAY = 3  # Repeated pairs that may be slips. More show that the table has another shape.
_MOST_COMPARED = 100_000  # IDs that are searched for look-alikes, which is done in Python.


def read_long(table: Table, sample: Sample, context: ReadingContext, evidence: str) -> Labelled:
    source = context.source
    keys = context.source.columns
    found = table.found
    found.layout = f"a long table, with a row for each pair ({evidence})"
    given = {key: id_column(table, name, key) for key in ("from_demand", "to_site") if (name := getattr(keys, key))}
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
    ids, ends, places = _pairs(table, sample, demand.name, site.name)
    found.columns |= {demand.name: ("demand", demand.evidence), site.name: ("site", site.evidence)}
    cost = claim_cost(table, sample, sample.columns[demand.name], sample.columns[site.name], given.get("cost"))
    cells = read_cells(table, [cost], source, lambda _, row: table.skipping([row]))
    require_in_range(table, [cost], cells.values, lambda *_: [])
    matrix: Grid = Pairs(ends, cells.values[0], (len(ids[0]), len(ids[1])))
    if not stays_sparse(len(table), matrix.shape):
        matrix = np.full(matrix.shape, np.inf)
        matrix.reshape(-1)[places] = cells.values[0]
    if len(table) < matrix.size:
        _warn_of_lookalikes(table, ids)
    weights = _weights(table, weight, ends[0], len(matrix)) if weight else None
    if context.demand is None and keys.weight is None:
        _warn_of_weights(table)
    return Labelled(matrix, ids, found, weights=weights, marks=cells.marks, is_long=True)


def _pairs(table: Table, sample: Sample, demand: str, site: str) -> tuple[tuple[Any, Any], tuple[Ints, Ints], Ints]:
    """The IDs of both ends, in the order in which they first come; each row's two; and its place in the flat matrix."""
    (demand_ids, rows), (site_ids, columns) = in_parallel(encoded, [table.columns[demand], table.columns[site]])
    for name, ids in (demand, demand_ids), (site, site_ids):
        if ids.index("").as_py() >= 0:
            raise table.empty_id(name)
    height = len(demand_ids)
    width = len(site_ids)
    pairs = rows.astype(np.int64) * width + columns
    if stays_sparse(len(pairs), (height, width)):
        different = np.count_nonzero(np.diff(np.sort(pairs))) + 1
    else:
        require_memory(24 * height * width, f"{table.source}: a matrix of {height:,} by {width:,}")
        listed = np.zeros(height * width, bool)
        listed[pairs] = True
        different = np.count_nonzero(listed)
    if different < len(pairs):
        order = np.argsort(pairs, kind="stable")
        again = order[1:][np.diff(pairs[order]) == 0]
        row = again.min()
        names = demand_ids[rows[row]].as_py(), site_ids[columns[row]].as_py()
        text = (
            f"{table.place(row, site)}: duplicate pair {names[0]!r} and {names[1]!r}, "
            f"also in {table.row_name(int(np.argmax(pairs == pairs[row])))}"
        )
        raise _repeated(text, sample, demand, site, table.skipping(np.sort(again)) if len(again) <= _MOST_STRAY else [])
    return (demand_ids, site_ids), (rows, columns), pairs


def _repeated(text: str, sample: Sample, demand: str, site: str, skipping: list[Choice]) -> Question:
    """Pairs repeat where an end's ID is made of several columns, or where there is a row for each mode or hour."""
    order = list(sample.columns)
    advice = "keep one cost for each pair"
    labels = [own.name for own in sample.possible_ends if not own.is_unique and own.name not in (demand, site)]
    if "+" in demand + site:
        return Fault(text, skipping, advice)

    def choice(more_of_demand: list[str], more_of_site: list[str]) -> Choice:
        parts = [demand, *more_of_demand], [site, *more_of_site]
        ends = ("+".join(sorted(own, key=order.index)) for own in parts)
        keys = dict(zip(("columns.from_demand", "columns.to_site"), ends, strict=True))
        return Choice(f"if an ID includes {listing([*more_of_demand, *more_of_site])}", keys)

    # As from_state belongs with from_county.
    places = [name for name in labels if not has_word(name, (*words.TIME_WORDS, *words.MOMENTS))]
    kin = [[name for name in places if plain(name).split()[:1] == plain(end).split()[:1]] for end in (demand, site)]
    if any(kin) and kin[0] != kin[1] and sample.table.headed and not skipping:
        return Question(text, [choice(*kin)], advice, by_elimination=True)
    longer = [each for name in labels[:2] for each in (choice([name], []), choice([], [name]))]
    return Fault(text, [*skipping, *longer], advice)


def _weights(table: Table, name: str, rows: Ints, count: int) -> Floats:
    repeated = table.numbers(name, "weight", 0)
    weights = np.zeros(count)
    weights[rows] = repeated
    if len(differing := np.flatnonzero(weights[rows] != repeated)):
        raise InputError(
            f"{table.place(differing[0], name)}: another row gives this demand another weight; make them agree"
        )
    return weights


def _warn_of_weights(table: Table) -> None:
    for name, (role, evidence) in table.found.columns.items():
        amount = evidence == OF_THE_DEMAND and not names_a_code(name) and not has_word(name, words.COORDINATE)
        if role.startswith("not") and evidence != BY_KEY and (amount or plain(name) in words.WEIGHT):
            table.found.warn(f"{name!r} is not used as the weight", Choice("to use it", {"columns.weight": name}))


def _warn_of_lookalikes(table: Table, both: tuple[Any, Any]) -> None:
    """A misspelt ID would otherwise pass as one more place, with few routes."""
    for ids in both:
        seen: dict[str, str] = {}
        for text in ids[:_MOST_COMPARED].to_pylist():
            if not text.isdecimal() and (twin := seen.setdefault(plain(text.lower()), text)) != text:
                table.found.warn(f"{twin!r} and {text!r} are taken as different places")
                break
