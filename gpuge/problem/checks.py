"""Turns what a caller passed into checked, private, read-only arrays."""

import sys
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuge.arrays import LARGEST, Floats, Ints, frozen
from gpuge.costs.sparse import SparseCosts
from gpuge.errors import InputError
from gpuge.system.memory import require_memory

PADDED_FORMATS = ("bsr", "dia")  # These sparse formats of SciPy's store zeros that nobody gave them.


def _copy(name: str, values: ArrayLike, axes: tuple[str, ...]) -> NDArray[Any]:
    """Return a copy in float64, or in float32 if the input is that. `axes` names the dimensions."""
    layout = f"[{', '.join(axes)}]"
    try:
        if np.ma.is_masked(values):
            values = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
        source = np.asarray(values)
        if source.dtype.kind not in "biufO":
            raise TypeError(f"it holds {source.dtype.name}")
        dtype = np.dtype(np.float32 if source.dtype == np.float32 else np.float64)
        require_memory(source.size * dtype.itemsize, f"a copy of {name} {source.shape}")
        array = np.array(source, dtype=dtype, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers of shape {layout}: {error}") from None
    if array.ndim != len(axes) or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}; give a non-empty array {layout}")
    return array


def _require_within(name: str, array: NDArray[Any], least: float, most: float = LARGEST) -> None:
    """Raise `InputError`, naming the first such entry, if any is NaN or outside the range."""
    if least <= float(array.min()) and float(array.max()) <= most:
        return
    wide = array.astype(np.float64, copy=False)
    place = np.unravel_index(np.argmin((wide >= least) & (wide <= most)), array.shape)
    value = float(array[place])
    raise _out_of_range(name, place, value, least, most)


def _out_of_range(name: str, place: Iterable[object], value: float, least: float, most: float) -> InputError:
    if np.isnan(value):
        cause = "NaN"
    elif value < 0 and least == 0:
        cause = f"negative ({value:g})"
    else:
        cause = f"{value:g}"
    index = ", ".join(map(str, place))
    return InputError(f"{name}[{index}] is {cause}; give a finite number from {least:g} to {most:g}")


def checked_costs(costs: ArrayLike) -> NDArray[Any]:
    """Return costs[demand, sites]. NaN and inf, which both mean no route, become inf."""
    matrix = _copy("costs", costs, ("demand", "sites"))
    if matrix.max() < np.inf:
        _require_within("costs", matrix, 0)
    else:
        no_route = ~(matrix < np.inf)
        matrix[no_route] = 0
        _require_within("costs", matrix, 0)
        matrix[no_route] = np.inf
    return frozen(matrix)


def is_sparse(costs: object) -> bool:
    """Return whether the costs are a SciPy sparse array. Whoever made one has imported SciPy, so this need not."""
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(costs))


def checked_pairs(costs: Any) -> SparseCosts:
    """Return the costs of a SciPy sparse array. A stored NaN or inf means no route, as an absent pair does."""
    if costs.ndim != 2 or 0 in costs.shape or costs.dtype.kind not in "biuf":
        raise InputError(f"costs holds {costs.dtype.name} in shape {costs.shape}; give real numbers [demand, sites]")
    if costs.format in PADDED_FORMATS:
        raise InputError(f"costs is a {costs.format} array, which pads its pairs with zeros; give a coo or csr array")
    pairs = costs.tocoo()
    values = pairs.data.astype(np.float64)
    if len(wrong := np.flatnonzero((values < 0) | ((values > LARGEST) & (values < np.inf)))):
        first = wrong[0]
        raise _out_of_range("costs", (pairs.row[first], pairs.col[first]), values[first], 0, LARGEST)
    return listed_pairs(pairs.row, pairs.col, values, costs.shape)


def listed_pairs(demand: Ints, site: Ints, cost: Floats, shape: tuple[int, int]) -> SparseCosts:
    """Return sparse costs from each pair's demand point, site and cost. The pairs may be in any order."""
    keys = demand.astype(np.int64) * shape[1] + site  # Each pair's position in the full table, read row by row.
    if (keys[1:] <= keys[:-1]).any():
        order = np.argsort(keys, kind="stable")  # It is quick on partly sorted pairs, as routing programs write.
        keys = keys[order]
        site = site[order]
        cost = cost[order]
        if len(again := np.flatnonzero(keys[1:] == keys[:-1])):  # SciPy would add them up.
            row, column = divmod(int(keys[again[0]]), shape[1])
            raise InputError(f"costs[{row}, {column}] is stored twice; keep one cost for each pair")
    routed = cost < np.inf
    start = np.searchsorted(keys[routed], np.arange(shape[0] + 1) * shape[1])
    return SparseCosts(frozen(start), frozen(site[routed].astype(np.int32)), frozen(cost[routed]), int(shape[1]))


def checked_weights(weights: ArrayLike | None, demand: int) -> Floats:
    """Return the weights of that many demand points, which are all 1 if none are given."""
    if weights is None:
        weights = np.ones(demand)
    array = _copy("weights", weights, ("demand",))
    if len(array) != demand:
        raise InputError(f"there are {len(array)} weights for {demand} demand points; give one for each")
    _require_within("weights", array, 0)
    if not array.any():
        raise InputError("all weights are 0; give at least one demand point a positive weight")
    return frozen(array.astype(np.float64, copy=False))


def checked_points(name: str, points: ArrayLike, geographic: bool) -> Floats:
    """Return points[any, 2]. Geographic ones must be longitudes and latitudes, in that order."""
    array = _copy(name, points, ("points", "2")).astype(np.float64)
    if array.shape[1] != 2:
        raise InputError(f"{name} has shape {array.shape}; give two coordinates for each point")
    _require_within(name, array, -LARGEST)
    if geographic:
        _require_within(f"the longitude of {name}", array[:, 0], -180, 360)
        _require_within(f"the latitude (second column) of {name}", array[:, 1], -90, 90)
    return frozen(array)


def checked_ids(name: str, ids: Iterable[object] | None, size: int) -> tuple[str, ...] | None:
    """Return the IDs of that many places as text, or None if none are given."""
    if ids is None:
        return None
    texts = tuple(map(str, ids))
    if len(texts) != size:
        raise InputError(f"{name} has {len(texts)} entries where {size} are needed")
    if len(set(texts)) != size:
        raise InputError(f"{name} repeats {Counter(texts).most_common(1)[0][0]!r}; make every ID unique")
    return texts
