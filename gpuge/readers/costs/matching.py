"""Joins one side of the costs to its table of places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.metrics import on_sphere
from gpuge.errors import InputError, listing
from gpuge.model.places import Places
from gpuge.readers.costs.labelled import Labelled, counting_ids
from gpuge.readers.costs.matrices import DEMAND, with_more_demand
from gpuge.readers.costs.orientation import ROWS_ARE_DEMAND, ROWS_ARE_SITES
from gpuge.readers.findings import BY_KEY, NOT_USED
from gpuge.readers.inputs import without_header
from gpuge.readers.locations import coordinates
from gpuge.readers.locations.joins import best_match, claim_match, positions, unmatched
from gpuge.readers.locations.roles import Roles
from gpuge.readers.locations.strays import check_strays
from gpuge.readers.locations.weights import read_weights
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.sources import short_name
from gpuge.readers.tables.cells import Texts, as_column, is_among
from gpuge.readers.tables.totals import may_be_totals

_MOST_LOCATED = 3000  # Places whose order is checked against a router's locations, each against each.
_SNAP = 1e-5  # Of the Earth's radius: 60 m.
_WRONG_ORDER = 5  # Times as far from the router's locations as they could be, in the best order.


class Side(NamedTuple):
    costs: Labelled  # With a row for any demand that it lacked.
    places: Places
    order: Ints | None = None  # Which row of their own table each place is.
    weights: Floats | None = None


def join_side(costs: Labelled, axis: int, roles: Roles | None, may_be_absent: bool = False) -> Side:
    """Demand of weight 0 may always be absent from the costs. A row that looks like a total never may."""
    ids = costs.ids[axis]
    located = costs.points[axis]
    if roles is None:
        kept_numbers = costs.numbered[axis] and ids.equals(counting_ids(len(ids)))
        return Side(costs, Places(None if kept_numbers else Texts(ids), None, located, located is not None))
    has_points = coordinates.claim_coordinates(roles)
    order = _by_order(costs, axis, roles) if costs.numbered[axis] else _by_id(costs, axis, roles)
    points, geographic = coordinates.read_coordinates(roles) if has_points else _unusual_points(roles)
    if costs.numbered[axis] and located is not None and points is not None and geographic:
        _check_order(costs, roles, located, points[order])
    if points is not None:
        check_strays(roles, points, geographic)
    extra = _other_rows(roles, order)
    weights = _weights(roles, points) if axis == DEMAND else None
    if len(extra):
        missed = extra if weights is None else extra[weights[extra] > 0]
        if may_be_absent:
            missed = missed[may_be_totals(roles.ids().take(missed).to_pylist(), missed, weights)]
        if len(missed):
            raise _unmatched(costs, axis, roles, missed)
        reason = "so it has no route" if may_be_absent else "of weight 0, so no route is needed"
        costs = _with_unrouted(costs, roles, extra, reason)
        order = np.concatenate([order, extra])
    places = roles.places(points, geographic, order)
    if points is None and located is not None and not len(extra):
        places = replace(places, points=located, geographic=True)
    return Side(costs, places, order, None if weights is None else weights[order])


def _other_rows(roles: Roles, order: Ints) -> Ints:
    is_other = np.ones(len(roles.table), bool)
    is_other[order[order >= 0]] = False
    return np.flatnonzero(is_other)


def _weights(roles: Roles, points: Floats | None) -> Floats | None:
    weights = read_weights(roles, points, expected=True)
    if weights is None and roles.keys.weight is None and coordinates.may_be_suffixed(roles.used.get("x", "")):
        pair = roles.used["x"], roles.used["y"]
        choices = [Choice(f"if {name!r} is the weight", {"columns.weight": name}) for name in pair]
        roles.table.found.warn(f"{listing(pair)} are taken as coordinates, and every weight is 1", *choices)
    return weights


def _unusual_points(roles: Roles) -> tuple[Floats | None, bool]:
    """They serve only the map here, so a doubt about them stops no job."""
    used = roles.used.copy()
    claimed = roles.table.found.columns.copy()
    try:
        if coordinates.claim_unusual_coordinates(roles):
            return coordinates.read_coordinates(roles)
    except InputError as error:
        roles.used = used
        roles.table.found.columns = claimed
        roles.table.found.notes.append(
            f"its coordinates are not drawn ({error.text if isinstance(error, Question) else error})"
        )
    return None, False


def _by_id(costs: Labelled, axis: int, roles: Roles) -> Ints:
    ids = costs.ids[axis]
    source = costs.found.source
    if (match := best_match(ids, roles)).parts:
        claim_match(roles, match, short_name(source))
    elif candidates := roles.id_candidates():
        roles.claim("ID", candidates[0], "it names each row once")
    else:
        raise Fault(
            f"{roles.table.source}: none of its columns, {listing(list(roles.table.columns), 20)}, holds the IDs that "
            f"{source} uses, such as {ids[0].as_py()!r}",
            advice="add a column of them",
        )
    roles.drop_ignored(_left_out(costs, axis, roles))
    order = positions(ids, roles.ids())
    if order.min() < 0:
        raise _unmatched(costs, axis, roles, _other_rows(roles, order))
    return order


def _left_out(costs: Labelled, axis: int, roles: Roles) -> list[str]:
    """What the costs were read without, and what a key names, unless the costs still have it."""
    part = costs.roles(axis)
    names = [name for name, (role, _) in part.items() if role.startswith("not ")] + roles.source.listed("ignore_rows")
    if names:
        return as_column(names).filter(~is_among(as_column(names), costs.ids[axis])).to_pylist()
    return []


def _unmatched(costs: Labelled, axis: int, roles: Roles, extra: Ints) -> Fault:
    """`extra` are the table's rows that the costs lack."""
    ids = costs.ids[axis]
    own = roles.ids()
    lacking = np.flatnonzero(~is_among(ids, own))
    text = unmatched(ids.take(lacking), short_name(costs.found.source), own.take(extra), roles.table.source)
    choices = costs.leaving_out(axis, lacking) if len(lacking) else roles.table.skipping(extra)
    if roles.table.header and roles.used["ID"] in costs.names(axis, lacking):
        text += f", which is the first row of {roles.table.source}: it may have no header"
        choices.insert(0, without_header(roles.table.key))
    return Fault(text, choices, "spell them alike, or add or delete their rows")


def _with_unrouted(costs: Labelled, roles: Roles, extra: Ints, reason: str) -> Labelled:
    names = roles.ids().take(extra).to_pylist()
    roles.table.found.rows |= dict.fromkeys(names, ("not in the costs", reason))
    matrix = with_more_demand(costs.matrix, len(extra))
    return replace(costs, matrix=matrix, ids=(as_column(costs.ids[DEMAND].to_pylist() + names), costs.ids[1]))


def _by_order(costs: Labelled, axis: int, roles: Roles) -> Ints:
    """A table whose IDs count from 1 is joined by them. Any other must be in the order of the costs."""
    table = roles.table
    source = costs.found.source
    roles.claim_id()
    ignored = [name for name, (_, why) in costs.roles(axis).items() if why == BY_KEY and name.isdecimal()]
    numbers = costs.ids[axis]
    count = len(costs.ids[axis]) + len(ignored)
    if "ID" in roles.used and len(table) == count and is_among(counting_ids(count), roles.ids()).all():
        roles.drop_ignored(ignored)
        return positions(numbers, roles.ids())
    if len(table) != count:
        fits_turned = len(table) == costs.matrix.shape[1 - axis]
        turned = [ROWS_ARE_DEMAND if costs.transposed else ROWS_ARE_SITES] if fits_turned else []
        raise Fault(f"{table.source} has {len(table):,} rows where {source} has {count:,}", turned, "give one for each")
    table.found.warn(f"{short_name(source)} has no IDs, so these rows must be in its order")
    gone = np.array([int(name) - 1 for name in ignored], int)
    table.found.rows |= dict.fromkeys(roles.row_labels(gone), (NOT_USED, BY_KEY))
    roles.drop_rows(gone)
    return np.arange(len(numbers))


def _check_order(costs: Labelled, roles: Roles, located: Floats, points: Floats) -> None:
    """A router moves each place to a road, but not as far as to another place."""
    if len(points) > _MOST_LOCATED:
        return
    chords = np.sqrt(np.maximum(0, 2 - 2 * on_sphere(located) @ on_sphere(points).T))
    in_order = chords.diagonal()
    at_best = chords.min(axis=1)
    moved = in_order > _WRONG_ORDER * np.maximum(at_best, _SNAP)
    if np.count_nonzero(moved) > 1 and in_order.sum() > _WRONG_ORDER * at_best.sum():
        row = int(moved.argmax())
        raise InputError(
            f"{roles.table.source}, {roles.table.row_name(row)}: {costs.found.source} puts its place {row + 1} at "
            f"{roles.table.row_name(int(chords[row].argmin()))} instead; put the rows in the order of the request"
        )
