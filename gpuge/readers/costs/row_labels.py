"""Infers which column of a wide table names its rows, the *label*, and which columns hold costs."""

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.readers.costs.cost_cells import holds_costs, is_unpadded_amount
from gpuge.readers.costs.labelled import ReadingContext
from gpuge.readers.costs.pairs import Column, Sample
from gpuge.readers.findings import BY_KEY, BY_NAME
from gpuge.readers.locations.joins import SIMILAR, best_match
from gpuge.readers.names import family, has_word, names_a_code, plain, says_only, with_word
from gpuge.readers.patterns import is_whole
from gpuge.readers.questions import Choice, Question
from gpuge.readers.sources import NONE
from gpuge.readers.tables.cells import cell_text
from gpuge.readers.tables.joined import add_joined, find_id_column, naming_run
from gpuge.readers.tables.measures import is_clock, is_measure
from gpuge.readers.tables.table import Table

_LEADING = 4  # So many columns, from the left, are tried as IDs though they hold numbers.
_SURELY_SORTED = 5  # So many costs come in order by chance less than once in a hundred.
_CODE_DIGITS = 3  # 05 may be minutes, but 005 is a code.
_IN_ORDER = "it is the first column, and in order"


def claim_label(table: Table, sample: Sample, context: ReadingContext) -> str | None:
    """Return the column that names the rows, and record its role. It is None if the rows have no names."""
    finding = _find_label(table, sample, context)
    if finding is None:
        return None
    name, evidence = finding
    table.found.columns[name] = "ID", evidence
    return name


def _find_label(table: Table, sample: Sample, context: ReadingContext) -> tuple[str, str] | None:
    """Return the column that names the rows and the evidence, or None. A label of several columns is added."""
    keys = context.source.columns
    given_names = [keys.demand_id]
    if context.source.rows == "sites":
        given_names = [keys.site_id, keys.demand_id]
    for given in given_names:
        if given and given != NONE and (name := find_id_column(table, given)):
            return name, BY_KEY

    names = list(table.columns)
    first = sample.columns[names[0]]
    texts = [
        name for name in names if not holds_costs(table, name, context.source) and not _is_damaged(table, name, names)
    ]
    coded = [name for name in names[:_LEADING] if table.headed and name not in texts and _names_ids(name)]
    for roles in filter(None, (context.demand, context.sites)):
        tried = texts + coded
        # A first column of costs can match IDs that count, so it needs to look like IDs as well.
        if table.headed or first.is_unique:
            tried.append(first.name)
        scores = {name: best_match(sample.columns[name].all_distinct, roles).similarity for name in tried}
        if scores and max(scores.values()) >= SIMILAR:
            return max(scores, key=scores.__getitem__), f"its values match {roles.short_name}"
    if first.name in texts and 2 * first.distinct > len(first.codes) and not _starts_with_part_of_an_id(sample):
        return first.name, "it is the first column, and text"
    for name in texts:
        if sample.columns[name].is_unique:
            return name, "it names each row once"
    for name in coded:
        if sample.columns[name].is_unique and not sample.is_index(sample.columns[name]):
            return name, BY_NAME
    if texts and (run := naming_run(table, [name for name in names[:_LEADING] if name in (*texts, *coded)])):
        return add_joined(table, run), "these name each row once together"
    return _first_column_as_label(table, sample, context, texts)


def _names_ids(name: str) -> bool:
    return names_a_code(name) or (name.islower() and plain(name) in (*words.DISTRICTS, "origin", "area"))


def _is_damaged(table: Table, name: str, names: list[str]) -> bool:
    """Return whether a column of text holds costs all the same, as it has a number in it. Its text is refused later.

    IDs may be of both kinds, so this is never so of the first column, or of one whose cells all differ.
    """
    cells = table.sample(name)
    return (
        name != names[0]
        and len(set(cells)) < len(cells)
        and not _is_padded(cells)
        and any(map(is_unpadded_amount, cells))
    )


def _is_padded(cells: list[str]) -> bool:
    """Return whether any cell is a code with a leading zero."""
    return any(cell[:1] == "0" and cell[:_CODE_DIGITS].isdecimal() and len(cell) >= _CODE_DIGITS for cell in cells)


def _starts_with_part_of_an_id(sample: Sample) -> bool:
    """Return whether the first column repeats and has text beside it, which may tell the rows apart.

    Otherwise a repeated ID is a fault.
    """
    if len(sample.columns) <= 2:
        return False
    first, second, *_ = sample.columns.values()
    return not first.is_unique and second.is_text and not names_a_code(first.name)


def _first_column_as_label(
    table: Table, sample: Sample, context: ReadingContext, texts: list[str]
) -> tuple[str, str] | None:
    """Return the first column and the evidence if it holds IDs, or None if it holds costs; or ask which.

    This is the last resort, where nothing else names the rows.
    """
    first, *others = sample.columns.values()
    # The second case is that of numbers with words among them.
    if first.name in texts or (first.is_unique and np.isnan(first.values).all()):
        return first.name, "it is the first column, and text"
    named = has_word(first.name, (*words.ID, *words.NAME, *words.FROM_WORDS)) or plain(first.name) in words.ROW_NUMBER
    if table.headed and named:
        return first.name, BY_NAME
    if table.counted or context.source.columns.demand_id == NONE:
        return None
    like_the_rest = table.headed and len({family(name) for name in sample.columns}) == 1
    could_be_ids = first.is_unique and is_whole(first.values) and not like_the_rest
    if could_be_ids and (evidence := _why_ids(first, others, table.headed)):
        return first.name, evidence
    if not table.headed:
        return None
    as_costs = Choice("if it holds costs", {"columns.demand_id": NONE})
    if could_be_ids and len(first.values) > 1 and (np.diff(first.values) > 0).all():
        table.found.warn(f"its first column, {first.name!r}, is taken as IDs only because it is in order", as_costs)
        return first.name, _IN_ORDER
    choices = [Choice("if it holds IDs", {"columns.demand_id": first.name}), as_costs]
    text = f"{table.source}: cannot tell whether its first column, {first.name!r}, holds IDs or a site's costs"
    raise Question(text, choices, "add a first column of IDs")


def _why_ids(first: Column, others: list[Column], headed: bool) -> str | None:
    """Return the evidence that a first column of whole numbers that all differ holds IDs, or None."""
    if len(first.values) >= _SURELY_SORTED and (np.diff(first.values) > 0).all():
        return _IN_ORDER
    costs = first.values
    if others:
        costs = np.concatenate([other.values for other in others[:_LEADING]])
    if np.nanmin(first.values) > np.fmax.reduce(costs) or not is_whole(costs):
        return "it is the first column, and unlike the costs"
    is_heading = plain(first.name) in (*words.DISTRICTS, *words.TO_WORDS, *words.PREMISES, *words.CODE)
    stands_out = first.name.islower() and not any(other.name.islower() for other in others)
    if headed and (is_heading or stands_out):
        return BY_NAME
    return None


def columns_without_costs(table: Table, names: list[str], context: ReadingContext) -> dict[str, str]:
    """Return those of `names` that plainly hold no costs, before any values are compared, each with the evidence."""
    reasons = {name: reason for name in names if (reason := _why_no_costs(table, name, context))}
    clocks = [name for name in names if not table.is_numeric(name) and table.mostly(name, is_clock)]
    if 2 * len(clocks) < len(names):
        reasons |= dict.fromkeys(with_word(clocks, (*words.MOMENTS, "time", "opens")), "times of day")
    if context.demand and table.headed:
        merged_in = [name for name in names if name in context.demand.table.columns]
        if 2 * len(merged_in) < len(names):  # Otherwise one file serves as both tables.
            reasons |= dict.fromkeys(merged_in, "the demand table has it too")
    return reasons


def _why_no_costs(table: Table, name: str, context: ReadingContext) -> str | None:
    """Return the evidence, in its name or its cells, that a column holds no costs, or None."""
    cells = table.sample(name)
    if table.headed and plain(name) in (*words.WEIGHT, *words.LAT, *words.LON, *words.ROW_NUMBER):
        return BY_NAME
    if table.headed and says_only(name, words.CODE):
        last_cell = cell_text(table.columns[name][-1].as_py())
        if not all(map(is_unpadded_amount, [*cells, last_cell])):
            return BY_NAME
    if _is_padded(cells):
        return "its leading zeros mark it as a code"
    if holds_costs(table, name, context.source) or any(is_unpadded_amount(cell) or is_measure(cell) for cell in cells):
        return None
    return "text"
