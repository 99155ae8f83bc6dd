"""Generates a uniform random instance in place of the paper's, whose data were never published."""

from dataclasses import dataclass, replace

import numpy as np

from gpuge.errors import require_whole
from gpuge.problem import Problem
from gpuge.system.memory import require_memory

_SIDE = 1000  # The points lie in a square with sides of this length.
_PAPER_P = 20


@dataclass(frozen=True)
class Uniform:
    """Demand and sites scattered over a 1,000 by 1,000 square, with unit weights. p defaults to the paper's 20."""

    n_demand: int = 5000
    n_sites: int = 40
    seed: int = 2

    def read(self, p: int | None) -> Problem:
        require_whole("problem.n_demand", self.n_demand, 1)
        require_whole("problem.n_sites", self.n_sites, 1)
        require_whole("problem.seed", self.seed, 0)
        points = self.n_demand + self.n_sites
        require_memory(80 * points, f"a set of {points:,} points")
        rng = np.random.default_rng(self.seed)
        demand = rng.uniform(0, _SIDE, (self.n_demand, 2))
        sites = rng.uniform(0, _SIDE, (self.n_sites, 2))
        if p is None:
            p = _PAPER_P
        problem = Problem.from_points(demand, sites, p=p, metric="euclidean")
        return replace(problem, name=f"uniform (seed {self.seed})")
