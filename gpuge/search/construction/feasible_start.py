"""A first answer that obeys the rules, or the reason that there is none."""

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.grammar.rule_mapper import RuleMapper
from gpuge.model import Model
from gpuge.model.rules import CLOSED, OPEN, impossible, satisfies
from gpuge.search.construction.partial_solution import PartialSolution

_TRIES = 64
_EXACT_SECONDS = 5.0
_MAX_CONFLICTS = 400_000  # With more, HiGHS overruns its time limit.


def find_feasible_start(model: Model, seconds: float, by_grammar: bool) -> Ints:
    """medians[p]. Only a separation can make this hard; then HiGHS gets a few seconds, at most `seconds`.

    The grammar takes time for p times the sites. Seeded runs of grammar evolution depend on its answer.
    """
    rules = model.rules
    p = model.p
    if not by_grammar:
        draft = PartialSolution(rules, p)
        draft.admit(draft.allowed())
        if not draft.missing:
            return draft.medians
    mapper = RuleMapper(rules, p)
    # Packing sites tightly, from many starts, fits in more of them than scattering does.
    genomes = np.zeros((_TRIES, p), np.int32)
    genomes[:, 0] = np.arange(_TRIES) * model.n_sites // _TRIES
    for batch in genomes[:1], genomes[1:]:
        for medians in mapper(batch):
            if medians[0] >= 0:
                return np.asarray(medians)
    wanted = f"{p} sites {model.labels.separation}"
    if len(rules.conflict) <= _MAX_CONFLICTS:
        proven, found = _solve_exactly(model, min(max(seconds, 0.1), _EXACT_SECONDS))
        if proven:
            raise impossible(f"there are no {wanted}", "lower p or the separation")
        if len(found) == p and satisfies(rules, found):
            return found
    raise InfeasibleError(
        f"none found within the backtracking limit: there may or may not be {wanted}; lower p or the separation"
    )


def _solve_exactly(model: Model, seconds: float) -> tuple[bool, Ints]:
    """Whether there is provably no answer, and any that was found."""
    from scipy.optimize import Bounds

    from gpuge.search.core.highs import rule_constraints, run_highs

    rules = model.rules
    n = model.n_sites
    bounds = Bounds(1.0 * (rules.status == OPEN), 1.0 * (rules.status != CLOSED))
    found = run_highs(np.zeros(n), rule_constraints(rules, model.p, n), True, bounds, seconds)
    return found.is_infeasible, np.flatnonzero([] if found.x is None else found.x > 0.5).astype(np.int32)
