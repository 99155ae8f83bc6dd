"""Joins one side of the costs, the demand or the sites, to its table of places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints
from gpuge.costs.metrics import on_sphere
from gpuge.errors import InputError, listing
from gpuge.model.places import Places
from gpuge.readers.costs.labelled import Labelled, counting_ids
from gpuge.readers.costs.matrices import DEMAND, SITES, with_more_demand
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

_MOST_LOCATED = 3000  # The order of up to so many places is checked against a router's locations, each against each.
_SNAP = 1e-5  # A router may always have moved a place by this share of the Earth's radius, which is 60 m.
_WRONG_ORDER = 5  # Places are out of order if they are this many times as far from its locations as they could be.
_MOST_NAMED = 20  # A message names at most this many columns.


class Side(NamedTuple):
    """The demand or the sites, after the costs have been joined to their table."""

    costs: Labelled
    """The costs, with a row added for any demand that they lacked."""
    places: Places
    order: Ints | None = None
    """For each place, its row in the table of places."""
    weights: Floats | None = None


def join_side(costs: Labelled, axis: int, roles: Roles | None, may_be_absent: bool = False) -> Side:
    """Return the places on one axis of the costs, joined to their table `roles` if there is one.

    With `may_be_absent`, the table may have demand that the costs lack. Demand of weight 0 may always be absent from
    the costs, and a row that looks like a total never may.
    """
    ids = costs.ids[axis]
    router_points = costs.points[axis]
    if roles is None:
        only_numbered = costs.numbered[axis] and ids.equals(counting_ids(len(ids)))
        names = None if only_numbered else Texts(ids)
        return Side(costs, Places(names, None, router_points, router_points is not None))

    has_points = coordinates.claim_coordinates(roles)
    if costs.numbered[axis]:
        order = _join_by_order(costs, axis, roles)
    else:
        order = _join_by_id(costs, axis, roles)
    points: Floats | None
    if has_points:
        points, geographic = coordinates.read_coordinates(roles)
    else:
        points, geographic = _unusual_points(roles)
    if costs.numbered[axis] and router_points is not None and points is not None and geographic:
        _check_order(costs, roles, router_points, points[order])
    if points is not None:
        check_strays(roles, points, geographic)

    extra = _other_rows(roles, order)
    weights = None
    if axis == DEMAND:
        weights = _weights(roles, points)
    if len(extra):
        costs = _with_absent_demand(costs, axis, roles, extra, weights, may_be_absent)
        order = np.concatenate([order, extra])
    places = roles.places(points, geographic, order)
    if points is None and router_points is not None and not len(extra):
        places = replace(places, points=router_points, geographic=True)
    if weights is not None:
        weights = weights[order]
    return Side(costs, places, order, weights)


def _with_absent_demand(
    costs: Labelled, axis: int, roles: Roles, extra: Ints, weights: Floats | None, may_be_absent: bool
) -> Labelled:
    """Return the costs with an empty row for each of the table's rows `extra`, or refuse those that need costs."""
    refused = extra
    if weights is not None:
        refused = extra[weights[extra] > 0]
    if may_be_absent:
        refused = refused[may_be_totals(roles.ids().take(refused).to_pylist(), refused, weights)]
    if len(refused):
        raise _unmatched(costs, axis, roles, refused)
    if may_be_absent:
        reason = "so it has no route"
    else:
        reason = "of weight 0, so no route is needed"
    return _with_unrouted(costs, roles, extra, reason)


def _other_rows(roles: Roles, order: Ints) -> Ints:
    """Return the rows of the table of places that are not in `order`."""
    is_other = np.ones(len(roles.table), bool)
    is_other[order[order >= 0]] = False
    return np.flatnonzero(is_other)


def _weights(roles: Roles, points: Floats | None) -> Floats | None:
    """Return the weight in each row of the demand table, or None. Warn if it may have been taken for a coordinate."""
    weights = read_weights(roles, points, expected=True)
    if weights is None and roles.keys.weight is None and coordinates.may_be_suffixed(roles.used.get("x", "")):
        pair = roles.used["x"], roles.used["y"]
        choices = [Choice(f"if {name!r} is the weight", {"columns.weight": name}) for name in pair]
        roles.table.found.warn(f"{listing(pair)} are taken as coordinates, and every weight is 1", *choices)
    return weights


def _unusual_points(roles: Roles) -> tuple[Floats | None, bool]:
    """Return any coordinates that the table holds in an unusual form, and whether they are geographic.

    They serve only the map here, so a doubt about them stops no job.
    """
    used = roles.used.copy()
    claimed = roles.table.found.columns.copy()
    try:
        if coordinates.claim_unusual_coordinates(roles):
            return coordinates.read_coordinates(roles)
    except InputError as error:
        roles.used = used
        roles.table.found.columns = claimed
        reason = str(error)
        if isinstance(error, Question):
            reason = error.text
        roles.table.found.notes.append(f"its coordinates are not drawn ({reason})")
    return None, False


def _join_by_id(costs: Labelled, axis: int, roles: Roles) -> Ints:
    """Return, for each place on the axis, the row of the table that has its ID."""
    ids = costs.ids[axis]
    source = costs.found.source
    match = best_match(ids, roles)
    if match.parts:
        claim_match(roles, match, short_name(source))
    elif candidates := roles.id_candidates():
        roles.claim("ID", candidates[0], "it names each row once")
    else:
        raise Fault(
            f"{roles.table.source}: none of its columns, {listing(list(roles.table.columns), _MOST_NAMED)}, "
            f"holds the IDs that {source} uses, such as {ids[0].as_py()!r}",
            advice="add a column of them",
        )
    roles.drop_ignored(_left_out(costs, axis, roles))
    order = positions(ids, roles.ids())
    if order.min() < 0:
        raise _unmatched(costs, axis, roles, _other_rows(roles, order))
    return order


def _left_out(costs: Labelled, axis: int, roles: Roles) -> list[str]:
    """Return the IDs that the costs were read without and those that a key ignores, unless the costs have them."""
    unused = [name for name, (role, _) in costs.roles(axis).items() if role.startswith("not ")]
    names = unused + roles.source.listed("ignore_rows")
    if not names:
        return []
    column = as_column(names)
    return column.filter(~is_among(column, costs.ids[axis])).to_pylist()


def _unmatched(costs: Labelled, axis: int, roles: Roles, extra: Ints) -> Fault:
    """Return the fault of IDs that only the costs or only the table has. `extra` is the rows that the costs lack."""
    ids = costs.ids[axis]
    table_ids = roles.ids()
    lacking = np.flatnonzero(~is_among(ids, table_ids))
    text = unmatched(ids.take(lacking), short_name(costs.found.source), table_ids.take(extra), roles.table.source)
    if len(lacking):
        choices = costs.leaving_out(axis, lacking)
    else:
        choices = roles.table.skipping(extra)
    if roles.table.header and roles.used["ID"] in costs.names(axis, lacking):
        text += f", which is the first row of {roles.table.source}: it may have no header"
        choices.insert(0, without_header(roles.table.key))
    return Fault(text, choices, "spell them alike, or add or delete their rows")


def _with_unrouted(costs: Labelled, roles: Roles, extra: Ints, reason: str) -> Labelled:
    """Return the costs with the table's rows `extra` added as demand that has no route, and record the reason."""
    names = roles.ids().take(extra).to_pylist()
    roles.table.found.rows |= dict.fromkeys(names, ("not in the costs", reason))
    matrix = with_more_demand(costs.matrix, len(extra))
    demand_ids = as_column(costs.ids[DEMAND].to_pylist() + names)
    return replace(costs, matrix=matrix, ids=(demand_ids, costs.ids[SITES]))


def _join_by_order(costs: Labelled, axis: int, roles: Roles) -> Ints:
    """Return, for each place on an axis that has no IDs, its row of the table.

    A table whose IDs count from 1 is joined by them. Any other must be in the order of the costs.
    """
    table = roles.table
    source = costs.found.source
    roles.claim_id()
    ignored = [name for name, (_, evidence) in costs.roles(axis).items() if evidence == BY_KEY and name.isdecimal()]
    numbers = costs.ids[axis]
    count = len(numbers) + len(ignored)
    if "ID" in roles.used and len(table) == count and is_among(counting_ids(count), roles.ids()).all():
        roles.drop_ignored(ignored)
        return positions(numbers, roles.ids())
    if len(table) != count:
        fits_other_axis = len(table) == costs.matrix.shape[1 - axis]
        if not fits_other_axis:
            choices = []
        elif costs.transposed:
            choices = [ROWS_ARE_DEMAND]
        else:
            choices = [ROWS_ARE_SITES]
        text = f"{table.source} has {len(table):,} rows where {source} has {count:,}"
        raise Fault(text, choices, "give one for each")
    table.found.warn(f"{short_name(source)} has no IDs, so these rows must be in its order")
    ignored_rows = np.array([int(name) - 1 for name in ignored], int)
    table.found.rows |= dict.fromkeys(roles.row_labels(ignored_rows), (NOT_USED, BY_KEY))
    roles.drop_rows(ignored_rows)
    return np.arange(len(numbers))


def _check_order(costs: Labelled, roles: Roles, router_points: Floats, points: Floats) -> None:
    """Refuse a table whose points are in another order than the router's. Both are [places, 2].

    A router moves each place to a road, but not as far as to another place.
    """
    if len(points) > _MOST_LOCATED:
        return
    chords = np.sqrt(np.maximum(0, 2 - 2 * on_sphere(router_points) @ on_sphere(points).T))
    in_order = chords.diagonal()
    at_best = chords.min(axis=1)
    moved = in_order > _WRONG_ORDER * np.maximum(at_best, _SNAP)
    if np.count_nonzero(moved) > 1 and in_order.sum() > _WRONG_ORDER * at_best.sum():
        row = int(moved.argmax())
        nearest_row = int(chords[row].argmin())
        raise InputError(
            f"{roles.table.source}, {roles.table.row_name(row)}: {costs.found.source} puts its place {row + 1} at "
            f"{roles.table.row_name(nearest_row)} instead; put the rows in the order of the request"
        )
