"""A problem from tables of points."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpuge.errors import InputError, require_choice
from gpuge.problem import Problem
from gpuge.problem.checks import checked_points, checked_weights
from gpuge.problem.costs import PointCosts
from gpuge.problem.metrics import look_like_a_place, may_be_degrees
from gpuge.problem.model import is_table
from gpuge.problem.places import Places
from gpuge.readers.joins import joined_weights
from gpuge.readers.roles import Roles, doubt, open_sites
from gpuge.readers.sources import Points, short_name
from gpuge.readers.tables.load import load_table
from gpuge.readers.vocabulary import NONE


def read_points(source: Points, p: int) -> Problem:
    if source.metric is not None:
        require_choice("problem.metric", source.metric, ("euclidean", "manhattan", "great_circle"))
    keys = source.columns
    if source.weights is not None:
        keys = replace(keys, weight=source.weights if isinstance(source.weights, str) else NONE)
    source = replace(source, columns=keys)
    demand, roles = _side(source, source.demand, "demand_id")
    weights, notes = roles.weights() if roles else None, roles.notes() if roles else []
    if source.sites is not None or (roles and keys.site_id):
        sites, site_roles = _side(source, source.demand if source.sites is None else source.sites, "site_id")
        notes += site_roles.notes() if site_roles else []
    else:
        sites, site_roles = demand, roles
    existing = open_sites(site_roles, keys)
    assert demand.points is not None and sites.points is not None
    if source.weights is not None and not isinstance(source.weights, str):
        weights = joined_weights(source.weights, demand, len(demand.points))
    if demand.geographic != sites.geographic:
        raise InputError(
            f"of {short_name(source.demand)} and {short_name(source.sites)}, one has latitude and longitude and the "
            "other x and y; give both the same kind, or name the columns with problem.columns.lat and lon"
        )
    metric = source.metric or ("great_circle" if demand.geographic else "euclidean")
    if source.metric is None and not demand.geographic:
        fix = "set problem.metric=great_circle if x is longitude and y latitude, or problem.metric=euclidean if planar"
        if look_like_a_place(demand.points):
            raise InputError(f"{short_name(source.demand)}: its x and y look like degrees; {fix}")
        if may_be_degrees(np.vstack([demand.points, sites.points])):
            notes.append(f"warning: x and y are taken as planar but could be degrees; {fix}")
    notes.append(f"distances are {'great-circle kilometres' if demand.geographic else metric}")
    costs, weights = PointCosts(demand.points, sites.points, metric), checked_weights(weights, len(demand.points))
    return Problem(costs, weights, p, short_name(source.demand), demand, sites, tuple(notes), existing)


def _side(source: Points, given: Any, key: str) -> tuple[Places, Roles | None]:
    role, planar, spherical = (
        key.removesuffix("_id"),
        source.metric in ("euclidean", "manhattan"),
        source.metric == "great_circle",
    )
    if not is_table(given):
        return Places(None, None, checked_points(role, given, spherical), spherical), None
    table = load_table(given, role, source.encoding, source.decimal)
    roles = Roles(table, source.columns, key)
    points, geographic = roles.points(planar)
    if points is None:
        raise doubt(table, "the coordinates", [], "lat and lon", ", or x and y")
    if geographic and planar:
        raise InputError(f"{table.source} has latitude and longitude, which are not planar; drop problem.metric")
    if spherical and not geographic:
        points = checked_points(table.source, points, geographic=True)
    roles.claim_id()
    return roles.places(points, geographic or spherical), roles
