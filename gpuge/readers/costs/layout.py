"""Tells a long table, with a row for each pair, from a wide one, with a column for each place."""

import math
from dataclasses import dataclass

import gpuge.readers.vocabulary as words
from gpuge.errors import InputError
from gpuge.readers.costs.labelled import ReadingContext
from gpuge.readers.costs.pairs import Column, Pair, Sample
from gpuge.readers.findings import BY_KEY
from gpuge.readers.locations.joins import SIMILAR, best_match
from gpuge.readers.names import family, has_word, names_a_code, says_only
from gpuge.readers.patterns import is_whole
from gpuge.readers.questions import Choice, Question
from gpuge.readers.tables.cells import as_column
from gpuge.readers.tables.table import Table

WIDE = "wide"
LONG = "long"
LAYOUTS = (WIDE, LONG)
_LABELLED = "one column names each row"


@dataclass(frozen=True)
class TableLayoutTuning:
    sure_clashes: int = 4
    """Chance gives a key with this many expected clashes to one table in fifty, for each pair of columns tried."""
    fewest_rows: int = 6
    """Fewer rows of small costs can hold every pair of their values by chance."""
    dense: float = 0.75
    """This share of all pairs is seldom there by chance."""
    half_full: float = 0.4
    """A triangle is this dense. Distances on a grid form a key too, but fill a quarter of its pairs."""
    leading_columns: int = 3
    """So many columns, from the left, are tried as the names of the rows."""


TUNING = TableLayoutTuning()


def find_layout(table: Table, sample: Sample, context: ReadingContext) -> tuple[str, str]:
    """Return the table's layout and the evidence for it, or ask which it is."""
    if layout := _given_layout(context):
        return layout, BY_KEY
    if len(table.columns) < 3:
        return WIDE, "it has too few columns for pairs"
    if evidence := _headed_by_places(table, sample, context):
        return WIDE, evidence
    pair = next((pair for pair in sample.pairs() if _stands_out(pair, sample)), None)
    label = _label(sample, pair)
    if pair is None:
        return _without_key(table, sample, label)
    return _with_key(table, sample, context, pair, label)


def _with_key(
    table: Table, sample: Sample, context: ReadingContext, pair: Pair, label: Column | None
) -> tuple[str, str]:
    """Return the layout and the evidence, for a table with a pair of columns that look like the ends of trips.

    A wide table can have such a pair too: IDs of two columns, or a region beside a site's costs.
    """
    numeric = [column for column in sample.candidates_for_costs if column not in (*pair.ends, label)]
    costs = [
        column for column in numeric if not column.counts_rows and not any(end.determines(column) for end in pair.ends)
    ]
    if not costs:
        costs = numeric
    if not costs:
        return WIDE, "it has no column of costs for pairs"
    names = f"{pair.first.name!r} and {pair.second.name!r}"
    if pair.is_key:
        evidence = f"{names} name each row together"
    else:
        evidence = f"{names} are named as the ends of a trip"
    like_sites = _are_like_sites(costs)
    like_costs = len(costs) == 1 or (any(column.names_costs for column in costs) and not like_sites)
    if pair.is_named and not like_sites and (pair.is_key or like_costs):
        return LONG, evidence
    matched = any(_similarity(end, context) >= SIMILAR for end in pair.ends)
    if label and not matched and _similarity(label, context) >= SIMILAR:
        return WIDE, f"{label.name!r} matches the other table"
    if not pair.is_key and (label or pair.first.is_unique or pair.second.is_unique):
        return WIDE, _LABELLED
    sure = _is_sure(pair, sample)
    if like_costs or matched:
        if sure or pair.text_ends == 2 or label is None:
            return LONG, evidence
    elif label and not label.counts_rows and pair.text_ends and not sure:
        return WIDE, _LABELLED
    elif label is None and like_sites and pair.text_ends == 2:
        return WIDE, "its columns of costs are named alike, as sites are"
    raise _which_layout(table, f"{evidence}, as in a long table, but the columns of numbers could be sites")


def _given_layout(context: ReadingContext) -> str | None:
    """Return the layout that the user's keys state or imply, or None if they leave it open."""
    source = context.source
    given_columns = [key for key in ("from_demand", "to_site", "cost") if getattr(source.columns, key)]
    key_for_long = None
    if source.layout == LONG:
        key_for_long = f"problem.layout={LONG}"
    elif given_columns:
        key_for_long = f"problem.columns.{given_columns[0]}"
    key_for_wide = None
    if source.layout == WIDE:
        key_for_wide = f"problem.layout={WIDE}"
    elif source.rows:
        key_for_wide = "problem.rows"
    if key_for_long and key_for_wide:
        raise InputError(f"{key_for_long} is for a long table and {key_for_wide} for a wide one; drop one of them")
    if key_for_long:
        return LONG
    if key_for_wide:
        return WIDE
    return None


def _headed_by_places(table: Table, sample: Sample, context: ReadingContext) -> str | None:
    """Return the evidence that the columns are named after places, or None if there is none."""
    if not table.headed:
        return None
    column_names = as_column(list(table.columns))
    for roles in filter(None, (context.sites, context.demand)):
        if best_match(column_names, roles).similarity >= SIMILAR:
            return f"its column names match {roles.short_name}"
    first_column = next(iter(table.columns))
    row_names = set(sample.table.sample(first_column))
    shared = len(row_names.intersection(table.columns))
    if shared > 1 and 2 * shared >= len(row_names):
        return "its column names are also its rows' names"
    return None


def _label(sample: Sample, pair: Pair | None) -> Column | None:
    """Return a column outside the pair that could name each row of a wide table, or None if there is none.

    It holds text, or else it is the first column and holds whole numbers.
    """
    columns = list(sample.columns.values())
    leading = columns[: TUNING.leading_columns]
    unique = [column for column in leading if column.is_unique and (pair is None or column not in pair.ends)]
    for column in unique:
        if column.is_text:
            return column
    first = columns[0]
    if first not in unique or first.names_costs or not is_whole(first.values):
        return None
    if pair is None:
        return first
    is_only_cost = set(sample.candidates_for_costs) <= {first, *pair.ends}
    if is_only_cost and (pair.text_ends or pair.is_named or _is_sure(pair, sample)):
        if names_a_code(first.name) or (first.counts_rows and pair.text_ends < 2):
            return first
        return None
    return first


def _is_sure(pair: Pair, sample: Sample) -> bool:
    """Return whether the pair is a key by more than chance, allowing for the number of pairs that were tried."""
    varied_ends = sum(column.distinct > 1 for column in sample.possible_ends)
    tried = max(1, math.comb(varied_ends, 2))
    rows = len(sample.table)
    full = pair.density == 1 and rows >= TUNING.fewest_rows
    dense = pair.density >= TUNING.dense and rows >= 2 * TUNING.fewest_rows
    return pair.is_key and (full or dense or pair.expected_clashes >= TUNING.sure_clashes + math.log(tried))


def _stands_out(pair: Pair, sample: Sample) -> bool:
    """Return whether the pair stands out from what two columns of a wide table's costs could be."""
    if pair.is_named or pair.text_ends == 2:
        return True
    label = _label(sample, pair)
    if _is_sure(pair, sample):
        return pair.text_ends == 1 or label is None or pair.density >= TUNING.half_full or pair.is_sorted
    if pair.text_ends == 1:
        # Text that seldom repeats is a wide table's IDs, with a fault in them.
        text = next(end for end in pair.ends if end.is_text)
        repeats = text.repeats or any(column.names_costs for column in sample.columns.values())
        return repeats and (label is None or (label.counts_rows and _is_like_a_list(pair)))
    if label is not None or sample.table.counted:
        return (label is None or label.counts_rows or pair.is_sorted) and _is_like_a_list(pair)
    is_frame = sample.table.headed and len(set(map(family, sample.columns))) == 1  # Its names are 0, 1 and 2.
    is_notable = sample.table.headed and pair.expected_clashes >= TUNING.sure_clashes / 2
    if not is_frame and (len(sample.columns) == 3 or is_notable):
        return True
    return _is_like_a_list(pair)


def _is_like_a_list(pair: Pair) -> bool:
    """Return whether the rows look like a list of pairs, though it may be too short or too sparse to be sure of."""
    rows = len(pair.first.codes)
    half_full = pair.density >= TUNING.half_full and pair.expected_clashes >= TUNING.sure_clashes / 2
    in_groups = pair.is_sorted and pair.expected_clashes >= TUNING.sure_clashes / 4
    return rows >= TUNING.fewest_rows and (pair.density >= TUNING.dense or half_full or in_groups)


def _are_like_sites(costs: list[Column]) -> bool:
    """Return whether the columns are named as a series of sites, such as S1, S2 and S3, or time_A and time_B.

    r5r's travel_time_p25 and travel_time_p50 are not.
    """
    names = [column.name for column in costs]
    alike = len(names) > 1 and len(set(map(family, names))) == 1
    return alike and costs[0].sample.table.headed and not all(column.names_costs for column in costs)


def _similarity(column: Column, context: ReadingContext) -> float:
    """Return the column's similarity to the IDs of the demand table or the sites table, whichever is greater."""
    tables = filter(None, (context.demand, context.sites))
    return max((best_match(column.all_distinct, roles).similarity for roles in tables), default=0)


def _without_key(table: Table, sample: Sample, label: Column | None) -> tuple[str, str]:
    """Return the layout and the evidence, for a table in which no pair of columns stands out.

    A long table has no key of two columns if one end never repeats, or if its pairs do.
    """
    costs = [column for column in sample.candidates_for_costs if column is not label and not sample.is_index(column)]
    texts = [column for column in sample.columns.values() if column.is_text and not column.is_blank]
    plainly_named = [column for column in costs if says_only(column.name, words.COST_WORDS)]
    if plainly_named and (len(texts) > 1 or (label is None and not table.counted)):
        if len(plainly_named) < len(costs) and label is not None:
            return WIDE, _LABELLED
        return LONG, f"{plainly_named[0].name!r} is named as a cost, and is no site"
    if plainly_named:
        unnamed = [column for column in costs if not has_word(column.name, words.COST_WORDS)]
        if len(unnamed) > 1 and not texts:
            evidence = f"{plainly_named[0].name!r} is named as a cost, and the columns beside it could be IDs"
            raise _which_layout(table, evidence)
    if len(costs) == 1 and len(texts) > 1:
        if label is None:
            return LONG, "it has one column of numbers, and no column names each row"
        raise _which_layout(table, f"{costs[0].name!r} could be the cost of a pair, or the only site")
    return WIDE, "no two columns form a key of pairs"


def _which_layout(table: Table, evidence: str) -> Question:
    choices = [
        Choice("for a row for each pair", {"layout": LONG}),
        Choice("for a column for each site", {"layout": WIDE}),
    ]
    return Question(f"{table.source}: cannot tell its layout: {evidence}", choices)
