"""Evolutionary searches that evaluate whole populations in batches, on a CPU or a GPU.

They are the paper's grammatical evolution (`ge`) and Christiansen grammar evolution (`cge`), a variant of the latter
for many sites (`cge_large`), and a genetic algorithm on subsets (`ga`).

A *run* is the evolution from one seed, with a random *stream* that no other run draws from. For the three grammar
searches, read grammar_evolution.py, which turns the settings into an `EvolutionPlan`; then generations.py, the loop;
and then run_group.py, one generation. `ge` and `cge` breed through breeding.py and operators.py, and `cge_large`
through median_operators.py. `ga` is all in genetic_algorithm.py. docs/paper.md describes the paper.
"""
