"""Matches the rows of two tables by ID."""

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

ALIKE = 0.5  # The likeness from which two sets of IDs are taken to be the same places.
UNLIKELY_ID = 0.99  # What the likeness of a column counts for that is not named as the IDs, so that it loses ties.
_JOINERS = ("", " ", "-", "_", ", ", " - ", ".", "/", ":", "|")
_MOST_COMPARED = 20_000
# In the search for IDs that are made of several columns.
_TRIED_ROWS = 20
_TRIED_COLUMNS = 12


class Match(NamedTuple):
    likeness: float = 0.0  # Shared IDs over all IDs of either side.
    found: float = 0.0  # The share of the IDs that the table has.
    parts: tuple[str, ...] = ()  # Its column, or those that are joined.
    between: str = ""


def best_match(ids: Any, roles: Roles | None) -> Match:
    """The table's column that is most like the distinct `ids`."""
    if roles is None:
        return Match()
    likely = roles.id_candidates()
    best = Match()
    others = [name for name in roles.unused if plain(name) not in (*words.WEIGHT, *words.COORDINATE)]
    for name in likely if "ID" in roles.used else dict.fromkeys(likely + others):
        match = _compare(ids, normal_text(roles.table.columns[name]))
        # A column that merely counts rows matches any IDs that count too, so it must do clearly better.
        worth = 1 if name in likely else UNLIKELY_ID / 2 if roles.numbers_rows(name) else UNLIKELY_ID
        if worth * match.likeness > best.likeness:
            best = Match(worth * match.likeness, match.found, (name,))
        if best.likeness == 1:
            break
    if best.found >= ALIKE or "ID" in roles.used:
        return best
    return max(best, _joined_match(ids, roles))


def _compare(ids: Any, own: Any) -> Match:
    """Many IDs are judged by an even spread of them, as hashing them all takes a second for each million."""
    if len(ids) <= _MOST_COMPARED:
        shared = len(pc.unique(own.filter(is_among(own, ids))))
    else:
        some = ids.take(np.linspace(0, len(ids) - 1, _MOST_COMPARED, dtype=np.int64))
        shared = min(len(own), len(ids) * len(pc.unique(own.filter(is_among(own, some)))) // _MOST_COMPARED)
    return Match(shared / (len(ids) + len(own) - shared), shared / len(ids))


def _joined_match(ids: Any, roles: Roles) -> Match:
    """A cost table often has as one code what the census gives as state, county and tract."""
    columns = roles.table.columns
    known = set(ids.to_pylist())
    for parts in runs_of_labels(roles.table, roles.unused[:_TRIED_COLUMNS]):
        rows = list(zip(*(roles.table.sample(name)[:_TRIED_ROWS] for name in parts), strict=True))
        for between in _JOINERS:
            if sum(between.join(row) in known for row in rows) >= ALIKE * len(rows):
                match = _compare(ids, joined([columns[name] for name in parts], between))
                return match._replace(parts=tuple(parts), between=between)
    return Match()


def matched_ids(roles: Roles, match: Match) -> Any:
    return joined([roles.table.columns[name] for name in match.parts], match.between)


def claim_match(roles: Roles, match: Match, other: str) -> None:
    if "ID" not in roles.used:
        parts = match.parts
        name = parts[0] if len(parts) == 1 else add_joined(roles.table, parts, match.between)
        roles.claim("ID", name, f"its values match {other}")


def unmatched(ids: Any, source: str, own: Any, own_source: str) -> str:
    """Says which IDs only one side has."""
    sides = (ids.filter(~is_among(ids, own)), source), (own.filter(~is_among(own, ids)), own_source)
    faults = [f"only {where} has {listing(extra.to_pylist())}" for extra, where in sides if len(extra)]
    return f"unmatched IDs: {'; '.join(faults)}"


def positions(ids: Any, own: Any) -> Ints:
    """Where each of `ids` stands among `own`; -1 where it does not."""
    return np.asarray(pc.index_in(ids, own).fill_null(-1).to_numpy(), np.int64)


def joined_weights(weights: Any, demand: Places, count: int) -> Any:
    """A series or mapping is matched by its labels; any other weights are in the demand's order."""
    if not hasattr(weights, "items"):
        return weights
    labels, values = zip(*weights.items(), strict=True)
    if demand.ids is None or (labels == tuple(range(count)) and set(map(str, labels)) != set(demand.ids)):
        return list(values)  # One side has no labels of its own.
    ids = as_column(demand.ids)
    own = normal_text(as_column(list(map(str, labels))))
    if len(pc.unique(own)) < len(own):
        raise InputError("the weights repeat a label; give each demand point one weight")
    if len(own) != len(ids) or (order := positions(ids, own)).min() < 0:
        raise InputError(f"{unmatched(ids, 'the demand', own, 'the weights')}; spell them alike, or add or delete some")
    return np.asarray(values)[order]
