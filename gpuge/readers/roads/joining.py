"""Puts a problem's points into the network's coordinates, and judges where they join it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.errors import InputError, listing
from gpuge.model.places import Places
from gpuge.problem import Problem
from gpuge.readers.roads.prepared import Prepared

USUAL_MAX_SNAP = 5.0  # Kilometres. A point that is further from every road stops the job.
_FAR = 0.5  # Kilometres. One that is further is named.
_AT_THE_EDGE = 0.1  # Kilometres. One that is outside the map but nearer than this to its roads is ordinary.


class Joined(NamedTuple):
    """Of the demand, or of the sites. Each array is [places]."""

    word: str
    places: Places
    points: Floats  # In the network's coordinates.
    away: Floats  # Kilometres from the road.
    on_island: Flags


def in_coordinates_of(roads: Prepared, problem: Problem) -> tuple[Floats, Floats, list[str]]:
    """The demand's points and the sites', and notes on that."""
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
    demand, sites = (np.column_stack(transform(*points.T)) for points in (demand, sites))
    if not np.isfinite(np.vstack([demand, sites])).all():
        raise InputError(f"{problem.name}: its x and y are not in the projection of {source}; give them in degrees")
    return demand, sites, [f"x and y are taken in the projection of {source}"]


def in_degrees(places: Places, points: Floats) -> Places:
    if places.geographic:
        return places
    return replace(places, points=points, geographic=True)


def named_nodes(roads: Prepared, problem: Problem) -> Ints:
    """[demand + 2 * sites], in a network whose nodes have only IDs."""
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
    """Before snapping, which is slow from afar."""
    network = roads.network
    low, high = network.points.min(axis=0), network.points.max(axis=0)

    def is_off(points: Floats) -> bool:
        points = _on_the_same_side(roads, points)
        gaps = network.in_space(points) - network.in_space(np.clip(points, low, high))
        return bool(np.linalg.norm(gaps, axis=1).min() > max_snap)

    if is_off(points):
        axes = ("longitude", "latitude") if network.geographic else ("x", "y")
        covered = " and ".join(f"{axis} {a:.6g} to {b:.6g}" for axis, a, b in zip(axes, low, high, strict=True))
        middle = ", ".join(f"{value:.6g}" for value in np.median(points, axis=0))
        fix = "use a map of their region" if is_off(points[:, ::-1]) else f"their {' and '.join(axes)} seem swapped"
        raise InputError(
            f"{roads.found.source}: the map covers {covered}, but {name} lie outside it, around {middle}; {fix}"
        )


def _on_the_same_side(roads: Prepared, points: Floats) -> Floats:
    """A longitude of 350 is one of -10."""
    if not roads.network.geographic:
        return points
    middle = roads.extent[:, 0].mean()
    return np.column_stack([points[:, 0] - 360 * np.round((points[:, 0] - middle) / 360), points[:, 1]])


def judge(roads: Prepared, side: Joined, max_snap: float) -> tuple[str, list[str]]:
    """A note on the snapping distances, and warnings that name points. Raises if one is beyond `max_snap`."""
    source = roads.found.source
    away = side.away
    low, high = roads.extent
    points = _on_the_same_side(roads, side.points)
    is_outside = ((points < low) | (points > high)).any(axis=1)

    def named(flags: Flags) -> str:
        rows = np.flatnonzero(flags)
        ids = [side.places.id(row) for row in rows[np.argsort(-away[rows], kind="stable")].tolist()]
        return f"of the {side.word}, {listing(ids)} {'is' if len(ids) == 1 else 'are'}"

    def up_to(flags: Flags) -> str:
        return f"{'up to ' if np.count_nonzero(flags) > 1 else ''}{length(away[flags].max())} from a usable road"

    if (lost := away > max_snap).any():
        where = "outside the map, and " if is_outside[lost].all() else ""
        raise InputError(
            f"{source}: {named(lost)} {where}{up_to(lost)}; correct the coordinates, use a larger map, or set "
            f"problem.max_snap={np.ceil(away.max()):.0f} to go that far in a straight line"
        )
    warnings = []
    # A map that states no edge is only known to reach as far as its roads.
    is_outside &= away > (_AT_THE_EDGE if roads.corners else _FAR)
    for flags, where in (is_outside, "outside the map, "), (~is_outside & (away > _FAR), ""):
        if flags.any():
            warnings.append(
                f"{source}: {named(flags)} {where}{up_to(flags)}; the way there is taken as a straight line"
            )
    if side.on_island.any():
        warnings.append(
            f"{source}: {named(side.on_island)} on roads with no link to the main network; check that this is an island"
        )
    half, most, furthest = map(length, np.quantile(away, [0.5, 0.95, 1], method="higher"))
    return (
        f"the {side.word} are snapped to the nearest road: median {half}, 95% within {most}, furthest {furthest}",
        warnings,
    )


def length(km: float) -> str:
    if km < 0.9995:
        return f"{1000 * km:.0f} m"
    return f"{km:,.1f} km"
