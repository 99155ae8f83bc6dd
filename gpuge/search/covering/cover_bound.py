"""A lower bound on the number of sites in a cover, from the one prover.

That prover opens exactly p sites. So it is given *fillers*: sites that each cover one further point of weight 1.
Every real site then takes a filler's place and costs 1, while leaving real demand uncovered costs more than all.
"""

import numpy as np

from gpuge.arrays import Flags, Ints
from gpuge.bounds.branch_and_bound import BranchAndBound
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.initial_multipliers import InitialMultipliers
from gpuge.bounds.node_relaxation import SelectionRules
from gpuge.model.rules import FREE, SiteRules, among, count_range, ties_sites
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.covering.active_demand import REBUILD_WORK, covering_lists, pairs_of
from gpuge.search.covering.dominance import reduced


class CoverBound:
    """About the covers that obey the rules and have from `least` to `most` sites."""

    def __init__(self, lists: Lists, rules: SiteRules, cliques: Cliques, least: int, most: int, stop: Flags) -> None:
        """Unless the rules tie sites together, any cover can be padded, and `least` is ignored."""
        self._sites = np.arange(len(rules.status))
        self._most = most
        self._first_work = REBUILD_WORK * len(lists.site)
        is_hopeless = (np.diff(lists.start) == ENDS).any()
        if not ties_sites(rules) and not is_hopeless:
            lists, self._sites = reduced(lists, rules.status)
            rules = among(rules, self._sites)
            least = 0
        fewest_allowed, most_allowed = count_range(rules)
        self._least = max(least, fewest_allowed)
        self._p = min(most, most_allowed)
        self._best = self._p + 1  # The sites in the best cover known.
        self._branch_and_bound: BranchAndBound | None = None
        if self._p >= max(self._least, 1) and not is_hopeless:
            fillers = self._p - self._least
            relaxation = SelectionRules(self._p, _with_fillers(rules, fillers), cliques, fillers)
            self._branch_and_bound = BranchAndBound(_filled(lists, fillers), relaxation, _opening(lists, fillers), stop)

    @property
    def work(self) -> float:
        return self._first_work + (self._branch_and_bound.work if self._branch_and_bound else 0)

    @property
    def branching(self) -> bool:
        return self._branch_and_bound is not None and self._branch_and_bound.branching

    @property
    def fewest(self) -> int:
        """No such cover has fewer sites. It is above `most` if there is none."""
        count = (
            self._least + int(self._branch_and_bound.bound(self._cost).value) if self._branch_and_bound else self._best
        )
        if count <= self._p:
            return count
        return self._most + 1

    @property
    def _cost(self) -> float:
        return float(self._best - self._least)

    def note_cover(self, count: int) -> None:
        """One with that many sites has been found."""
        self._best = min(self._best, count)

    def advance(self, work: float) -> Ints | None:
        """A round at the root, or that much branching. Returns a cover if it meets one with fewer sites than any."""
        assert self._branch_and_bound is not None
        found = (
            self._branch_and_bound.branch(self._cost, work)
            if self.branching
            else self._branch_and_bound.improve_root(self._cost)
        )
        covers = [self._sites[medians[medians < len(self._sites)]].astype(np.int32) for medians in found]
        if not covers:
            return None
        self.note_cover(len(cover := min(covers, key=len)))
        return cover


def _filled(lists: Lists, fillers: int) -> Lists:
    row, site = pairs_of(lists)
    numbers = np.arange(fillers)
    demand = len(lists.start) - 1
    sites = len(lists.column_start) - 1
    weights = np.repeat([fillers + 1.0, 1.0], [demand, fillers])
    return covering_lists(np.append(row, demand + numbers), np.append(site, sites + numbers), weights, sites + fillers)


def _opening(lists: Lists, fillers: int) -> InitialMultipliers:
    """No site saves more than 1 at these prices."""
    row, site = pairs_of(lists)
    multipliers = np.ones(len(lists.start) - 1 + fillers)
    np.minimum.at(multipliers, row, 1 / np.diff(lists.column_start)[site])
    return InitialMultipliers(multipliers, multipliers)


def _with_fillers(rules: SiteRules, count: int) -> SiteRules:
    """They are a group of their own."""
    return rules._replace(
        status=np.append(rules.status, np.full(count, FREE, np.int8)),
        group=np.append(rules.group, np.full(count, len(rules.least), np.int32)),
        least=np.append(rules.least, 0),
        most=np.append(rules.most, count),
        conflict_start=np.pad(rules.conflict_start, (0, count), "edge"),
    )
