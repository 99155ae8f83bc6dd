"""Planning rules at 1,000 sites and p=50: the mapper beside its interpreter, and the search beside HiGHS."""

import time
from dataclasses import replace

import numpy as np
from common import best_times, machine, row
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

import gpuge
from gpuge.grammar import RuleMapper, rules_grammar

SITES = 1000
P = 50
LEAST = 4
MOST = 7


def town(demand: int, separation: float, seed: int) -> gpuge.Problem:
    """Half of the demand crowds around the centre, so that both rules bind. Nine square districts."""
    rng = np.random.default_rng(seed)
    homes = np.vstack([rng.uniform(0, 1000, (demand // 2, 2)), rng.normal(500, 150, (demand // 2, 2))])
    sites = rng.uniform(0, 1000, (SITES, 2))
    rules = gpuge.Constraints(min_separation=separation, groups=gpuge.Groups(sites * 3 // 1000 @ [1, 3], LEAST, MOST))
    return gpuge.Problem.from_points(homes, sites, p=P, weights=rng.integers(1, 10, demand), constraints=rules)


def mip(problem: gpuge.Problem, depth: int = 120) -> tuple[float, bool]:
    """HiGHS's bound, and whether it is the optimum. Beyond its `depth` nearest sites, demand pays the next cost."""
    costs = problem.weighted_costs(slice(None))
    demand = problem.n_demand
    order = costs.argsort(axis=1)[:, : depth + 1]
    pairs = np.argwhere(np.triu(cdist(*[problem.sites.points] * 2) < problem.constraints.min_separation, 1))
    sites = sparse.eye(SITES, format="csr")
    shares = sparse.eye(order.size, format="csr")
    listed = np.arange(order.size).reshape(order.shape)[:, :depth].ravel()
    parts = [  # The weights of the site variables and of the share variables, then the least and the most.
        (None, sparse.kron(sparse.eye(demand), np.ones((1, depth + 1))), 1, 1),
        (-sites[order.ravel()[listed]], shares[listed], -np.inf, 0),
        (sparse.csr_array(np.ones((1, SITES))), None, P, P),
        (sparse.csr_array(np.eye(9)[:, problem.rules.group]), None, LEAST, MOST),
        (sites[pairs[:, 0]] + sites[pairs[:, 1]], None, 0, 1),
    ]
    heights = [(part[1] if part[0] is None else part[0]).shape[0] for part in parts]
    limits = [np.repeat([part[side] for part in parts], heights) for side in (2, 3)]
    found = milp(
        np.concatenate([np.zeros(SITES), np.take_along_axis(costs, order, axis=1).ravel()]),
        integrality=np.arange(SITES + order.size) < SITES,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(sparse.bmat([part[:2] for part in parts]), *limits),
        options={"time_limit": 60, "mip_rel_gap": 1e-6},
    )
    exact = found.status == 0 and problem.objective(np.flatnonzero(found.x[:SITES] > 0.5)) <= found.fun * (1 + 1e-6)
    return found.mip_dual_bound or np.nan, exact


def mapping() -> None:
    rules = town(10, 80, 0).rules
    genomes = np.random.default_rng(0).geometric(1 / 20, (2000, P)) - 1
    mapper, grammar = RuleMapper(rules, P), rules_grammar(rules, P)
    assert [sorted(grammar.derive(genome)) for genome in genomes[:4]] == mapper(genomes[:4]).tolist()
    times = best_times({0: lambda: mapper(genomes), 1: lambda: list(map(grammar.derive, genomes[:4]))})
    print(f"the batch mapper is {times[1] / 4 / (times[0] / 2000):,.0f} times as fast as the interpreter")


def searching() -> None:
    row(
        "demand, separation",
        "cost of the rules",
        "HiGHS",
        "memetic above HiGHS's bound",
        "its gap",
        "time",
        header=True,
    )
    for seed, (demand, separation) in enumerate([(200, 60), (200, 90), (400, 80), (600, 60)]):
        problem = town(demand, separation, seed)
        free = gpuge.solve(replace(problem, constraints=gpuge.Constraints()), time_limit=1)
        result = gpuge.solve(problem, time_limit=10)
        start = time.perf_counter()
        bound, exact = mip(problem)
        row(
            f"{demand}, {separation}",
            f"{result.objective / free.objective - 1:.1%}",
            f"{'optimal' if exact else 'unfinished'}, {time.perf_counter() - start:.0f} s",
            f"{result.objective / bound - 1:.3%}",
            f"{result.gap:.3%}",
            f"{result.seconds:.1f} s",
        )


if __name__ == "__main__":
    print(machine())
    mapping()
    searching()
