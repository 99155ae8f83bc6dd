"""A Numba whose internals have changed still runs every kind of kernel, through its public decorators."""

import json
import os
import subprocess
import sys

import pytest

from gpuge.compiled.compiler import compiler

# The jobs reach kernels that allocate, vector code in LLVM, the team of threads and named tuples of arrays.
JOBS = """
import json, numpy as np, gpuge
from gpuge.compiled import load_numba, on_preparing
from gpuge.compiled.compiler import compiler
from tests.truth import scattered, subsets
load_numba()
found = []
pauses = []
with on_preparing(pauses.append):
    for problem in scattered(3000, 30, 10), scattered(3000, 200, 10):
        found.append(gpuge.make_evaluator(problem, "numba")(subsets(2000, problem.n_sites, 10)).sum())
    result = gpuge.solve(scattered(150, 60, 8), constraints=gpuge.Constraints(min_separation=90), generations=3)
assert pauses.count(True) == pauses.count(False) > 5
print(json.dumps([compiler().__name__, found, result.sites, result.lower_bound]))
"""
SMALL_JOB = """
from gpuge.compiled import load_numba
from gpuge.compiled.compiler import compiler
load_numba()
import caller
print(f'["{compiler().__name__}", {caller.ask()}, {len(caller.ask.dispatcher.stats.cache_hits)}]')
"""
HOOKED = "gpuge.compiled.dispatcher"
PUBLIC = "gpuge.compiled.public_numba"
WITHOUT_A_HOOK = "import gpuge.compiled.compiler as c; c.HOOKS += ('numba:gone',)\n"
NEWER = "import gpuge.compiled.compiler as c; c._TESTED_VERSION = (0, 1)\n"
# As if Numba had renamed an attribute of its instances, which no list of names can show.
WITH_A_CHANGED_HOOK = NEWER + "from gpuge.compiled.libraries import Translation as T\n"
WITH_A_CHANGED_HOOK += "T._optimize_functions = lambda self, module: self._renamed\n"


@pytest.fixture
def python(pytestconfig, tmp_path):
    """Gives a function that runs code in a new interpreter, and parses what it prints as JSON."""

    def python(code, **variables):
        variables = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)} | variables
        done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0 and not done.stderr, done.stderr
        return json.loads(done.stdout)

    return python


def test_this_numba_has_every_hook():
    assert compiler().__name__ == HOOKED


def test_the_public_decorators_give_the_same_bits(python, tmp_path):
    hooked_compiler, *hooked_results = python(JOBS)
    public_compiler, *public_results = python(WITHOUT_A_HOOK + JOBS, NUMBA_CACHE_DIR=str(tmp_path))
    assert hooked_compiler == HOOKED
    assert public_compiler == PUBLIC
    assert hooked_results == public_results


@pytest.mark.parametrize(
    ("numba", "expected"),
    [(WITHOUT_A_HOOK, PUBLIC), (WITH_A_CHANGED_HOOK, PUBLIC), (NEWER, HOOKED)],
    ids=["a hook has gone", "a hook has changed", "a newer version works"],
)
def test_another_numba_is_driven_as_it_allows_and_its_cache_notices_changes(python, write, tmp_path, numba, expected):
    write("caller.py", "from gpuge.compiled import leaf\nfrom callee import value\n@leaf\ndef ask(): return value()")
    for number, cache_hits in (1, 0), (1, 1), (22, 0):
        write("callee.py", f"from gpuge.compiled import inner\n@inner\ndef value(): return {number}")
        assert python(numba + SMALL_JOB, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == [expected, number, cache_hits]
