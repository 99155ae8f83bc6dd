"""A lower bound for set cover, by a reduction to the p-median problem and its Lagrangian branch and bound.

That branch and bound opens exactly p sites. To let a cover have from `least` to p sites, it is given p - least dummy
sites, each of which alone covers one dummy point of weight 1. A cover of k real sites leaves room for p - k dummy
sites, and so costs k - least. Leaving a real point uncovered costs more than all the dummy points together.
"""

import numpy as np

from gpuge.arrays import Flags, Ints
from gpuge.bounds.branch_and_bound import BranchAndBound
from gpuge.bounds.cliques import Cliques
from gpuge.bounds.initial_multipliers import InitialMultipliers
from gpuge.bounds.node_relaxation import SelectionRules
from gpuge.model.rules import FREE, SiteRules, among, count_range, ties_sites
from gpuge.neighbours.lists import Lists
from gpuge.search.covering.active_demand import REBUILD_WORK, covering_lists, pairs_of
from gpuge.search.covering.dominance import reduce_by_dominance


class CoverBound:
    """A lower bound on the size of the covers that satisfy the rules and have from `least` to `most` sites."""

    def __init__(self, lists: Lists, rules: SiteRules, cliques: Cliques, least: int, most: int, stop: Flags) -> None:
        """Set up the bound on lists from `covering_lists`.

        Unless the rules tie sites together, any cover can be padded. Then `least` is ignored, and dominated sites and
        points are dropped.
        """
        self._sites = np.arange(len(rules.status))  # The number in the whole problem of each real site that is kept.
        self._most = most
        self._setup_work = REBUILD_WORK * len(lists.site)
        has_uncoverable_point = not lists.depths.all()
        if not ties_sites(rules) and not has_uncoverable_point:
            lists, self._sites = reduce_by_dominance(lists, rules.status)
            rules = among(rules, self._sites)
            least = 0
        fewest_allowed, most_allowed = count_range(rules)
        self._least = max(least, fewest_allowed)
        self._p = min(most, most_allowed)
        self._best_count = self._p + 1  # The sites in the best cover known, or one too many if there is none.
        self._branch_and_bound: BranchAndBound | None = None  # It stays None if there is plainly no cover.
        if self._p >= max(self._least, 1) and not has_uncoverable_point:
            dummies = self._p - self._least
            selection_rules = SelectionRules(self._p, _rules_with_dummies(rules, dummies), cliques, dummies)
            self._branch_and_bound = BranchAndBound(
                _lists_with_dummies(lists, dummies), selection_rules, _initial_multipliers(lists, dummies), stop
            )

    @property
    def work(self) -> float:
        """The work done so far, in list entries."""
        if self._branch_and_bound is None:
            return self._setup_work
        return self._setup_work + self._branch_and_bound.work

    @property
    def branching(self) -> bool:
        """Whether the rounds at the root are over."""
        return self._branch_and_bound is not None and self._branch_and_bound.branching

    @property
    def fewest(self) -> int:
        """The lower bound: no such cover has fewer sites. It is `most` + 1 once it is proven that there is none."""
        if self._branch_and_bound is None:
            count = self._best_count
        else:
            count = self._least + int(self._branch_and_bound.bound(self._best_cost).value)
        if count <= self._p:
            return count
        return self._most + 1

    @property
    def _best_cost(self) -> float:
        """The cost of the best cover known, in the p-median problem."""
        return float(self._best_count - self._least)

    def note_cover(self, count: int) -> None:
        """Record that a cover of that many sites is known, so that only smaller ones are sought."""
        self._best_count = min(self._best_count, count)

    def advance(self, work: float) -> Ints | None:
        """Run a round at the root, or branch for about `work` list entries.

        Return the sites of a cover that is smaller than any known, if one is met.
        """
        assert self._branch_and_bound is not None
        if self.branching:
            found = self._branch_and_bound.branch(self._best_cost, work)
        else:
            found = self._branch_and_bound.improve_root(self._best_cost)
        covers = [self._sites[medians[medians < len(self._sites)]].astype(np.int32) for medians in found]
        if not covers:
            return None
        smallest = min(covers, key=len)
        self.note_cover(len(smallest))
        return smallest


def _lists_with_dummies(lists: Lists, dummies: int) -> Lists:
    """Return the lists of the p-median problem, in which the dummy points and sites follow the real ones."""
    row, site = pairs_of(lists)
    numbers = np.arange(dummies)
    demand = len(lists.start) - 1
    sites = len(lists.column_start) - 1
    weights = np.repeat([dummies + 1.0, 1.0], [demand, dummies])
    return covering_lists(np.append(row, demand + numbers), np.append(site, sites + numbers), weights, sites + dummies)


def _initial_multipliers(lists: Lists, dummies: int) -> InitialMultipliers:
    """Return Lagrange multipliers[demand + dummies] at which no site's negated reduced cost is above 1.

    That of a real point is 1 over the most points that any of its sites covers.
    """
    row, site = pairs_of(lists)
    multipliers = np.ones(len(lists.start) - 1 + dummies)
    np.minimum.at(multipliers, row, 1 / np.diff(lists.column_start)[site])
    return InitialMultipliers(multipliers, scale=multipliers)


def _rules_with_dummies(rules: SiteRules, dummies: int) -> SiteRules:
    """Return the rules with that many more sites, which are free, in a new group and in conflict with none."""
    return rules._replace(
        status=np.append(rules.status, np.full(dummies, FREE, np.int8)),
        group=np.append(rules.group, np.full(dummies, len(rules.least), np.int32)),
        least=np.append(rules.least, 0),
        most=np.append(rules.most, dummies),
        conflict_start=np.pad(rules.conflict_start, (0, dummies), "edge"),
    )
