"""The compiled batch form of the grammars in planning.py, and its inverse."""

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

_SITE, _COUNT, _TRIED, _POSITION = range(4)


class _Grammar(NamedTuple):
    """A site has a rule while nothing bars it and its group is offered."""

    barred: Ints  # [sites]: by how many things.
    unbarred: Ints  # [groups]: how many sites.
    filled: Ints  # [groups]: how many medians.
    offered: Flags  # [groups]
    steps: Ints  # [choices, 4], indexed by _SITE, _COUNT of rules, rules _TRIED and codon _POSITION.


@dataclass(frozen=True, eq=False)
class RuleMapper:
    rules: SiteRules
    p: int
    max_backtracks: int = MAX_BACKTRACKS

    @property
    def n(self) -> int:
        return len(self.rules.status)

    def _start(self) -> tuple[_Grammar, Ints]:
        rules = self.rules
        opened = np.flatnonzero(rules.status == OPEN)
        groups = len(rules.least)
        unbarred, filled = (np.bincount(rules.group[rules.status == kind], minlength=groups) for kind in (FREE, OPEN))
        steps = np.zeros((self.p - len(opened), 4), np.int64)
        barred = (rules.status != FREE).astype(np.int32)
        return _Grammar(barred, unbarred, filled, np.zeros(groups, np.bool_), steps), opened

    def __call__(self, genomes: ArrayLike, lengths: ArrayLike | None = None) -> Ints:
        """genomes[individuals, codons] to ascending medians[individuals, p]; a row of -1 where none is derived."""
        codons, used = checked_genomes(genomes, lengths)
        medians = np.empty((len(codons), self.p), np.int32)

        def derive(rows: slice) -> None:
            grammar, opened = self._start()
            medians[rows, len(grammar.steps) :] = opened
            _derive_all(self.rules, grammar, codons[rows], used[rows], self.max_backtracks, medians[rows])
            medians[rows].sort()

        in_parallel(derive, blocks(len(codons), 256))
        return medians

    def inverse(self, medians: ArrayLike) -> Ints:
        """medians[individuals, p] that obey the rules to the genomes[individuals, p] that derive them."""
        rows = np.sort(np.asarray(medians, np.int64))
        for row in rows:
            if len(set(row)) != self.p or row[0] < 0 or row[-1] >= self.n or not satisfies(self.rules, row):
                raise InputError(f"medians must be [individuals, p={self.p}] distinct sites that obey the rules")
        return self.nearest_genomes(rows.astype(np.int32))

    def nearest_genomes(self, medians: Ints) -> Ints:
        """As `inverse`, unchecked, for ascending int32 medians that hold the open sites and no closed one.

        If they break another rule, their genome derives a similar word that obeys it, or none.
        """
        genomes = np.zeros(medians.shape, np.int32)
        free = medians[self.rules.status[medians] == FREE].reshape(len(medians), len(self._start()[0].steps))
        in_parallel(
            lambda rows: _invert_all(self.rules, self._start()[0], free[rows], genomes[rows]), blocks(len(free), 256)
        )
        return genomes


@inner
def _take(rules: SiteRules, grammar: _Grammar, site: int, sign: int) -> None:
    """Choose a site (`sign` 1), or take the choice back (-1)."""
    grammar.filled[rules.group[site]] += sign
    for at in range(rules.conflict_start[site] - 1, rules.conflict_start[site + 1]):
        other = site if at < rules.conflict_start[site] else rules.conflict[at]
        was_free = grammar.barred[other] == 0
        grammar.barred[other] += sign
        grammar.unbarred[rules.group[other]] += int(grammar.barred[other] == 0) - int(was_free)


@inner
def _count_rules(rules: SiteRules, grammar: _Grammar, left: int) -> int:
    """Settle which groups are offered with `left` choices to make. Returns the number of rules, -1 at a dead end."""
    owed = count = 0
    for group in range(len(rules.least)):
        owed += max(0, rules.least[group] - grammar.filled[group])
        if rules.least[group] - grammar.filled[group] > grammar.unbarred[group]:
            return -1
    for group in range(len(rules.least)):
        grammar.offered[group] = grammar.filled[group] < (rules.least[group] if owed == left else rules.most[group])
        count += grammar.unbarred[group] * grammar.offered[group]
    if count >= left:
        return count
    return -1


@inner
def _after(rules: SiteRules, grammar: _Grammar, site: int, skip: int) -> int:
    """The site of the rule that comes `skip` rules after the first one beyond `site`."""
    while skip >= 0:
        site = site + 1 if site + 1 < len(grammar.barred) else 0
        skip -= (grammar.barred[site] == 0) & grammar.offered[rules.group[site]]
    return site


@leaf
def _derive_all(rules: SiteRules, grammar: _Grammar, genomes: Ints, lengths: Ints, limit: int, medians: Ints) -> None:
    steps = grammar.steps
    choices = len(grammar.steps)
    for individual in range(len(genomes)):
        depth = backtracks = position = 0
        count = _count_rules(rules, grammar, choices)
        while depth < choices or count < 0:
            if count >= 0:
                skip = genomes[individual, position % lengths[individual]] % count
                site = _after(rules, grammar, steps[depth - 1, _SITE] if depth else -1, skip)
                steps[depth, _COUNT] = count
                steps[depth, _TRIED] = 0
                steps[depth, _POSITION] = position + (count > 1)
            else:
                backtracks += 1
                while depth > 0 and steps[depth - 1, _TRIED] == steps[depth - 1, _COUNT]:
                    depth -= 1
                    _take(rules, grammar, steps[depth, _SITE], -1)
                if depth == 0 or backtracks > limit:
                    break
                depth -= 1
                _take(rules, grammar, steps[depth, _SITE], -1)
                _count_rules(rules, grammar, choices - depth)
                site = _after(rules, grammar, steps[depth, _SITE], 0)
            _take(rules, grammar, site, 1)
            steps[depth, _SITE], position = site, steps[depth, _POSITION]
            steps[depth, _TRIED] += 1
            depth += 1
            count = _count_rules(rules, grammar, choices - depth)
        for k in range(depth):
            medians[individual, k] = steps[k, _SITE]
            _take(rules, grammar, steps[k, _SITE], -1)
        for k in range(medians.shape[1] if count < 0 else 0):
            medians[individual, k] = -1


@leaf
def _invert_all(rules: SiteRules, grammar: _Grammar, free_medians: Ints, genomes: Ints) -> None:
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
            _take(rules, grammar, last, 1)
        for median in sites:
            _take(rules, grammar, median, -1)
