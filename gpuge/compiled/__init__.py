"""Loops that are written once in Python, and run compiled by Numba wherever that pays.

A *kernel* is such a loop that Python calls, marked `@leaf` or `@compiled`. A *callee* is any function that compiled
code may call: a kernel, or one marked `@inner` or `@native`. Start with `kernel.py`, which defines the four decorators.

A kernel runs as plain Python while a job is small, and is then handed to Numba by one of two modules, between which
`compiler.py` chooses. `dispatcher.py`, with `calls.py` and `libraries.py`, hooks into Numba's internals.
`public_numba.py` is the fallback. Both key the disk cache by `fingerprint.py`. `helpers.py` starts processes that fill
that cache while a first job runs.
"""

from gpuge.compiled.kernel import compiled, inner, leaf, native
from gpuge.compiled.state import known_fault, load_numba, on_compiling, on_preparing

__all__ = ["compiled", "inner", "known_fault", "leaf", "load_numba", "native", "on_compiling", "on_preparing"]
