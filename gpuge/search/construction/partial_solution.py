"""An answer in the making, which admits only sites that the rules still allow."""

import numpy as np

from gpuge.arrays import Flags, Ints
from gpuge.compiled import leaf
from gpuge.model.rules import FREE, OPEN, SiteRules


class PartialSolution:
    def __init__(self, rules: SiteRules, p: int) -> None:
        self._rules = rules
        self._p = p
        self.medians = np.flatnonzero(rules.status == OPEN).astype(np.int32)
        self._barred = rules.status != FREE

    @property
    def missing(self) -> int:
        return self._p - len(self.medians)

    def _groups(self) -> tuple[Ints, int]:
        """Each group's medians, and how many more may go to groups that have their least."""
        filled = np.bincount(self._rules.group[self.medians], minlength=len(self._rules.least))
        return filled, self.missing - int(np.maximum(self._rules.least - filled, 0).sum())

    def allowed(self) -> Ints:
        filled, spare = self._groups()
        has_room = filled < (self._rules.most if spare else self._rules.least)
        return np.flatnonzero(~self._barred & has_room[self._rules.group])

    def admit(self, sites: Ints) -> Flags:
        """Take what can be taken of `sites`, in their order. Returns which."""
        taken = np.zeros(len(sites), np.bool_)
        _admit(self._rules, sites.astype(np.int32), self._barred, *self._groups(), taken)
        self.medians = np.concatenate([self.medians, sites[taken]], dtype=np.int32)
        return taken


@leaf
def _admit(rules: SiteRules, sites: Ints, barred: Flags, filled: Ints, spare: int, taken: Flags) -> None:
    for k in range(len(sites)):
        site = sites[k]
        group = rules.group[sites[k]]
        optional = filled[group] >= rules.least[group]
        if barred[site] or filled[group] >= rules.most[group] or (optional and not spare):
            continue
        taken[k] = barred[site] = True
        filled[group] += 1
        spare -= int(optional)
        for at in range(rules.conflict_start[site], rules.conflict_start[site + 1]):
            barred[rules.conflict[at]] = True


def resized(rules: SiteRules, medians: Ints, count: int) -> Ints:
    """That many sites, with as many of the first `medians` as the rules allow. A separation may leave it short."""
    draft = PartialSolution(rules, count)
    draft.admit(medians)
    if draft.missing:
        draft.admit(draft.allowed())
    return draft.medians
