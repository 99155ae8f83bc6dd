from itertools import product

import pytest

from gpuge import InputError
from gpuge.grammar import Call, ChristiansenGrammar, DerivationError, Rule


def declare(name):
    """Declaring a name removes its declaration and adds a rule that uses it."""

    def action(inherited, _):
        grammar = inherited[0].removing(lambda rule: rule.head == "Declare" and rule.body[1] == name)
        return (grammar.adding(Rule("Use", ("use", name))),)

    return Rule("Declare", ("let", name), action)


PROGRAMS = ChristiansenGrammar(
    (
        Rule("S", (Call("Line"),) * 4),
        Rule("Line", (Call("Use"),)),
        Rule("Line", (Call("Declare"),)),
        *map(declare, "xy"),
    )
)


def is_well_formed(lines):
    return all((("let", name) in lines[:at]) == (verb == "use") for at, (verb, name) in enumerate(lines))


def test_declare_before_use_derives_exactly_the_well_formed_programs():
    derived = {PROGRAMS.derive(genome) for genome in product(range(2), repeat=8)}
    every = product(product(["let", "use"], "xy"), repeat=4)
    assert derived == {sum(lines, ()) for lines in every if is_well_formed(lines)}


def test_counting_attributes_derive_anbncn():
    def longer(inherited, _):
        return inherited[0], inherited[1] + 1

    def add_tail(inherited, _):
        grammar, n = inherited
        return (grammar.adding(Rule("Tail", ("b",) * n + ("c",) * n)),)

    rules = (Rule("S", (Call("A"), Call("Tail"))), Rule("A", (), add_tail), Rule("A", ("a", Call("A", longer))))
    grammar = ChristiansenGrammar(rules, attributes=(0,))
    for n in range(6):
        assert "".join(grammar.derive([1] * n + [0])) == "a" * n + "b" * n + "c" * n


def test_backtracking_is_bounded():
    assert PROGRAMS.derive([0], max_backtracks=1) == ("let", "x", "use", "x", "use", "x", "use", "x")
    with pytest.raises(DerivationError, match="within 0 backtracks"):
        PROGRAMS.derive([0], max_backtracks=0)


def test_an_action_can_reject():
    refuse = Rule("S", ("no",), lambda *_: None)
    assert ChristiansenGrammar((refuse, Rule("S", ("yes",)))).derive([0]) == ("yes",)
    with pytest.raises(DerivationError, match="no word at all"):
        ChristiansenGrammar((refuse,)).derive([0])


def test_faulty_grammars_get_clear_errors():
    with pytest.raises(DerivationError, match="did not end"):
        ChristiansenGrammar((Rule("S", (Call("S"),)),)).derive([0], max_steps=50)
    with pytest.raises(InputError, match="starts with a ChristiansenGrammar"):
        ChristiansenGrammar((Rule("S", (), lambda *_: (1,)),)).derive([0])
