"""The mapping of the Christiansen grammars in planning.py, compiled for whole batches, and its inverse.

The argument `rules` is always the problem's `SiteRules`. Where a site "has a rule", or rules are counted or skipped,
they are the grammar's productions `A -> site`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Flags, Ints
from gpuge.compiled import inner, leaf
from gpuge.errors import InputError
from gpuge.grammar.christiansen import MAX_BACKTRACKS
from gpuge.grammar.mapper import checked_genomes
from gpuge.model.rules import FREE, OPEN, SiteRules, satisfies
from gpuge.threads import blocks, in_parallel

# These are the columns of a derivation step: the site chosen, how many rules it had, how many of them have been
# tried, and the position of the next codon.
_SITE, _RULE_COUNT, _TRIED, _POSITION = range(4)
_GENOMES_PER_TASK = 256  # A thread takes this many genomes at a time.


class _GrammarState(NamedTuple):
    """The grammar in the course of a derivation. A site has a rule while nothing bars it and its group is offered."""

    barred: Ints
    """For each site, the number of things that bar it: its status, its being chosen, and conflicts with medians."""
    unbarred: Ints
    """For each group, the number of its sites that nothing bars."""
    filled: Ints
    """For each group, the number of its medians."""
    offered: Flags
    """For each group, whether the quotas let the next median come from it."""
    steps: Ints
    """The derivation so far, as an array [choices, 4] with the columns named above."""


@dataclass(frozen=True, eq=False)
class RuleMapper:
    """Maps genomes to p sites that satisfy the rules, as `rules_grammar` does, without building that grammar."""

    rules: SiteRules
    p: int
    max_backtracks: int = MAX_BACKTRACKS

    @property
    def n(self) -> int:
        """Return the number of sites."""
        return len(self.rules.status)

    def _initial_state(self) -> tuple[_GrammarState, Ints]:
        """Return the grammar before the first choice, and the sites that must be open."""
        rules = self.rules
        opened = np.flatnonzero(rules.status == OPEN)
        groups = len(rules.least)
        unbarred = np.bincount(rules.group[rules.status == FREE], minlength=groups)
        filled = np.bincount(rules.group[rules.status == OPEN], minlength=groups)
        steps = np.zeros((self.p - len(opened), 4), np.int64)
        barred = (rules.status != FREE).astype(np.int32)
        return _GrammarState(barred, unbarred, filled, np.zeros(groups, np.bool_), steps), opened

    def __call__(self, genomes: ArrayLike, lengths: ArrayLike | None = None) -> Ints:
        """Return the ascending medians[individuals, p] of genomes[individuals, codons].

        Each genome wraps at its entry in lengths[individuals]. One that derives no word gets a row of -1.
        """
        codons, used = checked_genomes(genomes, lengths)
        medians = np.empty((len(codons), self.p), np.int32)

        def derive(rows: slice) -> None:
            grammar, opened = self._initial_state()
            medians[rows, len(grammar.steps) :] = opened
            _derive_all(self.rules, grammar, codons[rows], used[rows], self.max_backtracks, medians[rows])
            medians[rows].sort()

        in_parallel(derive, blocks(len(codons), _GENOMES_PER_TASK))
        return medians

    def inverse(self, medians: ArrayLike) -> Ints:
        """Return genomes[individuals, p] that derive medians[individuals, p], which must satisfy the rules."""
        rows = np.sort(np.asarray(medians, np.int64))
        for row in rows:
            if len(set(row)) != self.p or row[0] < 0 or row[-1] >= self.n or not satisfies(self.rules, row):
                raise InputError(f"medians must be [individuals, p={self.p}] distinct sites that obey the rules")
        return self.nearest_genomes(rows.astype(np.int32))

    def nearest_genomes(self, medians: Ints) -> Ints:
        """Return genomes[individuals, p] as `inverse` does, but without checking medians[individuals, p].

        The medians must be ascending and int32, and hold the open sites and no closed one. If they break another rule,
        their genome derives a similar word that satisfies it, or none.
        """
        genomes = np.zeros(medians.shape, np.int32)
        choices = self.p - np.count_nonzero(self.rules.status == OPEN)
        free = medians[self.rules.status[medians] == FREE].reshape(len(medians), choices)

        def invert(rows: slice) -> None:
            grammar, _ = self._initial_state()
            _invert_all(self.rules, grammar, free[rows], genomes[rows])

        in_parallel(invert, blocks(len(free), _GENOMES_PER_TASK))
        return genomes


@inner
def _apply_choice(rules: SiteRules, grammar: _GrammarState, site: int, sign: int) -> None:
    """Update the grammar for the choice of a site if `sign` is 1, or undo that choice if it is -1."""
    grammar.filled[rules.group[site]] += sign
    # The first pass of the loop is for the site itself, and the others for the sites that it conflicts with.
    for at in range(rules.conflict_start[site] - 1, rules.conflict_start[site + 1]):
        other = site if at < rules.conflict_start[site] else rules.conflict[at]
        was_free = grammar.barred[other] == 0
        grammar.barred[other] += sign
        grammar.unbarred[rules.group[other]] += int(grammar.barred[other] == 0) - int(was_free)


@inner
def _count_rules(rules: SiteRules, grammar: _GrammarState, choices_left: int) -> int:
    """Set which groups are offered for the next choice, and return its number of rules, or -1 at a dead end."""
    shortfall = 0
    count = 0
    for group in range(len(rules.least)):
        shortfall += max(0, rules.least[group] - grammar.filled[group])
        if rules.least[group] - grammar.filled[group] > grammar.unbarred[group]:
            return -1
    # Once the lower quotas need every choice that is left, only the groups that fall short of them are offered.
    for group in range(len(rules.least)):
        quota = rules.least[group] if shortfall == choices_left else rules.most[group]
        grammar.offered[group] = grammar.filled[group] < quota
        count += grammar.unbarred[group] * grammar.offered[group]
    if count >= choices_left:
        return count
    return -1


@inner
def _site_after(rules: SiteRules, grammar: _GrammarState, site: int, skip: int) -> int:
    """Return the site of the rule that comes `skip` rules after the first one beyond `site`, in a circle."""
    while skip >= 0:
        site = site + 1 if site + 1 < len(grammar.barred) else 0
        skip -= (grammar.barred[site] == 0) & grammar.offered[rules.group[site]]
    return site


@leaf
def _derive_all(
    rules: SiteRules, grammar: _GrammarState, genomes: Ints, lengths: Ints, max_backtracks: int, medians: Ints
) -> None:
    """Write the sites that each genome chooses into the first columns of medians[individuals, p].

    A genome that derives no word gets a whole row of -1. The grammar is back in its initial state after each genome.
    """
    steps = grammar.steps
    choices = len(grammar.steps)
    for individual in range(len(genomes)):
        depth = 0
        backtracks = 0
        position = 0
        count = _count_rules(rules, grammar, choices)
        while depth < choices or count < 0:
            if count >= 0:
                skip = genomes[individual, position % lengths[individual]] % count
                site = _site_after(rules, grammar, steps[depth - 1, _SITE] if depth else -1, skip)
                steps[depth, _RULE_COUNT] = count
                steps[depth, _TRIED] = 0
                steps[depth, _POSITION] = position + (count > 1)
            else:  # At a dead end, the latest step that has an untried rule takes its next one.
                backtracks += 1
                while depth > 0 and steps[depth - 1, _TRIED] == steps[depth - 1, _RULE_COUNT]:
                    depth -= 1
                    _apply_choice(rules, grammar, steps[depth, _SITE], -1)
                if depth == 0 or backtracks > max_backtracks:
                    break
                depth -= 1
                _apply_choice(rules, grammar, steps[depth, _SITE], -1)
                _count_rules(rules, grammar, choices - depth)
                site = _site_after(rules, grammar, steps[depth, _SITE], 0)
            _apply_choice(rules, grammar, site, 1)
            steps[depth, _SITE] = site
            position = steps[depth, _POSITION]
            steps[depth, _TRIED] += 1
            depth += 1
            count = _count_rules(rules, grammar, choices - depth)
        for k in range(depth):
            medians[individual, k] = steps[k, _SITE]
            _apply_choice(rules, grammar, steps[k, _SITE], -1)
        if count < 0:
            for k in range(medians.shape[1]):
                medians[individual, k] = -1


@leaf
def _invert_all(rules: SiteRules, grammar: _GrammarState, free_medians: Ints, genomes: Ints) -> None:
    """Fill genomes[individuals, p], which start as zeros, with codons that derive free_medians[individuals, choices].

    Each codon is the number of rules between one median and the next. A step with a lone rule gets no codon.
    """
    for individual in range(len(genomes)):
        sites = free_medians[individual]
        genome = genomes[individual]
        last = -1
        position = 0
        for k in range(len(sites)):
            if _count_rules(rules, grammar, len(sites) - k) > 1:
                for site in range(last + 1, sites[k]):
                    genome[position] += (grammar.barred[site] == 0) & grammar.offered[rules.group[site]]
                position += 1
            last = sites[k]
            _apply_choice(rules, grammar, last, 1)
        for median in sites:
            _apply_choice(rules, grammar, median, -1)
