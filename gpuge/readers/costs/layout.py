"""Tells a long table, with a row for each pair, from a wide one, with a column for each place."""

import math

import gpuge.readers.vocabulary as words
from gpuge.errors import InputError
from gpuge.readers.costs.labelled import ReadingContext
from gpuge.readers.costs.pairs import Column, Pair, Sample
from gpuge.readers.findings import BY_KEY
from gpuge.readers.locations.joins import ALIKE, best_match
from gpuge.readers.names import family, names_a_code, says_only, with_word
from gpuge.readers.patterns import is_whole
from gpuge.readers.questions import Choice, Question
from gpuge.readers.tables.cells import as_column
from gpuge.readers.tables.table import Table

WIDE, LONG = LAYOUTS = ("wide", "long")
_LABELLED = "one column names each row"
_SURE = 4  # The surprise of a key that chance gives one table in fifty, for each pair of columns that was tried.
_FULL_ROWS = 6  # Fewer rows of small costs can hold every pair of their values by chance.
_DENSE = 0.75  # The share of all pairs that is seldom there by chance.
_HALF_FULL = 0.4  # As a triangle is. Distances on a grid form a key too, but fill a quarter of its pairs.


def find_layout(table: Table, sample: Sample, context: ReadingContext) -> tuple[str, str]:
    """The layout, and the evidence for it."""
    if layout := _given_layout(context):
        return layout, BY_KEY
    if len(table.columns) < 3:
        return WIDE, "it has too few columns for pairs"
    if evidence := _headed_by_places(table, sample, context):
        return WIDE, evidence
    pair = next(filter(lambda pair: _stands_out(pair, sample), sample.pairs()), None)
    label = _label(sample, pair)
    if pair is None:
        return _without_key(table, sample, label)
    return _with_key(table, sample, context, pair, label)


def _with_key(
    table: Table, sample: Sample, context: ReadingContext, pair: Pair, label: Column | None
) -> tuple[str, str]:
    """A wide table can have such a pair too: IDs of two columns, or a region beside a site's costs."""
    numbers = [own for own in sample.candidates_for_costs if own not in (*pair.ends, label)]
    costs = [
        own for own in numbers if not own.counts_rows and not any(end.decides(own) for end in pair.ends)
    ] or numbers
    if not costs:
        return WIDE, "it has no column of costs for pairs"
    names = f"{pair.first.name!r} and {pair.second.name!r}"
    evidence = f"{names} name each row together" if pair.is_key else f"{names} are named as the ends of a trip"
    like_sites = _are_like_sites(costs)
    like_costs = len(costs) == 1 or (any(own.names_costs for own in costs) and not like_sites)
    if pair.is_named and not like_sites and (pair.is_key or like_costs):
        return LONG, evidence
    matched = any(_likeness(end, context) >= ALIKE for end in pair.ends)
    if label and not matched and _likeness(label, context) >= ALIKE:
        return WIDE, f"{label.name!r} matches the other table"
    if not pair.is_key and (label or pair.first.is_unique or pair.second.is_unique):
        return WIDE, _LABELLED
    sure = _is_sure(pair, sample)
    if like_costs or matched:
        if sure or pair.texts == 2 or label is None:
            return LONG, evidence
    elif label and not label.counts_rows and pair.texts and not sure:
        return WIDE, _LABELLED
    elif label is None and like_sites and pair.texts == 2:
        return WIDE, "its columns of costs are named alike, as sites are"
    raise _question(table, f"{evidence}, as in a long table, but the columns of numbers could be sites")


def _given_layout(context: ReadingContext) -> str | None:
    source = context.source
    keys = context.source.columns
    long_key = next((key for key in ("from_demand", "to_site", "cost") if getattr(keys, key)), None)
    wants_long = f"problem.layout={LONG}" if source.layout == LONG else long_key and f"problem.columns.{long_key}"
    wants_wide = f"problem.layout={WIDE}" if source.layout == WIDE else source.rows and "problem.rows"
    if wants_long and wants_wide:
        raise InputError(f"{wants_long} is for a long table and {wants_wide} for a wide one; drop one of them")
    if wants_long:
        return LONG
    if wants_wide:
        return WIDE
    return None


def _headed_by_places(table: Table, sample: Sample, context: ReadingContext) -> str | None:
    if not table.headed:
        return None
    heads = as_column(list(table.columns))
    for roles in filter(None, (context.sites, context.demand)):
        if best_match(heads, roles).likeness >= ALIKE:
            return f"its column names match {roles.short_name}"
    labels = set(sample.table.sample(next(iter(table.columns))))
    shared = len(labels.intersection(table.columns))
    if shared > 1 and 2 * shared >= len(labels):
        return "its column names are also its rows' names"
    return None


def _label(sample: Sample, pair: Pair | None) -> Column | None:
    """A column that could name each row of a wide table: text, or else whole numbers in the first column."""
    columns = list(sample.columns.values())
    unique = [own for own in columns[:3] if own.is_unique and (pair is None or own not in pair.ends)]
    if text := next((own for own in unique if own.is_text), None):
        return text
    first = columns[0]
    if first not in unique or first.names_costs or not is_whole(first.values):
        return None
    is_only_cost = pair is not None and set(sample.candidates_for_costs) <= {first, *pair.ends}
    if pair and is_only_cost and (pair.texts or pair.is_named or _is_sure(pair, sample)):
        if names_a_code(first.name) or (first.counts_rows and pair.texts < 2):
            return first
        return None
    return first


def _is_sure(pair: Pair, sample: Sample) -> bool:
    tried = max(1, math.comb(sum(own.distinct > 1 for own in sample.possible_ends), 2))
    rows = len(sample.table)
    full = (pair.fullness == 1 and rows >= _FULL_ROWS) or (pair.fullness >= _DENSE and rows >= 2 * _FULL_ROWS)
    return pair.is_key and (full or pair.surprise >= _SURE + math.log(tried))


def _stands_out(pair: Pair, sample: Sample) -> bool:
    """From what two columns of a wide table's costs could be."""
    if pair.is_named or pair.texts == 2:
        return True
    label = _label(sample, pair)
    if _is_sure(pair, sample):
        return pair.texts == 1 or label is None or pair.fullness >= _HALF_FULL or pair.is_sorted
    if pair.texts == 1:
        # Text that seldom repeats is a wide table's IDs, with a fault in them.
        text = next(end for end in pair.ends if end.is_text)
        repeats = text.repeats or any(own.names_costs for own in sample.columns.values())
        return repeats and (label is None or (label.counts_rows and _is_like_a_list(pair)))
    if label is not None or sample.table.counted:
        return (label is None or label.counts_rows or pair.is_sorted) and _is_like_a_list(pair)
    is_frame = sample.table.headed and len(set(map(family, sample.columns))) == 1  # Its names are 0, 1 and 2.
    is_notable = sample.table.headed and pair.surprise >= _SURE / 2
    return (not is_frame and (len(sample.columns) == 3 or is_notable)) or _is_like_a_list(pair)


def _is_like_a_list(pair: Pair) -> bool:
    """Of pairs, though it is too short or too sparse to be sure of."""
    rows = len(pair.first.codes)
    half_full = pair.fullness >= _HALF_FULL and pair.surprise >= _SURE / 2
    in_groups = pair.is_sorted and pair.surprise >= _SURE / 4
    return rows >= _FULL_ROWS and (pair.fullness >= _DENSE or half_full or in_groups)


def _are_like_sites(costs: list[Column]) -> bool:
    """Such as S1, S2 and S3, or time_A and time_B. r5r's travel_time_p25 and travel_time_p50 are not."""
    names = [column.name for column in costs]
    alike = len(names) > 1 and len(set(map(family, names))) == 1
    return alike and costs[0].sample.table.headed and not all(column.names_costs for column in costs)


def _likeness(column: Column, context: ReadingContext) -> float:
    return max(
        best_match(column.all_distinct, roles).likeness if roles else 0 for roles in (context.demand, context.sites)
    )


def _without_key(table: Table, sample: Sample, label: Column | None) -> tuple[str, str]:
    """A long table has no key of two columns if one end never repeats, or if its pairs do."""
    costs = [own for own in sample.candidates_for_costs if own is not label and not sample.is_added(own)]
    texts = [own for own in sample.columns.values() if own.is_text and not own.is_blank]
    measures = [own for own in costs if says_only(own.name, words.COST_WORDS)]
    if measures and (len(texts) > 1 or (label is None and not table.counted)):
        if len(measures) < len(costs) and label is not None:
            return WIDE, _LABELLED
        return LONG, f"{measures[0].name!r} is named as a cost, and is no site"
    if measures and len(costs) > len(with_word([own.name for own in costs], words.COST_WORDS)) + 1 and not texts:
        raise _question(table, f"{measures[0].name!r} is named as a cost, and the columns beside it could be IDs")
    if len(costs) == 1 and len(texts) > 1:
        if label is None:
            return LONG, "it has one column of numbers, and no column names each row"
        raise _question(table, f"{costs[0].name!r} could be the cost of a pair, or the only site")
    return WIDE, "no two columns form a key of pairs"


def _question(table: Table, evidence: str) -> Question:
    choices = [
        Choice("for a row for each pair", {"layout": LONG}),
        Choice("for a column for each site", {"layout": WIDE}),
    ]
    return Question(f"{table.source}: cannot tell its layout: {evidence}", choices)
