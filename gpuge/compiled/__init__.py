"""Loops that are written once in Python, and run compiled by Numba wherever that pays."""

from gpuge.compiled.kernel import compiled, inner, leaf, native
from gpuge.compiled.state import known_fault, load_numba, on_compiling, on_preparing

__all__ = ["compiled", "inner", "known_fault", "leaf", "load_numba", "native", "on_compiling", "on_preparing"]
