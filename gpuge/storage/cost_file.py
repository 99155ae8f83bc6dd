"""Saves a problem's costs as a file that `problem=matrix` and other tools read."""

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

_COSTS_AT_ONCE = 1 << 21  # Bounds the memory of one block of rows: 16 MB in float64.


def save_costs(problem: Problem, path: Path) -> str:
    """Write the whole cost table in the layout that the path's suffix chooses, and return a note for the user."""
    write, layout = _WRITERS[path.suffix.lower()]
    with atomic(path.expanduser(), "wb", key="problem.save_costs") as file:
        write(problem.tabulated(), file)
    return f"the costs are saved in {path}, as {layout}"


def _row_blocks(problem: Problem) -> Iterator[tuple[slice, Floats]]:
    """Yield consecutive slices of the demand points, each with its costs[demand, sites]."""
    for block in blocks(problem.n_demand, 1 + _COSTS_AT_ONCE // problem.n_sites):
        yield block, problem.costs.block(block, slice(None))


def _write_wide(problem: Problem, file: IO[bytes]) -> None:
    """Write CSV with a row for each demand point and a column for each site.

    Every number reads back to the bit. A pair with no route has an empty cell.
    """
    import pyarrow as pa
    import pyarrow.csv

    demand = problem.demand.all_ids(problem.n_demand)
    sites = problem.sites.all_ids(problem.n_sites)
    id_column = "demand_id"
    while id_column in sites:
        id_column += "_"
    names = [id_column, *sites]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(names)
    encoding = "ascii"
    if not "".join([*demand, *sites]).isascii():
        encoding = "utf-8-sig"  # Without the byte-order mark Excel misreads such names.
    file.write(header.getvalue().encode(encoding))
    for block, costs in _row_blocks(problem):
        site_columns = [pa.array(column, mask=np.isinf(column)) for column in costs.T.copy()]
        table = pa.table([pa.array(demand[block]), *site_columns], names)
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))


def _write_long(problem: Problem, file: IO[bytes]) -> None:
    """Write Parquet with a row for each pair of demand point and site. A pair with no route has a null cost."""
    import pyarrow as pa
    import pyarrow.parquet

    demand = pa.array(problem.demand.all_ids(problem.n_demand))
    sites = pa.array(problem.sites.all_ids(problem.n_sites))
    cost_column = {"min": "minutes", "km": "km"}.get(problem.unit, "cost")
    metadata: dict[str, Any] = {}
    if problem.credit:
        metadata["credit"] = problem.credit
    schema = pa.schema({"demand_id": pa.string(), "site_id": pa.string(), cost_column: pa.float64()}, metadata)
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for block, costs in _row_blocks(problem):
            rows, columns = np.divmod(np.arange(costs.size), problem.n_sites)
            values = pa.array(costs.ravel(), mask=np.isinf(costs.ravel()))
            writer.write_table(pa.table([demand[block].take(rows), sites.take(columns), values], schema=schema))


def _write_array(problem: Problem, file: IO[bytes]) -> None:
    """Write NumPy's .npy format: float64 [demand, sites], with inf for a pair with no route."""
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": problem.costs.shape})
    for _, costs in _row_blocks(problem):
        file.write(costs.astype("<f8", copy=False).data)


_WRITERS = {
    ".csv": (_write_wide, "a wide table"),
    ".parquet": (_write_long, "a long table"),
    ".npy": (_write_array, "an array [demand, sites]"),
}
