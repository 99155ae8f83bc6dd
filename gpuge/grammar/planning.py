"""A problem's site rules as Christiansen grammars. These define the mapping; `RuleMapper` is their compiled form.

The grammar has a rule `A -> site` for each site still available. Choosing one runs every *effect*, which takes
the grammar and the sites chosen so far (indices from 0) and returns the grammar for the next choice, or None at a
dead end.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from gpuge.grammar.christiansen import Attributes, Call, ChristiansenGrammar, Rule
from gpuge.model.rules import CLOSED, OPEN, SiteRules, too_close

Effect = Callable[[ChristiansenGrammar, tuple[int, ...]], ChristiansenGrammar | None]


def available(grammar: ChristiansenGrammar) -> list[int]:
    """Return the sites that still have a rule, in the order of their rules."""
    return [_site(rule) for rule in grammar.rules_for("A")]


def without(grammar: ChristiansenGrammar, unwanted: Callable[[int], bool]) -> ChristiansenGrammar:
    """Return the grammar without the rules of the sites for which `unwanted` is true."""
    return grammar.removing(lambda rule: rule.head == "A" and unwanted(_site(rule)))


def _site(rule: Rule) -> int:
    """Return the site of a rule `A -> site`."""
    return int(rule.body[0])  # type: ignore[call-overload]


def closed(sites: Collection[int]) -> Effect:
    """Return the effect that removes these sites before the first choice."""

    def effect(grammar: ChristiansenGrammar, chosen: tuple[int, ...]) -> ChristiansenGrammar:
        if chosen:
            return grammar
        return without(grammar, sites.__contains__)

    return effect


def separation(near: Callable[[int], Collection[int]]) -> Effect:
    """Return the effect that removes the sites too close to each chosen one, which `near(site)` gives."""

    def effect(grammar: ChristiansenGrammar, chosen: tuple[int, ...]) -> ChristiansenGrammar:
        if not chosen:
            return grammar
        return without(grammar, near(chosen[-1]).__contains__)

    return effect


def groups(group: Sequence[int], least: Sequence[int], most: Sequence[int], p: int) -> Effect:
    """Return the effect that gives each group from least[groups] to most[groups] of the p medians.

    group[sites] is the group of each site.
    """

    def effect(grammar: ChristiansenGrammar, chosen: tuple[int, ...]) -> ChristiansenGrammar | None:
        filled = Counter(group[site] for site in chosen)
        shortfall = [max(0, quota - filled[number]) for number, quota in enumerate(least)]
        grammar = without(grammar, lambda site: filled[group[site]] >= most[group[site]])
        if sum(shortfall) == p - len(chosen):  # Every choice that is left is needed to meet a quota.
            grammar = without(grammar, lambda site: not shortfall[group[site]])
        remaining = Counter(group[site] for site in available(grammar))
        if all(remaining[number] >= count for number, count in enumerate(shortfall)):
            return grammar
        return None

    return effect


def site_grammar(n: int, p: int, effects: Sequence[Effect] = (), open: Sequence[int] = ()) -> ChristiansenGrammar:
    """Return a grammar of words of p distinct site indices: the `open` ones, then choices that every effect allows.

    After each choice the rules are renumbered to start from the next site, in a circle. A codon thus counts the
    available sites to skip, as in the paper, yet an early choice of a high number strands no later one.
    """

    def apply_effects(grammar: ChristiansenGrammar | None, chosen: tuple[int, ...]) -> ChristiansenGrammar | None:
        """Return the grammar for the choice after these sites, or None at a dead end."""
        if grammar and chosen:
            grammar = without(grammar, lambda site: site == chosen[-1])
        for effect in effects:
            if grammar:
                grammar = effect(grammar, chosen)
        if grammar and len(grammar.rules_for("A")) >= p - len(chosen):
            return grammar
        return None

    def rule_for(site: int) -> Rule:
        """Return the rule `A -> site`. Its attributes are the grammar and the sites chosen so far."""

        def action(inherited: Attributes, _: object) -> Attributes | None:
            grammar = inherited[0]
            chosen = (*inherited[1], site)
            rotated = sorted(grammar.rules_for("A"), key=lambda rule: (_site(rule) - site) % n)
            grammar = apply_effects(replace(grammar, rules=tuple(rotated)), chosen)
            if grammar:
                return (grammar, chosen)
            return None

        return Rule("A", (site,), action)

    grammar: ChristiansenGrammar | None = ChristiansenGrammar(tuple(map(rule_for, range(n))))
    for count in range(len(open) + 1):
        grammar = apply_effects(grammar, tuple(open[:count]))
    if grammar is None:
        return ChristiansenGrammar(())
    choices = [Call("A")] * (p - len(open))
    start_rule = Rule("S", (*open, *choices))
    return replace(grammar.adding(start_rule), attributes=(tuple(open),))


def rules_grammar(rules: SiteRules, p: int) -> ChristiansenGrammar:
    """Return the grammar whose words are the sets of p sites that satisfy all of a problem's rules."""
    effects = [
        closed(set(np.flatnonzero(rules.status == CLOSED).tolist())),
        separation(lambda site: set(too_close(rules, np.array([site])).tolist())),
        groups(rules.group.tolist(), rules.least.tolist(), rules.most.tolist(), p),
    ]
    return site_grammar(len(rules.status), p, effects, np.flatnonzero(rules.status == OPEN).tolist())
