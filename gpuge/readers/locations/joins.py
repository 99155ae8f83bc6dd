"""Joins the rows of two tables by ID, and finds the column to join on by the Jaccard similarity of its values."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

import gpuge.readers.vocabulary as words
from gpuge.arrays import Ints
from gpuge.errors import InputError, listing
from gpuge.model.places import Places
from gpuge.readers.locations.roles import Roles
from gpuge.readers.names import plain
from gpuge.readers.tables.cells import as_column, is_among, normal_text
from gpuge.readers.tables.joined import add_joined, joined, runs_of_labels

SIMILAR = 0.5  # From this similarity on, two sets of IDs are taken to be the same places.
UNLIKELY_ID = 0.99  # This multiplies the similarity of a column that is not named as the IDs, so that it loses ties.
_JOINERS = ("", " ", "-", "_", ", ", " - ", ".", "/", ":", "|")
_MOST_COMPARED = 20_000  # More IDs are judged by a sample, as hashing them all takes a second for each million.
# The search for IDs that are made of several columns looks at this many of the first rows and columns.
_TRIED_ROWS = 20
_TRIED_COLUMNS = 12


class Match(NamedTuple):
    """How well a table's column, or several joined, agrees with a set of IDs."""

    similarity: float = 0.0
    """This is the Jaccard similarity: the IDs that both sides have, over those that either has."""
    found: float = 0.0
    """This is the share of the IDs that the table has."""
    parts: tuple[str, ...] = ()
    """This is the table's column, or the columns that are joined."""
    between: str = ""
    """This stands between the cells of joined columns."""


def best_match(ids: Any, roles: Roles | None) -> Match:
    """Return the match of the table's column, or run of columns, that is most like the distinct `ids`."""
    if roles is None:
        return Match()
    likely = roles.id_candidates()
    best = Match()
    others = []
    if "ID" not in roles.used:
        others = [name for name in roles.unused if plain(name) not in (*words.WEIGHT, *words.COORDINATE)]
    for name in dict.fromkeys(likely + others):
        match = _compare(ids, normal_text(roles.table.columns[name]))
        if name in likely:
            factor = 1.0
        elif roles.numbers_rows(name):
            # A column that merely counts rows matches any IDs that count too, so it must do clearly better.
            factor = UNLIKELY_ID / 2
        else:
            factor = UNLIKELY_ID
        if factor * match.similarity > best.similarity:
            best = Match(factor * match.similarity, match.found, (name,))
        if best.similarity == 1:
            break
    if best.found >= SIMILAR or "ID" in roles.used:
        return best
    return max(best, _joined_match(ids, roles))


def _compare(ids: Any, column: Any) -> Match:
    """Return how well a column of text matches the distinct `ids`. Many IDs are judged by an even spread of them."""
    if len(ids) <= _MOST_COMPARED:
        shared = len(pc.unique(column.filter(is_among(column, ids))))
    else:
        sample = ids.take(np.linspace(0, len(ids) - 1, _MOST_COMPARED, dtype=np.int64))
        shared_in_sample = len(pc.unique(column.filter(is_among(column, sample))))
        shared = min(len(column), len(ids) * shared_in_sample // _MOST_COMPARED)
    return Match(shared / (len(ids) + len(column) - shared), shared / len(ids))


def _joined_match(ids: Any, roles: Roles) -> Match:
    """Return the match of the first run of columns that gives the `ids` when joined, or an empty match.

    A cost table often has as one code what the census gives as state, county and tract.
    """
    columns = roles.table.columns
    known = set(ids.to_pylist())
    for parts in runs_of_labels(roles.table, roles.unused[:_TRIED_COLUMNS]):
        rows = list(zip(*(roles.table.sample(name)[:_TRIED_ROWS] for name in parts), strict=True))
        for between in _JOINERS:
            if sum(between.join(row) in known for row in rows) >= SIMILAR * len(rows):
                match = _compare(ids, joined([columns[name] for name in parts], between))
                return match._replace(parts=tuple(parts), between=between)
    return Match()


def matched_ids(roles: Roles, match: Match) -> Any:
    """Return the table's IDs as the match spells them, as Arrow text."""
    return joined([roles.table.columns[name] for name in match.parts], match.between)


def claim_match(roles: Roles, match: Match, other: str) -> None:
    """Claim the match's column as the IDs, unless some are claimed already. `other` names the table that it matches."""
    if "ID" in roles.used:
        return
    if len(match.parts) == 1:
        name = match.parts[0]
    else:
        name = add_joined(roles.table, match.parts, match.between)
    roles.claim("ID", name, f"its values match {other}")


def unmatched(ids: Any, source: str, other_ids: Any, other_source: str) -> str:
    """Return the part of a message that says which IDs only one side has."""
    only_first = ids.filter(~is_among(ids, other_ids))
    only_other = other_ids.filter(~is_among(other_ids, ids))
    sides = ((only_first, source), (only_other, other_source))
    faults = [f"only {where} has {listing(extra.to_pylist())}" for extra, where in sides if len(extra)]
    return f"unmatched IDs: {'; '.join(faults)}"


def positions(ids: Any, among: Any) -> Ints:
    """Return the index of each of `ids` in `among`, or -1 where it is absent. Both are Arrow text."""
    return np.asarray(pc.index_in(ids, among).fill_null(-1).to_numpy(), np.int64)


def joined_weights(weights: Any, demand: Places, count: int) -> Any:
    """Return weights in the order of the `count` demand points.

    A series or mapping is matched by its labels. Any other weights are taken to be in that order already.
    """
    if not hasattr(weights, "items"):
        return weights
    labels, values = zip(*weights.items(), strict=True)
    if demand.ids is None or (labels == tuple(range(count)) and set(map(str, labels)) != set(demand.ids)):
        return list(values)  # One side has no labels, or has only the numbers of its rows.
    ids = as_column(demand.ids)
    weight_ids = normal_text(as_column(list(map(str, labels))))
    if len(pc.unique(weight_ids)) < len(weight_ids):
        raise InputError("the weights repeat a label; give each demand point one weight")
    if len(weight_ids) != len(ids) or (order := positions(ids, weight_ids)).min() < 0:
        cause = unmatched(ids, "the demand", weight_ids, "the weights")
        raise InputError(f"{cause}; spell them alike, or add or delete some")
    return np.asarray(values)[order]
