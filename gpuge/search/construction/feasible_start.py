"""A feasible start: any p sites that satisfy the rules, or the reason that there are none."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.grammar.rule_mapper import RuleMapper
from gpuge.model import Model
from gpuge.model.rules import CLOSED, OPEN, impossible, satisfies
from gpuge.search.construction.partial_solution import PartialSolution

_PACKINGS = 64  # The grammar packs sites from this many first ones before HiGHS is asked.
# HiGHS gets the job's time limit, but within these seconds. It is quick if it succeeds at all.
_LEAST_SECONDS = 0.1
_MOST_SECONDS = 5.0
_MAX_CONFLICTS = 400_000  # With more, HiGHS overruns its time limit.


def find_feasible_start(model: Model, seconds: float, by_grammar: bool) -> Ints:
    """Return medians[p], or raise `InfeasibleError`. Only a separation can make this hard.

    It tries in turn: taking the allowed sites in their order; the grammar of the rules, which can backtrack, and takes
    time in proportion to p times the sites; and HiGHS, for about `seconds`. With `by_grammar` the first is skipped,
    since seeded runs of grammar evolution depend on the grammar's solution.
    """
    rules = model.rules
    if not by_grammar:
        solution = PartialSolution(rules, model.p)
        solution.admit(solution.allowed())
        if not solution.missing:
            return solution.medians
    if (packed := _packed_tightly(model)) is not None:
        return packed
    wanted = f"{model.p} sites {model.labels.separation}"
    if len(rules.conflict) <= _MAX_CONFLICTS:
        is_impossible, found = _solve_exactly(model, min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS))
        if is_impossible:
            raise impossible(f"there are no {wanted}", "lower p or the separation")
        if len(found) == model.p and satisfies(rules, found):
            return found
    raise InfeasibleError(
        f"none found within the backtracking limit: there may or may not be {wanted}; lower p or the separation"
    )


def _packed_tightly(model: Model) -> Ints | None:
    """Return medians that the grammar derives by always taking the next allowed site, or None if every try fails.

    That fits in more sites than scattering them does. A codon of 0 skips no site, so tries differ only in their first.
    """
    mapper = RuleMapper(model.rules, model.p)
    genomes = np.zeros((_PACKINGS, model.p), np.int32)
    genomes[:, 0] = np.arange(_PACKINGS) * model.n_sites // _PACKINGS
    for batch in genomes[:1], genomes[1:]:  # The first nearly always succeeds.
        for medians in mapper(batch):
            if medians[0] >= 0:  # A failed derivation gives -1.
                return np.asarray(medians)
    return None


def _solve_exactly(model: Model, seconds: float) -> tuple[bool, Ints]:
    """Return whether HiGHS proves that there is no solution, and the sites of any that it found."""
    from scipy.optimize import Bounds

    from gpuge.search.core.highs import rule_constraints, run_highs

    rules = model.rules
    bounds = Bounds(1.0 * (rules.status == OPEN), 1.0 * (rules.status != CLOSED))
    constraints = rule_constraints(rules, model.p, model.n_sites)
    found = run_highs(np.zeros(model.n_sites), constraints, is_whole=True, bounds=bounds, seconds=seconds)
    if found.x is None:
        return found.is_infeasible, np.zeros(0, np.int32)
    return False, np.flatnonzero(found.x > 0.5).astype(np.int32)
