"""Small random planning problems, with every feasible solution ranked by enumeration."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import gpuge
from gpuge import Constraints, Groups

GOALS = "median", "cover", "linear", "center", "fewest"
RULES = "open", "closed", "separation", "groups", "max_distance"
RULE_SETS = [some for size in range(len(RULES) + 1) for some in combinations(RULES, size)]


@dataclass
class Case:
    costs: np.ndarray
    weights: np.ndarray
    demand: np.ndarray
    sites: np.ndarray
    p: int
    goal: object
    constraints: Constraints
    kind: str

    def problem(self):
        keys = {"weights": self.weights, "constraints": self.constraints, "goal": self.goal}
        if self.kind == "points":
            return gpuge.Problem.from_points(self.demand, self.sites, p=self.p, metric="manhattan", **keys)
        if self.kind != "sparse":
            return gpuge.Problem.from_matrix(self.costs, self.p, **keys)
        listed = np.isfinite(self.costs)
        pairs = sparse.coo_array((self.costs[listed], listed.nonzero()), shape=listed.shape)
        return gpuge.Problem.from_matrix(pairs, self.p, **keys)

    def are_too_close(self, a, b):
        apart = self.costs
        if self.kind == "points":
            apart = cdist(self.sites, self.sites, "cityblock")
        return min(apart[a, b], apart[b, a]) < (self.constraints.min_separation or 0)

    def satisfies(self, subset):
        """Return whether the subset satisfies the rules on sites."""
        rules = self.constraints
        if not set(rules.open) <= set(subset) or set(rules.closed) & set(subset):
            return False
        if rules.min_separation and any(self.are_too_close(a, b) for a, b in combinations(subset, 2)):
            return False
        groups = rules.groups
        if not groups:
            return True
        counts = [groups.column[list(subset)].tolist().count(label) for label in groups.column]
        return groups.at_least <= min(counts) and max(counts) <= groups.at_most

    def rank(self, subset):
        """Return the objective and the mean distance, or None if the subset breaks a rule."""
        rules = self.constraints
        goal = self.goal
        subset = list(subset)
        weights = self.weights[self.weights > 0]
        distances = self.costs[self.weights > 0][:, subset].min(axis=1)
        if not self.satisfies(subset):
            return None
        if rules.max_distance is not None and distances.max() > rules.max_distance:
            return None
        mean = math.fsum(weights * distances) / weights.sum()
        if isinstance(goal, gpuge.Cover):
            if goal.decay:
                return math.fsum(weights * np.minimum(distances / goal.radius, 1)), mean
            return math.fsum(weights * (distances > goal.radius)), mean
        if isinstance(goal, gpuge.Fewest):
            if distances.max() <= goal.radius:
                return (len(subset), mean)
            return None
        if mean == math.inf:
            return None
        if isinstance(goal, gpuge.Center):
            return distances.max(), mean
        return math.fsum(weights * distances), mean

    def ranking(self):
        """Return the rank and the sites of every feasible subset, the best first."""
        n = len(self.sites)
        sizes = [self.p]
        if isinstance(self.goal, gpuge.Fewest):
            sizes = range(1, n + 1)
        ranks = ((self.rank(subset), subset) for size in sizes for subset in combinations(range(n), size))
        return sorted(pair for pair in ranks if pair[0])


def random_case(seed, goal, rules, sizes=(5, 11)):
    """Whole distances make many ties. Tables are square, so that a separation has distances, and may lack routes."""
    rng = np.random.default_rng([seed, GOALS.index(goal), *map(RULES.index, rules)])
    kind = ("points", "dense", "sparse")[seed % 3]
    n = int(rng.integers(*sizes))
    sites = rng.uniform(0, 20, (n, 2))
    demand = rng.uniform(0, 20, (int(rng.integers(3, 25)), 2))
    if seed % 2:
        sites = sites.round()
        demand = demand.round()
    if kind == "points":
        costs = cdist(demand, sites, "cityblock")
    else:
        costs = rng.uniform(1, 25, (n, n)).round(0 if seed % 2 else 9)
        costs[(rng.random((n, n)) < rng.choice([0, 0.3])) & ~np.eye(n, dtype=bool)] = np.inf
    weights = [np.ones(len(costs)), rng.uniform(0.5, 3, len(costs)), rng.integers(0, 4, len(costs))][rng.integers(3)]
    weights[0] = 1
    radius = float(rng.integers(3, 12) + 6 * (goal == "fewest"))
    picks = rng.permutation(n).tolist()
    constraints = Constraints(
        open=picks[: rng.integers(1, 3)] if "open" in rules else (),
        closed=picks[-rng.integers(1, 3) :] if "closed" in rules else (),
        min_separation=float(rng.integers(3, 10)) if "separation" in rules else None,
        groups=random_groups(rng, n) if "groups" in rules else None,
        max_distance=float(rng.integers(9, 20)) if "max_distance" in rules else None,
    )
    goals = gpuge.Median(), gpuge.Cover(radius), gpuge.Cover(radius, "linear"), gpuge.Center(), gpuge.Fewest(radius)
    return Case(costs, weights, demand, sites, int(rng.integers(2, 6)), goals[GOALS.index(goal)], constraints, kind)


def random_groups(rng, sites):
    """Now and then all sites are in one, which only limits their number."""
    if rng.random() < 0.2:
        return Groups(np.zeros(sites, int), int(rng.choice([0, 3, 4])), int(rng.integers(4, 6)))
    return Groups(rng.integers(0, 3, sites), int(rng.integers(2)), int(rng.integers(1, 4)))


def check_against_enumeration(case):
    ranking = case.ranking()
    if not ranking:
        with pytest.raises(gpuge.InfeasibleError, match=r"proven impossible|no allowed site"):
            gpuge.solve(case.problem())
        return
    objective, mean = ranking[0][0]
    result = gpuge.solve(case.problem())
    assert case.rank(result.medians) == pytest.approx((result.objective, result.mean_distance), rel=1e-12)
    assert result.objective == pytest.approx(objective, rel=1e-9) and result.lower_bound <= objective
    assert result.optimal
    assert result.mean_distance == pytest.approx(mean, rel=1e-9)
