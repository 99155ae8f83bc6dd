"""Batched evaluation of the p-median objective for whole populations, on a CPU or a GPU.

An individual's fitness is the sum over demand of the lowest weighted cost among its medians. The costs are rounded once
(layers.py), so that every backend's reduction gives the same sums to the last bit.

An *individual* is a row of p site indices, its medians. A *backend* is a library on a device, and backends.py chooses
one. It makes an `Evaluator`, which checks a batch and adds up the *layers* into which the costs were rounded; usually
there is one. A layer is stored as *tiles*, each with all sites' costs for up to 128 demand points. A `Reduction` sums
one layer, either from the tiles (the *dense* reduction) or from a prefix tree that is built from them. tiled_table.py
decides whether such a tree pays.
"""

from gpuge.evaluation.backends import BACKENDS, make_evaluator
from gpuge.evaluation.evaluator import Evaluator

__all__ = ["BACKENDS", "Evaluator", "make_evaluator"]
