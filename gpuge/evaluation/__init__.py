"""Batched costing of whole populations."""

from gpuge.evaluation.backends import BACKENDS, make_evaluator
from gpuge.evaluation.evaluator import Evaluator

__all__ = ["BACKENDS", "Evaluator", "make_evaluator"]
