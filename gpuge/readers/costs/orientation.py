"""Whether the rows of a wide table are the demand or the sites."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import gpuge.readers.vocabulary as words
from gpuge.readers.costs.labelled import ReadingContext
from gpuge.readers.findings import BY_KEY, Findings
from gpuge.readers.locations.joins import ALIKE, Match, best_match
from gpuge.readers.names import has_word, names_a_summary
from gpuge.readers.questions import Choice, Question
from gpuge.readers.tables.cells import is_among

ROWS = ("demand", "sites")
ROWS_ARE_DEMAND, ROWS_ARE_SITES = (Choice(f"if its rows are {what}", {"rows": what}) for what in ROWS)
_SAMPLE = 50
_FEW_MORE = 0.6  # The likeness of a side that has all of a table's places and others.
_SITES = (*words.SITE_KINDS, "store", *words.PREMISES)
_DEMAND = (*words.DEMAND_KINDS, *words.DISTRICTS)


def rows_are_sites(corner: str, rows: Any, columns: Any, context: ReadingContext, found: Findings) -> tuple[bool, str]:
    """And the evidence. `rows` and `columns` are their names, as Arrow text; `corner` is above the rows' names."""
    source = context.source
    if source.rows is not None:
        return source.rows == "sites", BY_KEY
    if "weight" in (role for role, _ in found.columns.values()):
        return False, "its weights are in a column"
    rows = _without_totals(rows)
    columns = _without_totals(columns)
    straight = best_match(rows, context.demand), best_match(columns, context.sites)
    turned = best_match(columns, context.demand), best_match(rows, context.sites)
    lead = sum(match.likeness for match in turned) - sum(match.likeness for match in straight)
    if lead > 0 and all(_holds(usual, other) for usual, other in zip(straight, turned, strict=True)):
        # The same places are on both sides, and what tips the scale may be no place at all.
        text = f"{found.source}: cannot tell whether its rows are demand or sites: the same places are in both"
        raise Question(text, [ROWS_ARE_DEMAND, ROWS_ARE_SITES], by_elimination=True)
    if lead:
        return lead > 0, "by the IDs of the other table"
    if source.columns.weight and context.demand is None and is_among(rows, [source.columns.weight]).any():
        return True, "its weights are in a row"
    if len(rows) == len(columns) and is_among(rows, columns).all():
        return False, "as is usual between the same places"
    row_names = rows[:_SAMPLE].to_pylist()
    column_names = columns[:_SAMPLE].to_pylist()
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


def _without_totals(names: Any) -> Any:
    """Those at its end, which no other table has."""
    totals = sum(
        1 for _ in takewhile(lambda name: not name or names_a_summary(name), names[-_SAMPLE:].to_pylist()[::-1])
    )
    if totals < len(names):
        return names[: len(names) - totals]
    return names


def _holds(usual: Match, other: Match) -> bool:
    """Whether one side has all of a table's places, and a few more, where the other side has just those."""
    return not other.parts or (usual.likeness >= _FEW_MORE and math.isclose(usual.found, usual.likeness, rel_tol=0.02))


def _mostly(names: Sequence[str], vocabulary: Sequence[str]) -> bool:
    return 2 * sum(has_word(name, vocabulary) for name in names) > len(names)


def unnamed_rows_are_sites(heads: Any, context: ReadingContext) -> tuple[bool, str]:
    if context.source.rows:
        return context.source.rows == "sites", BY_KEY
    turned = context.demand is not None and not all(map(str.isdecimal, heads.to_pylist()))
    turned = turned and best_match(heads, context.demand).likeness >= ALIKE > best_match(heads, context.sites).likeness
    if turned:
        return (True, "by the IDs of the other table")
    return (False, "as is usual")
