"""A fair answer without a search: what a run starts from, and what it ends with if time runs out at once."""

from gpuge.search.construction.first_solution import construct

__all__ = ["construct"]
