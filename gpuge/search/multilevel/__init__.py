"""The multilevel scheme for large problems on points: demand aggregation, candidate sampling and refinement.

`scheme` goes from level to level; read it first. `levels` makes each level, in the sizes that `level_size` chooses.
"""
