"""Where the bound's prices start, given a fair answer."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.initial_multipliers import InitialMultipliers, Served, multipliers_by_weight, multipliers_from
from gpuge.model import Model
from gpuge.neighbours.lists import Lists
from gpuge.search.interchange.fast_interchange import make_swap_state


def multipliers_near(model: Model, lists: Lists, medians: Ints) -> InitialMultipliers:
    if model.transform.radius < np.inf and not model.transform.linear:
        return multipliers_by_weight(lists, model.weights)
    solution = make_swap_state(lists, medians, model.rules)
    first = lists.start[:-1] + solution.first
    second = lists.start[:-1] + solution.second
    return multipliers_from(lists, Served(lists.site[first], lists.cost[first], lists.cost[second]), model.p)
