"""The engine for the capacitated p-median problem, in which the assignment is part of the solution.

With y[j] for whether site j opens, and x[i, j] for the share of demand point i that it serves,

    minimise    sum of weight[i] * cost[i, j] * x[i, j]
    subject to  sum over j of x[i, j] = 1,  sum over i of load[i] * x[i, j] <= capacity[j] * y[j],
                x[i, j] <= y[j],  sum of y = p.

Either each point goes whole to one site (single sourcing, with x binary), or points may be split between sites. The
search is a large neighbourhood search by simulated annealing, which a Lagrangian bound guides. `engine.py` is the
place to start reading. Work is counted in entries read of the candidate lists, as in the other engines.

A *plan* is a set of medians with its *flows*, which are the x[i, j] that are not 0. A *cluster* is a site with the
points that it serves. A *capacity dual* is the dual variable of a site's capacity. In a *zoning* the rules fix every
median. "Under a cover" means that the cost transform is flat, as for `goal=cover`; it is not about set cover.
"""
