"""The shape that docs/design.md promises."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import gpuge

ROOT = Path(gpuge.__file__).parent


@cache
def imports():
    """Each module's imports, those inside functions too."""
    found = {}
    for path in ROOT.rglob("*.py"):
        name = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        found[name] = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        found[name] |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    # The one way back: `Problem.from_points` and `from_matrix` hand a path or a data frame to the readers.
    found["gpuge.problem.problem"].remove("gpuge.readers")
    return found


def part(module):
    return module.split(".")[module.startswith("gpuge.")]


def test_there_are_no_cycles_between_modules_or_parts():
    modules, parts = imports(), {}
    for module, used in modules.items():
        parts.setdefault(part(module), set()).update({part(name) for name in used} - {part(module)})
    for graph in modules, parts:
        assert len(list(TopologicalSorter(graph).static_order())) >= len(graph)


@pytest.mark.parametrize(
    ("own", "foreign"),
    [
        ("problem", {"readers", "storage", "search"}),
        ("readers", {"search"}),
        ("grammar", {"evaluation", "neighbours"}),
        ("evaluation", {"grammar", "search"}),
        ("search", {"readers", "storage", "reporting"}),
        ("bounds", {"readers", "storage", "search"}),
        ("reporting", {"search"}),
        ("roads", {"readers", "search", "reporting"}),
    ],
)
def test_parts_keep_to_themselves(own, foreign):
    used = {part(name) for module, names in imports().items() if part(module) == own for name in names}
    assert used and not used & foreign


@pytest.mark.parametrize(("own", "other"), [("batches", "swaps"), ("swaps", "batches")])
def test_the_families_of_searches_do_not_know_each_other(own, other):
    used = {name for module, names in imports().items() if module.startswith(f"gpuge.search.{own}") for name in names}
    assert used and not [name for name in used if name.startswith(f"gpuge.search.{other}")]


def test_only_the_command_line_imports_hydra():
    assert {part(module) for module, used in imports().items() if {"hydra", "omegaconf"} & set(map(part, used))} == {
        "cli"
    }
