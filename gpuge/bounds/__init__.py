"""Lower bounds by Lagrangian relaxation, and proofs of optimality by branch and bound.

`volume_algorithm` states the relaxation and maximises its dual by a subgradient method; read it first.
`node_relaxation` applies it at one node of the tree that `branch_and_bound` searches, with the reduced-cost fixing of
`variable_fixing`. `capacitated_relaxation` adds capacities, through `knapsack`, `subset_row_cuts` and `area_branching`.
`full_pass` and `site_boxes` evaluate the dual function of a problem that is too large for neighbour lists.

Throughout, `best` is the cost of the incumbent. The *cutoff* is just below it, and a node whose bound passes the cutoff
is pruned. It has nothing to do with a cost transform's `cut_off`, which is a distance. `neighbours/lists.py` defines a
list's *cap*, and the unit of *work*.
"""
