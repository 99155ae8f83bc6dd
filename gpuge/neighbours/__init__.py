"""Sorted neighbour lists: the sparse form of a problem, on which local search and the lower bound work.

`lists` defines them; read it first. `ranking` builds them from the costs that `shortlists` picks, and `candidate_lists`
decides how long they are. `decomposition` cuts them into regions. `demand_aggregation` and `nearby_sites` find what
lies near what without them.
"""
