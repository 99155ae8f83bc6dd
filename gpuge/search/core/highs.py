"""The one bridge to HiGHS, by way of SciPy, and the rules on sites as linear constraints."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from gpuge.arrays import Floats, Ints
from gpuge.bounds.cliques import find_cliques
from gpuge.model.rules import SiteRules, conflict_pairs

USUAL_COST = 1e4  # Callers scale costs to this mean, so that HiGHS's absolute tolerances are far below a billionth.
_OPTIMAL = 0  # SciPy's status.
_MOST_SECONDS = 10.0  # For one call, which Ctrl-C cannot break into.


class HighsResult(NamedTuple):
    """What HiGHS found, and what it proved."""

    x: Floats | None  # The best values of the variables, if any are feasible.
    bound: float  # No feasible values cost less. It is inf if there are none.
    is_optimal: bool

    @property
    def is_infeasible(self) -> bool:
        return self.bound == math.inf


def run_highs(
    costs: Floats, constraints: list[Any], is_whole: Any, bounds: Bounds, seconds: float, nodes: int | None = None
) -> HighsResult:
    """Minimise `costs @ x`, within limits on time and on nodes. No call gets more than `_MOST_SECONDS`.

    The other arguments are those of SciPy's `milp`, with `is_whole` for its `integrality`.
    """
    options = {"time_limit": min(seconds, _MOST_SECONDS), "mip_rel_gap": 0}
    if nodes is not None:
        options["node_limit"] = nodes
    call = partial(milp, costs, integrality=is_whole, bounds=bounds, constraints=constraints, options=options)
    if hasattr(os, "fork"):
        # HiGHS keeps workers for each thread that has called it. In a forked process they are gone, and it would
        # wait for them for ever. A new thread gets new workers, which end with it.
        with ThreadPoolExecutor(1) as thread:
            found = thread.submit(call).result()
    else:
        found = call()
    # The status cannot tell: SciPy gives the same one to a model that HiGHS rejects, which proves nothing.
    if found.message.startswith("The problem is infeasible"):
        return HighsResult(None, math.inf, is_optimal=False)
    if found.status == _OPTIMAL:
        return HighsResult(found.x, found.fun, is_optimal=True)
    if found.mip_dual_bound is None or not math.isfinite(found.mip_dual_bound):
        return HighsResult(found.x, -math.inf, is_optimal=False)
    return HighsResult(found.x, found.mip_dual_bound, is_optimal=False)


def rule_constraints(rules: SiteRules, p: int, width: int) -> list[Any]:
    """Return the rules as linear constraints on `width` variables, of which the first are 1 for the chosen sites.

    Open and closed sites are not among them: the caller fixes those by the bounds on the variables.
    """

    def sums(start: Ints, sites: Ints, least: int | Ints, most: int | Ints) -> LinearConstraint:
        """Return limits on the sums of some sets of sites. Set k is `sites[start[k] : start[k + 1]]`."""
        matrix = csr_array((np.ones(len(sites)), sites, start), shape=(len(start) - 1, width))
        return LinearConstraint(matrix, least, most)

    n = len(rules.status)
    pairs = np.column_stack(conflict_pairs(rules))
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    group_start = np.concatenate([[0], np.cumsum(np.bincount(rules.group, minlength=len(rules.least)))])
    sites_by_group = np.argsort(rules.group)
    cliques = find_cliques(rules)
    return [
        sums(np.array([0, n]), np.arange(n), p, p),  # Exactly p sites.
        sums(group_start, sites_by_group, rules.least, rules.most),  # The quotas.
        sums(cliques.start, cliques.site, 0, cliques.most),  # Clique cuts, which tighten the relaxation.
        sums(2 * np.arange(len(pairs) + 1), pairs.ravel(), 0, 1),  # At most one site of each conflict.
    ]
