"""Optional tools. A test that needs a missing one skips, except in CI, where it fails."""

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
