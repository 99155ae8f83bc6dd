"""The CPU's kernels on the four shapes, beside the NumPy row loop and beside the processor's own limit.

Each figure is the median over rounds in which the contenders take turns.

To measure the code for another x86 processor, such as one with AVX2 and no AVX-512:

    NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= python benchmarks/dense.py
"""

from functools import partial

import numpy as np
from cache_limit import load_and_min
from common import SHAPES, machine, random_medians, round_times, row, row_loop, site_major, uniform

import gpuge
from gpuge.compiled.processor import vector_bytes
from gpuge.evaluation.dense_kernel import tile_width
from gpuge.threads import thread_count
from gpuge.threads.cores import cache_bytes

TARGETS = (40, 600, 14, 22)
CACHES = 64 << 20  # A table above this is in main memory, on any processor that two threads would be given.

if __name__ == "__main__":
    print(f"{machine()}; {8 * vector_bytes()}-bit vectors, {cache_bytes() >> 10} KB of L2")
    row(
        "demand by sites, p, batch",
        "row loop, each",
        "`numba`",
        "target",
        "dense alone",
        "limit",
        "dense, of the limit",
        header=True,
    )
    for (demand, sites, p, batch), target in zip(SHAPES, TARGETS, strict=True):
        problem = uniform(demand, sites, p)
        medians = random_medians(problem, batch)
        table = site_major(problem)
        in_cache, cache_loads = load_and_min(4 * tile_width(sites) * sites)
        calls = {
            "loop": partial(row_loop, table, medians),
            "numba": partial(gpuge.make_evaluator(problem, "numba"), medians),
            "dense": partial(gpuge.make_evaluator(problem, "numba", evaluations=0), medians),
            "cache": in_cache,
        }
        if table.nbytes > CACHES:
            calls["memory"] = load_and_min(table.nbytes // thread_count(), at_least=0)[0]
        times = round_times(calls, rounds=15)
        rate = cache_loads / times["cache"]
        loop = times["loop"]
        limit = 4 * demand * p * batch / rate
        rates = f"{np.median(rate) / 1e9:.0f} GB/s"
        if "memory" in times:
            limit += times["memory"]
            rates += f", and the table once at {table.nbytes / np.median(times['memory']) / 1e9:.0f} GB/s"
        row(
            f"{demand:,} by {sites:,}, {p}, {batch:,}",
            f"{np.median(loop) / batch * 1e6:,.0f} µs",
            f"{np.median(loop / times['numba']):,.0f}x",
            f"{target}x",
            f"{np.median(loop / times['dense']):,.0f}x",
            rates,
            f"{np.median(limit / times['dense']):.0%}",
        )
