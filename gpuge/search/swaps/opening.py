"""Where the bound's prices start, given a fair answer."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.first_prices import Opening, Served, opening_by_weight, opening_from
from gpuge.neighbours.lists import Lists
from gpuge.problem import Problem
from gpuge.search.swaps.interchange import make_answer


def opening_near(problem: Problem, lists: Lists, medians: Ints) -> Opening:
    if problem.tariff.radius < np.inf and not problem.tariff.linear:
        return opening_by_weight(lists, problem.weights)
    answer = make_answer(lists, medians, problem.rules)
    first, second = lists.start[:-1] + answer.first, lists.start[:-1] + answer.second
    return opening_from(lists, Served(lists.site[first], lists.cost[first], lists.cost[second]), problem.p)
