"""Batched evaluation of the p-median objective for whole populations, on a CPU or a GPU.

An individual's fitness is the sum over demand of the lowest weighted cost among its medians. The costs are rounded once
(layers.py), so that every backend's reduction gives the same sums to the last bit.
"""

from gpuge.evaluation.backends import BACKENDS, make_evaluator
from gpuge.evaluation.evaluator import Evaluator

__all__ = ["BACKENDS", "Evaluator", "make_evaluator"]
