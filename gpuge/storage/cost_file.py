"""A problem's costs, as a file that `problem=matrix` and other tools read."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpuge.arrays import Floats
from gpuge.problem import Problem
from gpuge.storage.files import atomic
from gpuge.threads import blocks

_COSTS_AT_ONCE = 1 << 21


def save_costs(problem: Problem, path: Path) -> str:
    """Returns a note that says so."""
    write, layout = _WRITERS[path.suffix.lower()]
    with atomic(path.expanduser(), "wb", key="problem.save_costs") as file:
        write(problem.tabulated(), file)
    return f"the costs are saved in {path}, as {layout}"


def _rows(problem: Problem) -> Iterator[tuple[slice, Floats]]:
    for some in blocks(problem.n_demand, 1 + _COSTS_AT_ONCE // problem.n_sites):
        yield some, problem.costs.block(some, slice(None))


def _write_wide(problem: Problem, file: IO[bytes]) -> None:
    """Every number reads back to the bit. No route is an empty cell."""
    import pyarrow as pa
    import pyarrow.csv

    demand = problem.demand.all_ids(problem.n_demand)
    sites = problem.sites.all_ids(problem.n_sites)
    corner = "demand_id"
    header = io.StringIO()
    while corner in sites:
        corner += "_"
    csv.writer(header, lineterminator="\n").writerow([corner, *sites])
    # Without the byte-order mark Excel misreads names beyond ASCII.
    file.write(header.getvalue().encode("ascii" if "".join([*demand, *sites]).isascii() else "utf-8-sig"))
    for some, costs in _rows(problem):
        columns = [pa.array(demand[some]), *(pa.array(own, mask=np.isinf(own)) for own in costs.T.copy())]
        pyarrow.csv.write_csv(pa.table(columns, [corner, *sites]), file, pyarrow.csv.WriteOptions(include_header=False))


def _write_long(problem: Problem, file: IO[bytes]) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    demand = pa.array(problem.demand.all_ids(problem.n_demand))
    sites = pa.array(problem.sites.all_ids(problem.n_sites))
    cost = {"min": "minutes", "km": "km"}.get(problem.unit, "cost")
    about: dict[str, Any] = {"credit": problem.credit} if problem.credit else {}
    schema = pa.schema({"demand_id": pa.string(), "site_id": pa.string(), cost: pa.float64()}, about)
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for some, costs in _rows(problem):
            rows, columns = np.divmod(np.arange(costs.size), problem.n_sites)
            values = pa.array(costs.ravel(), mask=np.isinf(costs.ravel()))
            writer.write_table(pa.table([demand[some].take(rows), sites.take(columns), values], schema=schema))


def _write_array(problem: Problem, file: IO[bytes]) -> None:
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": problem.costs.shape})
    for _, costs in _rows(problem):
        file.write(costs.astype("<f8", copy=False).data)


_WRITERS = {
    ".csv": (_write_wide, "a wide table"),
    ".parquet": (_write_long, "a long table"),
    ".npy": (_write_array, "an array [demand, sites]"),
}
