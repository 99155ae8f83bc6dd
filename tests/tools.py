"""What CI asks beyond the README's test command: that no optional tool is missing, and more random examples."""

import importlib
import os

import pytest


def missing(what):
    (pytest.fail if os.environ.get("GPUGE_REQUIRE_TOOLS") else pytest.skip)(f"needs {what}")


def need(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        missing(module)


def examples(count):
    """For a slow property test. Without GPUGE_ALL_EXAMPLES it draws a third as many."""
    if os.environ.get("GPUGE_ALL_EXAMPLES"):
        return count
    return count // 3


def retune(patch, tuning, **values):
    """Change fields of a frozen parameter object until the patch is undone. A name that it lacks fails the test."""
    for name, value in values.items():
        assert name in vars(tuning), f"{type(tuning).__name__} has no field {name}"
        patch.setitem(vars(tuning), name, value)
