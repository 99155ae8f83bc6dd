"""Sorted neighbour lists: the sparse form of a problem, on which local search and the lower bound work."""
