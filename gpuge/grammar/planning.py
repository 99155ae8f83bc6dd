"""Planning rules as Christiansen grammars. These define the rules; `RuleMapper` is their compiled form.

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
    return [_site(rule) for rule in grammar.rules_for("A")]


def without(grammar: ChristiansenGrammar, unwanted: Callable[[int], bool]) -> ChristiansenGrammar:
    return grammar.removing(lambda rule: rule.head == "A" and unwanted(_site(rule)))


def _site(rule: Rule) -> int:
    return int(rule.body[0])  # type: ignore[call-overload]


def closed(sites: Collection[int]) -> Effect:
    return lambda grammar, chosen: grammar if chosen else without(grammar, sites.__contains__)


def separation(near: Callable[[int], Collection[int]]) -> Effect:
    """`near(site)` gives the sites too close to it."""
    return lambda grammar, chosen: without(grammar, near(chosen[-1]).__contains__) if chosen else grammar


def groups(group: Sequence[int], least: Sequence[int], most: Sequence[int], p: int) -> Effect:
    def effect(grammar: ChristiansenGrammar, chosen: tuple[int, ...]) -> ChristiansenGrammar | None:
        filled = Counter(group[site] for site in chosen)
        owed = [max(0, quota - filled[number]) for number, quota in enumerate(least)]
        grammar = without(grammar, lambda site: filled[group[site]] >= most[group[site]])
        if sum(owed) == p - len(chosen):  # Every choice that is left is spoken for.
            grammar = without(grammar, lambda site: not owed[group[site]])
        left = Counter(group[site] for site in available(grammar))
        if all(left[number] >= count for number, count in enumerate(owed)):
            return grammar
        return None

    return effect


def site_grammar(n: int, p: int, effects: Sequence[Effect] = (), open: Sequence[int] = ()) -> ChristiansenGrammar:
    """Words of p distinct site indices: the `open` ones, then choices that every effect allows.

    After each choice the rules are renumbered to start from the next site, in a circle. A codon thus counts the
    available sites to skip, as in the paper, yet an early choice of a high number strands no later one.
    """

    def apply(grammar: ChristiansenGrammar | None, chosen: tuple[int, ...]) -> ChristiansenGrammar | None:
        if grammar and chosen:
            grammar = without(grammar, lambda site: site == chosen[-1])
        for effect in effects:
            grammar = grammar and effect(grammar, chosen)
        if grammar and len(grammar.rules_for("A")) >= p - len(chosen):
            return grammar
        return None

    def choose(site: int) -> Rule:
        def action(inherited: Attributes, _: object) -> Attributes | None:
            grammar = inherited[0]
            chosen = (*inherited[1], site)
            turned = sorted(grammar.rules_for("A"), key=lambda rule: (_site(rule) - site) % n)
            grammar = apply(replace(grammar, rules=tuple(turned)), chosen)
            if grammar:
                return (grammar, chosen)
            return None

        return Rule("A", (site,), action)

    grammar: ChristiansenGrammar | None = ChristiansenGrammar(tuple(map(choose, range(n))))
    for count in range(len(open) + 1):
        grammar = apply(grammar, tuple(open[:count]))
    if grammar is None:
        return ChristiansenGrammar(())
    return replace(grammar.adding(Rule("S", (*open, *[Call("A")] * (p - len(open))))), attributes=(tuple(open),))


def rules_grammar(rules: SiteRules, p: int) -> ChristiansenGrammar:
    """All of a problem's rules together."""
    effects = [
        closed(set(np.flatnonzero(rules.status == CLOSED).tolist())),
        separation(lambda site: set(too_close(rules, np.array([site])).tolist())),
        groups(rules.group.tolist(), rules.least.tolist(), rules.most.tolist(), p),
    ]
    return site_grammar(len(rules.status), p, effects, np.flatnonzero(rules.status == OPEN).tolist())
