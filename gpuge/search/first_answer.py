"""A first answer that obeys the rules, or the reason that there is none."""

from typing import Any

import numpy as np

from gpuge.arrays import Ints
from gpuge.bounds.cliques import find_cliques
from gpuge.errors import InfeasibleError
from gpuge.grammar.rule_mapper import RuleMapper
from gpuge.problem import Problem
from gpuge.problem.rules import CLOSED, OPEN, Rules, impossible, obeys
from gpuge.search.construction.draft import Draft

_TRIES = 64
_EXACT_SECONDS = 5.0
_MAX_CONFLICTS = 400_000  # With more, HiGHS overruns its time limit.


def first_answer(problem: Problem, seconds: float, by_grammar: bool) -> Ints:
    """medians[p]. Only a separation can make this hard; then HiGHS gets a few seconds, at most `seconds`.

    The grammar takes time for p times the sites. Seeded runs of grammar evolution depend on its answer.
    """
    rules, p = problem.rules, problem.p
    if not by_grammar:
        draft = Draft(rules, p)
        draft.admit(draft.allowed())
        if not draft.missing:
            return draft.medians
    mapper = RuleMapper(rules, p)
    # Packing sites tightly, from many starts, fits in more of them than scattering does.
    genomes = np.zeros((_TRIES, p), np.int32)
    genomes[:, 0] = np.arange(_TRIES) * problem.n_sites // _TRIES
    for batch in genomes[:1], genomes[1:]:
        for medians in mapper(batch):
            if medians[0] >= 0:
                return np.asarray(medians)
    constraints = problem.constraints
    wanted = f"{p} sites at least min_separation={constraints.min_separation:g} apart"
    if constraints.open or constraints.closed or constraints.groups:
        wanted += " that obey the other rules"
    if len(rules.conflict) <= _MAX_CONFLICTS:
        proven, found = _solve_exactly(problem, min(max(seconds, 0.1), _EXACT_SECONDS))
        if proven:
            raise impossible(f"there are no {wanted}", "lower p or the separation")
        if len(found) == p and obeys(rules, found):
            return found
    raise InfeasibleError(
        f"none found within the backtracking limit: there may or may not be {wanted}; lower p or the separation"
    )


def rule_constraints(rules: Rules, p: int, width: int) -> list[Any]:
    """For HiGHS, on `width` variables of which the first are the sites. Their status is left to its bounds."""
    from scipy.optimize import LinearConstraint
    from scipy.sparse import csr_array

    def sums(start: Ints, sites: Ints, least: int | Ints, most: int | Ints) -> LinearConstraint:
        matrix = csr_array((np.ones(len(sites)), sites, start), shape=(len(start) - 1, width))
        return LinearConstraint(matrix, least, most)

    n = len(rules.status)
    pairs = np.column_stack([np.repeat(np.arange(n), np.diff(rules.conflict_start)), rules.conflict])
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    by_group = np.concatenate([[0], np.cumsum(np.bincount(rules.group))]), np.argsort(rules.group)
    return [
        sums(np.array([0, n]), np.arange(n), p, p),
        sums(*by_group, rules.least, rules.most),
        sums(*find_cliques(rules), 0, 1),
        sums(2 * np.arange(len(pairs) + 1), pairs.ravel(), 0, 1),
    ]


def _solve_exactly(problem: Problem, seconds: float) -> tuple[bool, Ints]:
    """Whether there is provably no answer, and any that was found."""
    from scipy.optimize import Bounds, milp

    rules, n = problem.rules, problem.n_sites
    constraints = rule_constraints(rules, problem.p, n)
    bounds = Bounds(1.0 * (rules.status == OPEN), 1.0 * (rules.status != CLOSED))
    outcome = milp(
        np.zeros(n),
        integrality=np.ones(n, int),
        bounds=bounds,
        constraints=constraints,
        options={"time_limit": seconds},
    )
    return outcome.status == 2, np.flatnonzero([] if outcome.x is None else outcome.x > 0.5).astype(np.int32)
