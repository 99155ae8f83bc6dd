"""The paper's two grammars. Each derives exactly the p-subsets of sites 1 to n, in ascending order."""

from gpuge.errors import require_whole
from gpuge.grammar.christiansen import Attributes, Call, ChristiansenGrammar, Rule
from gpuge.grammar.context_free import ContextFreeGrammar, Nonterminal, Symbol
from gpuge.system.memory import require_memory

_BYTES_PER_RULE = 300  # This estimate lets a grammar that would not fit in memory be refused before it is built.


def context_free_grammar(n: int, p: int) -> ContextFreeGrammar:
    """Return the context-free grammar of section 4 of the paper, without its useless symbols.

    The nonterminal <Ak_j> derives what follows when median number k is site j.
    """
    require_whole("p", p, 1, n)
    spare = n - p
    count = (spare + 1) + (p - 1) * (spare + 1) * (spare + 2) // 2
    require_memory(count * _BYTES_PER_RULE, f"a grammar of {count:,} rules", "use SubsetMapper, which needs none")

    def bodies_for(k: int, after: int) -> list[list[Symbol]]:
        """Return the right-hand sides that choose median number k, when the one before it is site `after`."""
        sites = range(after + 1, spare + k + 1)
        if k < p:
            return [[str(site), Nonterminal(f"A{k}_{site}")] for site in sites]
        return [[str(site)] for site in sites]

    rules = {f"A{k}_{site}": bodies_for(k + 1, site) for k in range(1, p) for site in range(k, spare + k + 1)}
    return ContextFreeGrammar({"S": bodies_for(1, 0), **rules})


def christiansen_grammar(n: int, p: int) -> ChristiansenGrammar:
    """Return the Christiansen grammar of section 5 of the paper.

    Its attributes are the grammar and the highest site that has a rule.
    """
    require_whole("p", p, 1, n)

    def rule_for(site: int) -> Rule:
        """Return the rule `A -> site`, which removes the rules up to that site and adds one for a higher site."""

        def action(inherited: Attributes, _: object) -> Attributes:
            grammar, highest = inherited
            grammar = grammar.removing(lambda rule: rule.head == "A" and int(rule.body[0]) <= site)
            return grammar.adding(rule_for(highest + 1)), highest + 1

        return Rule("A", (str(site),), action)

    highest = n - p + 1
    rules = (Rule("S", (Call("A"),) * p), *map(rule_for, range(1, highest + 1)))
    return ChristiansenGrammar(rules, attributes=(highest,))
