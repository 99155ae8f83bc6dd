"""Whether the rows of a wide table are the demand or the sites."""

from collections.abc import Sequence
from typing import Any

import gpuge.readers.vocabulary as words
from gpuge.readers.costs.labelled import Context
from gpuge.readers.findings import BY_KEY, Findings
from gpuge.readers.locations.joins import best_match
from gpuge.readers.names import has_word
from gpuge.readers.questions import Choice, Question
from gpuge.readers.tables.cells import is_among

ROWS = ("demand", "sites")
ROWS_ARE_DEMAND, ROWS_ARE_SITES = (Choice(f"if its rows are {what}", {"rows": what}) for what in ROWS)
_SAMPLE = 50
_SITES = (*words.SITE_KINDS, "store", *words.PREMISES)
_DEMAND = (*words.DEMAND_KINDS, *words.DISTRICTS)


def rows_are_sites(corner: str, rows: Any, columns: Any, context: Context, found: Findings) -> tuple[bool, str]:
    """And the evidence. `rows` and `columns` are their names, as Arrow text; `corner` is above the rows' names."""
    source = context.source
    if source.rows is not None:
        return source.rows == "sites", BY_KEY
    straight = best_match(rows, context.demand).likeness + best_match(columns, context.sites).likeness
    turned = best_match(columns, context.demand).likeness + best_match(rows, context.sites).likeness
    if turned != straight:
        return turned > straight, "by the IDs of the other table"
    if source.columns.weight and context.demand is None and is_among(rows, [source.columns.weight]).any():
        return True, "its weights are in a row"
    if len(rows) == len(columns) and is_among(rows, columns).all():
        return False, "as is usual between the same places"
    row_names, column_names = rows[:_SAMPLE].to_pylist(), columns[:_SAMPLE].to_pylist()
    if (
        _mostly(column_names, _SITES)
        or _mostly(row_names, words.DEMAND_KINDS)
        or has_word(corner, (*words.FROM_WORDS, *_DEMAND))
    ):
        return False, "by their names"
    fewer = len(rows) < len(columns)
    if has_word(corner, words.SITE_KINDS) or (fewer and has_word(corner, (*_SITES, *words.TO_WORDS))):
        sign = f"its first column is headed {corner!r}"
    elif _mostly(row_names, _SITES if fewer else words.SITE_KINDS) or _mostly(column_names, words.DEMAND_KINDS):
        sign = f"its rows have names like {row_names[0]!r}, and its columns like {column_names[0]!r}"
    else:
        if fewer:
            text = f"its {len(rows):,} rows ({corner!r}) are taken as demand, though it has more columns of sites"
            found.warn(text, ROWS_ARE_SITES)
        return False, "as is usual"
    raise Question(
        f"{found.source}: cannot tell whether its rows are demand or sites: {sign}", [ROWS_ARE_SITES, ROWS_ARE_DEMAND]
    )


def _mostly(names: Sequence[str], vocabulary: Sequence[str]) -> bool:
    return 2 * sum(has_word(name, vocabulary) for name in names) > len(names)
