"""The shape that docs/design.md promises."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import gpuge

ROOT = Path(gpuge.__file__).parent
ENGINES = {f"search.{name}" for name in ("evolution", "interchange", "multilevel", "covering", "capacitated")}


@cache
def trees():
    names = {path: ".".join(path.relative_to(ROOT.parent).with_suffix("").parts) for path in ROOT.rglob("*.py")}
    return {name.removesuffix(".__init__"): ast.parse(path.read_text("utf-8")) for path, name in names.items()}


def nodes_that_run(node):
    """Yield the node and all below it, except what only a type checker reads."""
    if isinstance(node, ast.If) and getattr(node.test, "id", None) == "TYPE_CHECKING":
        return
    yield node
    for child in ast.iter_child_nodes(node):
        yield from nodes_that_run(child)


@cache
def imports():
    """Return each module's imports, those inside functions too."""
    found = defaultdict(set)
    for module, tree in trees().items():
        for node in nodes_that_run(tree):
            if isinstance(node, ast.ImportFrom):
                found[module].add(node.module)
            elif isinstance(node, ast.Import):
                found[module].update(alias.name for alias in node.names)
    return found


def is_within(module, part):
    return f"{module}.".startswith(f"gpuge.{part}.")


def member(package, module):
    """Return the file or subpackage, directly in the package, that holds the module. It is None if none does."""
    if not module.startswith(f"{package}."):
        return None
    return module.removeprefix(f"{package}.").partition(".")[0]


def assert_no_cycle(graph):
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph) > 1


def test_there_are_no_cycles_between_modules():
    assert_no_cycle(imports())


@pytest.mark.parametrize("package", ["gpuge", "gpuge.search", "gpuge.reporting"])
def test_there_are_no_cycles_between_the_members_of_a_package(package):
    graph = defaultdict(set)
    for module, used in imports().items():
        if user := member(package, module):
            graph[user] |= {member(package, name) for name in used} - {user, None}
    assert_no_cycle(graph)


@pytest.mark.parametrize(
    ("part", "foreign"),
    [
        ("costs", {"model", "goals", "constraints", "problem", "search"}),
        ("model", {"goals", "constraints", "problem", "search"}),
        ("goals", {"problem", "search", "bounds"}),
        ("constraints", {"problem", "search", "bounds"}),
        ("problem", {"readers", "storage", "search"}),
        ("outcome", {"search", "bounds", "neighbours", "evaluation"}),
        ("readers", {"search"}),
        ("grammar", {"evaluation", "neighbours", "search"}),
        ("evaluation", {"grammar", "search", "goals"}),
        ("neighbours", {"goals", "constraints", "problem", "search"}),
        ("bounds", {"goals", "constraints", "problem", "search"}),
        ("search", {"readers", "storage", "reporting", "goals", "constraints"}),
        ("search.core", {"problem", *ENGINES}),
        ("search.evolution", ENGINES - {"search.evolution"}),
        *(
            (engine, {"problem", "search.post", "search.dispatch", *({"search.evolution"} - {engine})})
            for engine in sorted(ENGINES)
        ),
        ("reporting", {"search"}),
        ("roads", {"readers", "search", "reporting"}),
    ],
)
def test_parts_keep_to_themselves(part, foreign):
    used = {name for module, names in imports().items() if is_within(module, part) for name in names}
    assert used and all(f"gpuge.{other}" in trees() for other in foreign)
    assert not [name for name in used for other in foreign if is_within(name, other)]


def test_only_the_command_line_imports_hydra():
    users = [
        module for module, used in imports().items() if any(name.startswith(("hydra", "omegaconf")) for name in used)
    ]
    assert {member("gpuge", module) for module in users} == {"cli"}


def test_nothing_asks_which_goal_it_has():
    """A new goal would fall through such a test. It has to be a method or an attribute of the goal instead."""
    goals = {"Median", "Cover", "Center", "Fewest"}
    for module, tree in trees().items():
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and getattr(call.func, "id", None) == "isinstance":
                assert not goals & {getattr(node, "id", None) for node in ast.walk(call.args[1])}, module


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for module, tree in trees().items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(module)
    assert not {name: modules for name, modules in homes.items() if len(modules) > 1}


RELEASED = {
    "gpuge": """CGE GA GE Alternative BackendError Baseline CGELarge Center Constraints Cover Evaluator Fewest Flows
        GpugeError Groups InfeasibleError InputError InputWarning Median Memetic Problem Result Run Service Swap Tabu
        TooLargeError load_result make_evaluator read solve""",
    "gpuge.compiled": "compiled inner known_fault leaf load_numba native on_compiling on_preparing",
    "gpuge.evaluation": "BACKENDS Evaluator make_evaluator",
    "gpuge.grammar": """Call ChristiansenGrammar ContextFreeGrammar DerivationError Nonterminal Rule RuleMapper
        SubsetMapper christiansen_grammar context_free_grammar read_bnf rules_grammar site_grammar without write_bnf""",
    "gpuge.problem": "Center Constraints Cover Fewest Groups Median Problem",
    "gpuge.result": "Result Run load_result",
    "gpuge.search": "CGE GA GE SEARCHES CGELarge Memetic Search Swap Tabu make_search",
    "gpuge.search.construction": "construct",
    "gpuge.threads": "blocks core_count in_parallel limit_threads thread_count",
}


@pytest.mark.parametrize("package", RELEASED)
def test_every_released_name_still_imports(package):
    module = import_module(package)
    assert set(RELEASED[package].split()) <= set(module.__all__) & set(vars(module))
