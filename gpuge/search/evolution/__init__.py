"""Evolutionary searches that evaluate whole populations in batches, on a CPU or a GPU.

They are the paper's grammatical evolution (`ge`) and Christiansen grammar evolution (`cge`), a variant of the latter
for many sites (`cge_large`), and a genetic algorithm on subsets (`ga`).
"""
