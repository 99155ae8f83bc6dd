"""Lower bounds by Lagrangian relaxation, and proofs of optimality by branch and bound.

`volume_algorithm` states the relaxation and maximises its dual by a subgradient method; read it first.
`node_relaxation` applies it at one node of the tree that `branch_and_bound` searches, with the reduced-cost fixing of
`variable_fixing`. `capacitated_relaxation` adds capacities, through `knapsack`, `subset_row_cuts` and `area_branching`.
`full_pass` and `site_boxes` evaluate the dual function of a problem that is too large for neighbour lists.
"""
