"""Infers whether the rows of a wide table are the demand or the sites."""

import math
from collections.abc import Sequence
from typing import Any

import gpuge.readers.vocabulary as words
from gpuge.readers.costs.labelled import ReadingContext
from gpuge.readers.findings import BY_KEY, Findings
from gpuge.readers.locations.joins import SIMILAR, Match, best_match
from gpuge.readers.names import has_word, names_a_summary
from gpuge.readers.questions import Choice, Question
from gpuge.readers.tables.cells import is_among

ROWS = ("demand", "sites")
ROWS_ARE_DEMAND = Choice("if its rows are demand", {"rows": "demand"})
ROWS_ARE_SITES = Choice("if its rows are sites", {"rows": "sites"})
_SAMPLE = 50  # So many names are read on each side.
_FEW_MORE = 0.6  # A side that has all of a table's places, and a few others, has at least this similarity to it.
_SHARE_TOLERANCE = 0.02  # Two shares of IDs count as equal within this relative difference.
_SITES = (*words.SITE_KINDS, "store", *words.PREMISES)
_DEMAND = (*words.DEMAND_KINDS, *words.DISTRICTS)


def rows_are_sites(corner: str, rows: Any, columns: Any, context: ReadingContext, found: Findings) -> tuple[bool, str]:
    """Return whether the rows are the sites, and the evidence; or ask.

    `rows` and `columns` are their names, as Arrow text. `corner` is the heading above the rows' names.
    """
    source = context.source
    if source.rows is not None:
        return source.rows == "sites", BY_KEY
    if "weight" in (role for role, _ in found.columns.values()):
        return False, "its weights are in a column"
    rows = _without_totals(rows)
    columns = _without_totals(columns)
    usual = best_match(rows, context.demand), best_match(columns, context.sites)
    transposed = best_match(columns, context.demand), best_match(rows, context.sites)
    lead = sum(match.similarity for match in transposed) - sum(match.similarity for match in usual)
    if lead > 0 and all(map(_has_those_and_more, usual, transposed)):
        # The same places are on both sides, and what makes the difference may be no place at all.
        text = f"{found.source}: cannot tell whether its rows are demand or sites: the same places are in both"
        raise Question(text, [ROWS_ARE_DEMAND, ROWS_ARE_SITES], by_elimination=True)
    if lead:
        return lead > 0, "by the IDs of the other table"
    if source.columns.weight and context.demand is None and is_among(rows, [source.columns.weight]).any():
        return True, "its weights are in a row"
    if len(rows) == len(columns) and is_among(rows, columns).all():
        return False, "as is usual between the same places"
    return False, _why_rows_are_demand(corner, rows, columns, found)


def _why_rows_are_demand(corner: str, rows: Any, columns: Any, found: Findings) -> str:
    """Return why the rows are taken as demand where only names can tell. If those suggest sites, ask."""
    row_names = rows[:_SAMPLE].to_pylist()
    column_names = columns[:_SAMPLE].to_pylist()
    if (
        _mostly(column_names, _SITES)
        or _mostly(row_names, words.DEMAND_KINDS)
        or has_word(corner, (*words.FROM_WORDS, *_DEMAND))
    ):
        return "by their names"
    fewer_rows = len(rows) < len(columns)
    site_words: Sequence[str] = words.SITE_KINDS
    if fewer_rows:
        site_words = _SITES
    if has_word(corner, site_words) or (fewer_rows and has_word(corner, words.TO_WORDS)):
        sign = f"its first column is headed {corner!r}"
    elif _mostly(row_names, site_words) or _mostly(column_names, words.DEMAND_KINDS):
        sign = f"its rows have names like {row_names[0]!r}, and its columns like {column_names[0]!r}"
    else:
        if fewer_rows:
            text = f"its {len(rows):,} rows ({corner!r}) are taken as demand, though it has more columns of sites"
            found.warn(text, ROWS_ARE_SITES)
        return "as is usual"
    raise Question(
        f"{found.source}: cannot tell whether its rows are demand or sites: {sign}", [ROWS_ARE_SITES, ROWS_ARE_DEMAND]
    )


def _without_totals(names: Any) -> Any:
    """Return the names without the summaries and blanks at their end, which no other table has."""
    totals = 0
    for name in reversed(names[-_SAMPLE:].to_pylist()):
        if name and not names_a_summary(name):
            break
        totals += 1
    if totals < len(names):
        return names[: len(names) - totals]
    return names


def _has_those_and_more(usual: Match, transposed: Match) -> bool:
    """Return whether the usual side has all of a table's places, and a few more, if the other side matches it."""
    if not transposed.parts:
        return True
    return usual.similarity >= _FEW_MORE and math.isclose(usual.found, usual.similarity, rel_tol=_SHARE_TOLERANCE)


def _mostly(names: Sequence[str], vocabulary: Sequence[str]) -> bool:
    """Return whether more than half of the names have a word of the vocabulary."""
    return 2 * sum(has_word(name, vocabulary) for name in names) > len(names)


def unnamed_rows_are_sites(columns: Any, context: ReadingContext) -> tuple[bool, str]:
    """Return whether rows that have no names are the sites, and the evidence. `columns` is the columns' names."""
    if context.source.rows:
        return context.source.rows == "sites", BY_KEY
    if context.demand is not None and not all(map(str.isdecimal, columns.to_pylist())):
        like_demand = best_match(columns, context.demand).similarity >= SIMILAR
        if like_demand and best_match(columns, context.sites).similarity < SIMILAR:
            return True, "by the IDs of the other table"
    return False, "as is usual"
