"""A first answer that obeys the rules, or the reason that there is none."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.grammar.rule_mapper import RuleMapper
from gpuge.model.rules import CLOSED, OPEN, impossible, satisfies
from gpuge.problem import Problem
from gpuge.search.construction.partial_solution import PartialSolution

_TRIES = 64
_EXACT_SECONDS = 5.0
_MAX_CONFLICTS = 400_000  # With more, HiGHS overruns its time limit.


def find_feasible_start(problem: Problem, seconds: float, by_grammar: bool) -> Ints:
    """medians[p]. Only a separation can make this hard; then HiGHS gets a few seconds, at most `seconds`.

    The grammar takes time for p times the sites. Seeded runs of grammar evolution depend on its answer.
    """
    rules, p = problem.rules, problem.p
    if not by_grammar:
        draft = PartialSolution(rules, p)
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
        if len(found) == p and satisfies(rules, found):
            return found
    raise InfeasibleError(
        f"none found within the backtracking limit: there may or may not be {wanted}; lower p or the separation"
    )


def _solve_exactly(problem: Problem, seconds: float) -> tuple[bool, Ints]:
    """Whether there is provably no answer, and any that was found."""
    from scipy.optimize import Bounds

    from gpuge.search.core.highs import rule_constraints, run_highs

    rules, n = problem.rules, problem.n_sites
    bounds = Bounds(1.0 * (rules.status == OPEN), 1.0 * (rules.status != CLOSED))
    found = run_highs(np.zeros(n), rule_constraints(rules, problem.p, n), True, bounds, seconds)
    return found.is_infeasible, np.flatnonzero([] if found.x is None else found.x > 0.5).astype(np.int32)
