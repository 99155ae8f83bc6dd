"""Reads a problem from tables or arrays of points, whose costs are the distances between them."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpuge.arrays import frozen
from gpuge.costs.between_points import PointCosts
from gpuge.costs.metrics import look_like_a_place, may_be_degrees
from gpuge.errors import InputError, require_choice
from gpuge.model.places import Places
from gpuge.problem import Problem
from gpuge.problem.checks import checked_ids, checked_points, checked_weights
from gpuge.problem.problem import is_table
from gpuge.readers.inputs import Inputs
from gpuge.readers.locations import coordinates
from gpuge.readers.locations.amounts import read_amounts
from gpuge.readers.locations.joins import joined_weights
from gpuge.readers.locations.roles import Roles, open_sites
from gpuge.readers.locations.strays import check_strays, in_degrees
from gpuge.readers.locations.weights import read_weights
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.sources import NONE, Points, short_name

_DEGREES = Choice("if x is longitude and y latitude", {"metric": "great_circle"})
_PLANAR = Choice("if they are planar", {"metric": "euclidean"})


def checked_points_source(source: Points) -> Points:
    """Check the keys of `problem=points`, and return the source with `columns.weight` set to suit its `weights`."""
    if source.metric is not None:
        require_choice("problem.metric", source.metric, ("euclidean", "manhattan", "great_circle"))
    if source.angles is not None:
        require_choice("problem.angles", source.angles, ("degrees", "radians"))
    for key, table in ("demand_ids", source.demand), ("site_ids", _given_sites(source)):
        if is_table(table) and getattr(source, key) is not None:
            raise InputError(f"{key} goes with plain arrays, not with tables or their options; drop it")
    if isinstance(source.weights, str):
        return replace(source, columns=replace(source.columns, weight=source.weights), weights=None)
    if source.weights is None:
        return source
    return replace(source, columns=replace(source.columns, weight=NONE))


def _given_sites(source: Points) -> Any:
    """Return the table or array of the sites, which default to the demand points."""
    if source.sites is None:
        return source.demand
    return source.sites


def read_points(inputs: Inputs, p: int | None) -> Problem:
    """Return the problem that one attempt reads. With no `p`, the problem is only to be looked at."""
    source = inputs.source
    assert isinstance(source, Points)
    demand, roles = _read_places(inputs, source, "demand", source.demand)
    assert demand.points is not None
    weights = None
    if roles:
        weights = read_weights(roles, demand.points)
    if source.weights is not None:
        weights = joined_weights(source.weights, demand, len(demand.points))
    sites = demand
    site_roles = roles
    if roles:
        sites_have_ids = bool(source.columns.site_id)
    else:
        sites_have_ids = source.site_ids is not None
    if source.sites is not None or sites_have_ids:
        sites, site_roles = _read_places(inputs, source, "sites", _given_sites(source))
    assert sites.points is not None
    constraints = open_sites(site_roles, source.columns) | read_amounts(source.columns, roles, site_roles)
    for table_roles in filter(None, (roles, site_roles)):
        table_roles.finish()
    metric = _metric(source, demand, sites, roles or site_roles)
    if source.roads is None:
        if demand.geographic:
            inputs.notes.append("distances are great-circle kilometres")
        else:
            inputs.notes.append(f"distances are {metric}")
    costs = PointCosts(demand.points, sites.points, metric)
    weights = checked_weights(weights, len(demand.points))
    if p is None:
        p = max(1, len(constraints.open))
    return Problem(costs, weights, p, short_name(source.demand), demand, sites, constraints=constraints)


def _read_places(inputs: Inputs, source: Points, key: str, given: Any) -> tuple[Places, Roles | None]:
    """Return the demand points or the sites, as `key` says, and the roles of their columns. An array has no roles."""
    planar = source.metric in ("euclidean", "manhattan")
    spherical = source.metric == "great_circle"
    if not is_table(given):
        points = checked_points(key, given, spherical)
        ids_key = {"demand": "demand_ids", "sites": "site_ids"}[key]
        return Places(checked_ids(ids_key, getattr(source, ids_key), len(points)), None, points, spherical), None
    roles = Roles.open(inputs, key, given)
    if not (coordinates.claim_coordinates(roles, planar) or coordinates.claim_unusual_coordinates(roles, planar)):
        raise coordinates.which_coordinates(roles)
    roles.claim_id()
    roles.drop_ignored(source.listed("ignore_rows"))
    points, geographic = coordinates.read_coordinates(roles)
    if geographic and planar:
        raise InputError(f"{roles.table.source} has latitude and longitude, which are not planar; drop problem.metric")
    if spherical and not geographic:
        points = checked_points(roles.table.source, points, geographic=True)
        geographic = True
    if geographic:
        points = frozen(in_degrees(roles, points, source.angles))
    check_strays(roles, points, geographic)
    return roles.places(points, geographic), roles


def _metric(source: Points, demand: Places, sites: Places, roles: Roles | None) -> str:
    """Return the name of the metric. Raise a question, or warn, where x and y could be degrees."""
    assert demand.points is not None and sites.points is not None
    if demand.geographic != sites.geographic:
        raise Fault(
            f"of {short_name(source.demand)} and {short_name(source.sites)}, one has latitude and longitude and the "
            "other x and y",
            [_DEGREES],
            "give both the same kind",
        )
    if source.metric or demand.geographic:
        return source.metric or "great_circle"
    if source.roads is not None:  # The network shows what they are.
        return "euclidean"
    if look_like_a_place(demand.points):
        raise Question(f"{short_name(source.demand)}: its x and y look like degrees", [_DEGREES, _PLANAR])
    if roles:
        all_points = demand.points
        if sites is not demand:
            all_points = np.vstack([demand.points, sites.points])
        if may_be_degrees(all_points):
            roles.table.found.warn("x and y are taken as planar but could be degrees", _DEGREES, _PLANAR)
    return "euclidean"
