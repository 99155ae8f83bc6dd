"""A solution that is being built, which admits only the sites that the rules still allow."""

import numpy as np

from gpuge.arrays import Flags, Ints
from gpuge.compiled import leaf
from gpuge.model.rules import FREE, OPEN, SiteRules
from gpuge.search.core.constraint_state import ConstraintState, enter, make_constraint_state, may_open


class PartialSolution:
    """Up to p medians, starting with the sites that must be open.

    It always keeps back enough of its p places to bring every group up to its lower quota.
    """

    def __init__(self, rules: SiteRules, p: int) -> None:
        self._rules = rules
        self._p = p
        self.medians = np.flatnonzero(rules.status == OPEN).astype(np.int32)
        self._state = make_constraint_state(rules, self.medians)
        self._is_unused = rules.status == FREE

    @property
    def missing(self) -> int:
        """The number of medians that are yet to be chosen."""
        return self._p - len(self.medians)

    @property
    def _spare(self) -> int:
        """How many of the missing medians may go to groups that have already met their lower quota."""
        return self.missing - int(np.maximum(self._rules.least - self._state.filled, 0).sum())

    def allowed(self) -> Ints:
        """Return the sites that could be admitted next."""
        if self._spare:
            has_room = self._state.filled < self._rules.most
        else:
            has_room = self._state.filled < self._rules.least
        return np.flatnonzero(self._is_unused & (self._state.blocked == 0) & has_room[self._rules.group])

    def admit(self, sites: Ints) -> Flags:
        """Take as many of the sites as can be taken, in their order, and return which those are."""
        is_taken = np.zeros(len(sites), np.bool_)
        _admit(self._state, sites.astype(np.int32), self._is_unused, self._spare, is_taken)
        self.medians = np.concatenate([self.medians, sites[is_taken]], dtype=np.int32)
        return is_taken


@leaf
def _admit(state: ConstraintState, sites: Ints, is_unused: Flags, spare: int, is_taken: Flags) -> None:
    """Open each of the sites that the rules allow, and mark it in `is_taken`. This stops at p by way of `spare`."""
    for k in range(len(sites)):
        site = sites[k]
        group = state.rules.group[site]
        is_optional = state.filled[group] >= state.rules.least[group]
        if not is_unused[site] or (is_optional and not spare) or not may_open(state, site):
            continue
        is_taken[k] = True
        is_unused[site] = False
        spare -= int(is_optional)
        enter(state, site, 1)


def resized(rules: SiteRules, medians: Ints, count: int) -> Ints:
    """Return `count` sites, with as many of the first `medians` as the rules allow. A separation may leave it short."""
    solution = PartialSolution(rules, count)
    solution.admit(medians)
    if solution.missing:
        solution.admit(solution.allowed())
    return solution.medians
