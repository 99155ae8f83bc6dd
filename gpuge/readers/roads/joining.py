"""Puts a problem's points into the network's coordinates, and checks how far from its roads they lie."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.errors import InputError, listing
from gpuge.model.places import Places
from gpuge.problem import Problem
from gpuge.readers.roads.prepared import Prepared

USUAL_MAX_SNAP = 5.0  # A point that is more kilometres than this from every road stops the job.
_FAR_KM = 0.5  # A point that is further than this from its road is named in a warning.
_AT_THE_EDGE_KM = 0.1  # A point that is outside the map but nearer than this to its roads is ordinary.


class SnappedPlaces(NamedTuple):
    """The demand points or the sites, after they have been snapped to the roads."""

    noun: str  # What a message calls them.
    places: Places
    points: Floats  # [places, 2], in the network's coordinates.
    away: Floats  # [places]: the snapping distance in kilometres.
    on_island: Flags  # [places]: whether the road has no link to the main network.


def in_coordinates_of(roads: Prepared, problem: Problem) -> tuple[Floats, Floats, list[str]]:
    """Return the points [places, 2] of the demand and of the sites in the network's coordinates, and notes on how."""
    demand = problem.demand.points
    sites = problem.sites.points
    source = roads.found.source
    assert demand is not None and sites is not None
    if problem.demand.geographic == roads.network.geographic:
        return demand, sites, []
    if problem.demand.geographic:
        raise InputError(
            f"{problem.name} has latitude and longitude, and {source} has x and y; give both the same kind, or save "
            "the roads with their projection"
        )
    if (np.abs(np.vstack([demand, sites])) <= [360, 90]).all():
        return demand, sites, ["x and y are taken as longitude and latitude, as the roads are"]
    if not roads.crs:
        raise InputError(
            f"{problem.name} has planar x and y, and {source} has latitude and longitude; give the points in degrees, "
            "or as a map file with their projection"
        )
    from pyproj import Transformer

    transform = Transformer.from_crs(roads.crs, 4326, always_xy=True).transform
    demand = np.column_stack(transform(*demand.T))
    sites = np.column_stack(transform(*sites.T))
    if not np.isfinite(np.vstack([demand, sites])).all():
        raise InputError(f"{problem.name}: its x and y are not in the projection of {source}; give them in degrees")
    return demand, sites, [f"x and y are taken in the projection of {source}"]


def in_degrees(places: Places, points: Floats) -> Places:
    """Return the places at the longitudes and latitudes points[places, 2], unless they are in degrees already."""
    if places.geographic:
        return places
    return replace(places, points=points, geographic=True)


def named_nodes(roads: Prepared, problem: Problem) -> Ints:
    """Return the node that has each place's ID, in a network whose nodes have no coordinates.

    The array is [demand + 2 * sites], since a site is listed once for setting out and once for arriving.
    """
    assert roads.node_ids is not None
    number = {name: node for node, name in enumerate(roads.node_ids)}
    demand = problem.demand.all_ids(problem.n_demand)
    sites = problem.sites.all_ids(problem.n_sites)
    if absent := [name for name in dict.fromkeys(demand + sites) if name not in number]:
        raise InputError(
            f"{roads.found.source}: its nodes have no coordinates, and none has the ID {listing(absent)}; give the "
            "nodes' coordinates as problem.road_nodes=FILE, or give each point the ID of its node"
        )
    return np.array([number[name] for name in demand + sites + sites])


def require_the_region(roads: Prepared, name: str, points: Floats, max_snap: float) -> None:
    """Raise an InputError if all of points[places, 2] are more than `max_snap` km outside the roads' bounding box.

    This is checked before snapping, which is slow from afar. The message calls the points `name`.
    """
    network = roads.network
    low = network.points.min(axis=0)
    high = network.points.max(axis=0)

    def are_all_far(points: Floats) -> bool:
        points = _unwrapped(roads, points)
        gaps = network.in_space(points) - network.in_space(np.clip(points, low, high))
        return bool(np.linalg.norm(gaps, axis=1).min() > max_snap)

    if not are_all_far(points):
        return
    axes = ("x", "y")
    if network.geographic:
        axes = ("longitude", "latitude")
    covered = " and ".join(f"{axis} {a:.6g} to {b:.6g}" for axis, a, b in zip(axes, low, high, strict=True))
    middle = ", ".join(f"{value:.6g}" for value in np.median(points, axis=0))
    if are_all_far(points[:, ::-1]):
        fix = "use a map of their region"
    else:
        fix = f"their {' and '.join(axes)} seem swapped"
    raise InputError(
        f"{roads.found.source}: the map covers {covered}, but {name} lie outside it, around {middle}; {fix}"
    )


def _unwrapped(roads: Prepared, points: Floats) -> Floats:
    """Return the points with longitudes within 180 degrees of the map's middle, so that 350 may become -10."""
    if not roads.network.geographic:
        return points
    middle = roads.extent[:, 0].mean()
    return np.column_stack([points[:, 0] - 360 * np.round((points[:, 0] - middle) / 360), points[:, 1]])


def check_snapping(roads: Prepared, snapped: SnappedPlaces, max_snap: float) -> tuple[str, list[str]]:
    """Return a note on the snapping distances, and warnings about places that are far off or on islands.

    It raises an InputError if a place is more than `max_snap` km from its road.
    """
    source = roads.found.source
    away = snapped.away
    low, high = roads.extent
    points = _unwrapped(roads, snapped.points)
    is_outside = ((points < low) | (points > high)).any(axis=1)
    is_too_far = away > max_snap
    if is_too_far.any():
        where = ""
        if is_outside[is_too_far].all():
            where = "outside the map, and "
        raise InputError(
            f"{source}: {_named(snapped, is_too_far)} {where}{_how_far(away[is_too_far])}; correct the coordinates, "
            f"use a larger map, or set problem.max_snap={np.ceil(away.max()):.0f} to go that far in a straight line"
        )
    if roads.corners:
        is_outside &= away > _AT_THE_EDGE_KM
    else:  # A map that states no edge is only known to reach as far as its roads.
        is_outside &= away > _FAR_KM
    is_far_inside = ~is_outside & (away > _FAR_KM)
    warnings = []
    for flags, where in (is_outside, "outside the map, "), (is_far_inside, ""):
        if flags.any():
            warnings.append(
                f"{source}: {_named(snapped, flags)} {where}{_how_far(away[flags])}; "
                "the way there is taken as a straight line"
            )
    if snapped.on_island.any():
        warnings.append(
            f"{source}: {_named(snapped, snapped.on_island)} on roads with no link to the main network; "
            "check that this is an island"
        )
    half, most, furthest = map(_length_text, np.quantile(away, [0.5, 0.95, 1], method="higher"))
    note = f"the {snapped.noun} are snapped to the nearest road: median {half}, 95% within {most}, furthest {furthest}"
    return note, warnings


def _named(snapped: SnappedPlaces, flags: Flags) -> str:
    """Return the start of a sentence about the places that flags[places] marks, with the furthest named first."""
    rows = np.flatnonzero(flags)
    furthest_first = rows[np.argsort(-snapped.away[rows], kind="stable")]
    ids = [snapped.places.id(row) for row in furthest_first.tolist()]
    if len(ids) == 1:
        return f"of the {snapped.noun}, {listing(ids)} is"
    return f"of the {snapped.noun}, {listing(ids)} are"


def _how_far(away: Floats) -> str:
    """Return a phrase with the longest of these snapping distances."""
    text = f"{_length_text(away.max())} from a usable road"
    if len(away) > 1:
        return f"up to {text}"
    return text


def _length_text(km: float) -> str:
    if km < 0.9995:  # Anything longer would be rounded to 1000 m.
        return f"{1000 * km:.0f} m"
    return f"{km:,.1f} km"
