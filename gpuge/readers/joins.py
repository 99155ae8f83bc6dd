"""Matches the rows of two tables by ID."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import gpuge.readers.vocabulary as words
from gpuge.arrays import Ints
from gpuge.errors import InputError, listing
from gpuge.problem.places import Places
from gpuge.readers.roles import Roles
from gpuge.readers.tables.table import normal_text, plain


def as_column(ids: Sequence[str]) -> Any:
    return pa.chunked_array([pa.array(list(ids), pa.string())])


def best_match(ids: Any, roles: Roles) -> tuple[float, str | None]:
    """The table's column that is most like the distinct `ids`, and how alike they are, from 0 to 1."""
    likely = roles.id_candidates()
    others = [name for name in roles.unused if plain(name) not in (*words.WEIGHT, *words.COORDINATE)]
    best: tuple[float, str | None] = (0.0, None)
    for name in likely if "ID" in roles.used else dict.fromkeys(likely + others):
        own = normal_text(roles.table.columns[name])
        shared = pc.sum(pc.is_in(ids, own)).as_py() or 0
        # A column that merely counts rows matches any IDs that count too, so it must do clearly better.
        likeness = shared / (len(ids) + len(own) - shared) * (1 if name in likely else 0.99)
        if plain(name) in words.ROW_NUMBER and name not in likely:
            likeness /= 2
        if likeness > best[0]:
            best = likeness, name
    return best


def row_order(ids: Any, own: Any, source: str, own_source: str) -> Ints:
    """Where each of `ids` stands among `own`. Both are unique, and must hold the same IDs."""
    order = pc.index_in(ids, own)
    if order.null_count or len(own) != len(ids):
        sides = [(ids.filter(pc.is_null(order)), source), (own.filter(pc.invert(pc.is_in(own, ids))), own_source)]
        faults = [f"only {where} has {listing(extra.to_pylist())}" for extra, where in sides if len(extra)]
        raise InputError(f"unmatched IDs: {'; '.join(faults)}; spell them alike, or add or delete their rows")
    return np.asarray(order.to_numpy(), np.int64)


def joined_weights(weights: Any, demand: Places, count: int) -> Any:
    """A series or mapping is matched by its labels; any other weights are in the demand's order."""
    if not hasattr(weights, "items"):
        return weights
    labels, values = zip(*weights.items(), strict=True)
    if demand.ids is None or (labels == tuple(range(count)) and set(map(str, labels)) != set(demand.ids)):
        return list(values)  # One side has no labels of its own.
    own = normal_text(as_column(list(map(str, labels))))
    if len(pc.unique(own)) < len(own):
        raise InputError("the weights repeat a label; give each demand point one weight")
    return np.asarray(values)[row_order(as_column(demand.ids), own, "the demand", "the weights")]
