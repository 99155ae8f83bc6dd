"""Which column of a wide table names its rows, and which columns hold costs."""

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.readers.costs.cells import holds_costs, is_unpadded_amount
from gpuge.readers.costs.labelled import Context
from gpuge.readers.costs.pairs import Sample
from gpuge.readers.findings import BY_KEY, BY_NAME
from gpuge.readers.locations.joins import ALIKE, best_match
from gpuge.readers.names import family, has_word, names_a_code, plain
from gpuge.readers.patterns import is_whole
from gpuge.readers.questions import Choice, Question
from gpuge.readers.sources import NONE
from gpuge.readers.tables.cells import distinct_texts
from gpuge.readers.tables.joined import add_joined, find_id_column, naming_run
from gpuge.readers.tables.measures import is_clock, is_measure
from gpuge.readers.tables.table import Table

_LEADING = 4  # Columns of numbers that are tried as IDs, from the left.
_SURELY_SORTED = 5  # Rows. So many costs come in order by chance less than once in a hundred.
_CODE_DIGITS = 3  # 05 may be minutes, but 005 is a code.


def find_label(table: Table, sample: Sample, context: Context) -> tuple[str, str] | None:
    """The column and the evidence. None if the rows have no names."""
    keys, names = context.source.columns, list(table.columns)
    for given in (keys.site_id,) * (context.source.rows == "sites") + (keys.demand_id,):
        if given and given != NONE and (name := find_id_column(table, given)):
            return name, BY_KEY
    texts = [
        name for name in names if not holds_costs(table, name, context.source) and not _is_damaged(table, name, names)
    ]
    coded = [name for name in names[:_LEADING] if table.headed and name not in texts and _names_ids(name)]
    for roles in filter(None, (context.demand, context.sites)):
        # A first column of costs can match IDs that count, so it needs to look like IDs as well.
        tried = [*texts, *coded, *(names[:1] if table.headed or sample.columns[names[0]].is_unique else [])]
        scores = {name: best_match(distinct_texts(table.columns[name]), roles).likeness for name in tried}
        if scores and max(scores.values()) >= ALIKE:
            return max(scores, key=scores.__getitem__), f"its values match {roles.table.source}"
    first = sample.columns[names[0]]
    if first.name in texts and 2 * first.distinct > len(first.codes) and not _is_part_of_an_id(table, sample):
        return first.name, "it is the first column, and text"
    if unique := [name for name in texts if sample.columns[name].is_unique]:
        return unique[0], "it names each row once"
    if ids := [name for name in coded if sample.columns[name].is_unique and not sample.is_added(sample.columns[name])]:
        return ids[0], BY_NAME
    if texts and (run := naming_run(table, [name for name in names[:_LEADING] if name in (*texts, *coded)])):
        return add_joined(table, run), "these name each row once together"
    return _first_column(table, sample, context, texts)


def _names_ids(name: str) -> bool:
    return names_a_code(name) or (name.islower() and plain(name) in (*words.DISTRICTS, "origin", "area"))


def _is_damaged(table: Table, name: str, names: list[str]) -> bool:
    """A column of text with a number in it holds costs, and is refused for its text. IDs may be of both kinds."""
    cells = table.sample(name)
    return (
        name != names[0]
        and len(set(cells)) < len(cells)
        and not _is_padded(cells)
        and any(map(is_unpadded_amount, cells))
    )


def _is_padded(cells: list[str]) -> bool:
    return any(cell[:1] == "0" and cell[:_CODE_DIGITS].isdecimal() and len(cell) >= _CODE_DIGITS for cell in cells)


def _is_part_of_an_id(table: Table, sample: Sample) -> bool:
    """It repeats, and the text beside it tells the rows apart. Otherwise a repeated ID is a fault."""
    first, second = list(sample.columns.values())[:2] if len(sample.columns) > 2 else (None, None)
    return bool(first and second and not first.is_unique and second.is_text and not names_a_code(first.name))


def _first_column(table: Table, sample: Sample, context: Context, texts: list[str]) -> tuple[str, str] | None:
    """Where nothing else names the rows."""
    first, *others = sample.columns.values()
    if first.name in texts:
        return first.name, "it is the first column, and text"
    named = has_word(first.name, (*words.ID, *words.NAME, *words.FROM_WORDS)) or plain(first.name) in words.ROW_NUMBER
    if table.headed and named:
        return first.name, BY_NAME
    if table.counted or context.source.columns.demand_id == NONE:
        return None
    like_the_rest = table.headed and len({family(name) for name in sample.columns}) == 1
    could_be = first.is_unique and is_whole(first.values) and not like_the_rest
    if could_be and (evidence := _why_ids(first.name, first.values, [own.name for own in others], sample)):
        return first.name, evidence
    if not table.headed:
        return None
    choices = [
        Choice("if it holds IDs", {"columns.demand_id": first.name}),
        Choice("if it holds costs", {"columns.demand_id": NONE}),
    ]
    text = f"{table.source}: cannot tell whether its first column, {first.name!r}, holds IDs or a site's costs"
    raise Question(text, choices, "add a first column of IDs")


def _why_ids(name: str, values: np.ndarray, others: list[str], sample: Sample) -> str | None:
    """Of a first column of whole numbers that all differ."""
    costs = [sample.columns[other].values for other in others[:_LEADING]]
    if (np.diff(values) > 0).all() and len(values) >= (_SURELY_SORTED if not sample.table.headed else 2):
        return "it is the first column, and in order"
    if costs and (np.nanmin(values) > np.fmax.reduce(costs, None) or not is_whole(np.concatenate(costs))):
        return "it is the first column, and unlike the costs"
    heading = (
        has_word(name, (*words.DISTRICTS, *words.TO_WORDS, *words.PREMISES, *words.CODE))
        and len(plain(name).split()) == 1
    )
    return (
        BY_NAME if sample.table.headed and (heading or (name.islower() and not any(map(str.islower, others)))) else None
    )


def why_no_costs(table: Table, name: str, context: Context) -> str | None:
    """Of a column beside the label, before its values are compared with the others."""
    cells = table.sample(name)
    if table.headed and plain(name) in (*words.WEIGHT, *words.LAT, *words.LON, *words.ROW_NUMBER):
        return BY_NAME
    if context.demand and table.headed and name in context.demand.table.columns:
        return f"it is a column of {context.demand.table.source} too"
    if _is_padded(cells):
        return "its leading zeros mark it as a code"
    if not holds_costs(table, name, context.source) and not any(
        is_unpadded_amount(cell) or is_measure(cell) for cell in cells
    ):
        return "text"
    return None


def clock_columns(table: Table, names: list[str]) -> list[str]:
    """Those that hold times of day, as a few columns of clocks among plain costs do."""
    clocks = [name for name in names if not table.is_numeric(name) and table.mostly(name, is_clock)]
    return (
        clocks
        if 2 * len(clocks) < len(names) and all(has_word(name, (*words.MOMENTS, "time", "opens")) for name in clocks)
        else []
    )
