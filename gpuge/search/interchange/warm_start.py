"""Where the bound's prices start, given a fair answer."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.initial_multipliers import InitialMultipliers, Served, multipliers_by_weight, multipliers_from
from gpuge.neighbours.lists import Lists
from gpuge.problem import Problem
from gpuge.search.interchange.fast_interchange import make_swap_state


def multipliers_near(problem: Problem, lists: Lists, medians: Ints) -> InitialMultipliers:
    if problem.transform.radius < np.inf and not problem.transform.linear:
        return multipliers_by_weight(lists, problem.weights)
    solution = make_swap_state(lists, medians, problem.rules)
    first, second = lists.start[:-1] + solution.first, lists.start[:-1] + solution.second
    return multipliers_from(lists, Served(lists.site[first], lists.cost[first], lists.cost[second]), problem.p)
