"""Set cover: the engine for the p-center and set covering forms, and a feasible start under a limit on distance.

Covers are sought by weighting local search (`weighting_search`) on a growing subset of the demand (`active_demand`).
They are bounded by Lagrangian branch and bound (`cover_bound`). `covering_run` runs the two side by side.

Rules *tie sites together* if choosing one can rule another in or out, as quotas and a separation can. If they do not,
a cover can be *padded* with any further sites, and dominated sites can be dropped.
"""
