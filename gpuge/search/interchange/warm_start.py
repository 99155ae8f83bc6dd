"""The warm start of the bound: initial Lagrange multipliers from a good solution."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.initial_multipliers import InitialMultipliers, Served, multipliers_by_weight, multipliers_from
from gpuge.model import Model
from gpuge.neighbours.lists import Lists
from gpuge.search.interchange.fast_interchange import make_swap_state


def multipliers_near(model: Model, lists: Lists, medians: Ints) -> InitialMultipliers:
    """Return multipliers between each point's costs at its nearest two of medians[p], with a step size for each.

    Where the cost jumps at a radius those two are often alike, so the multipliers come from the weights instead.
    """
    if model.transform.radius < np.inf and not model.transform.linear:
        return multipliers_by_weight(lists, model.weights)
    solution = make_swap_state(lists, medians, model.rules)
    first_entries = lists.start[:-1] + solution.first
    second_entries = lists.start[:-1] + solution.second
    served = Served(lists.site[first_entries], lists.cost[first_entries], lists.cost[second_entries])
    return multipliers_from(lists, served, model.p)
