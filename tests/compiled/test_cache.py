"""The disk cache gives a kernel again exactly when nothing that it was made from has changed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

# For each kernel: its expression, and a definition in another file. X stands for 1, and after the edit for 2.
# ORDER stands for the fields "a b", and after the edit for "b a". Each expression then changes from 1 to 2.
CASES = {
    "number": ("NUMBER", "NUMBER = X"),
    "flat_tuple": ("FLAT[1]", "FLAT = (0, X)"),
    "nested_tuple": ("NESTED[1][0]", "NESTED = (0.5, (X, 0))"),
    "string": ("len(TEXT)", "TEXT = 'a' * X"),
    "long_array": ("ARRAY[1000]", "ARRAY = np.zeros(2000); ARRAY[1000] = X"),
    "numpy_scalar": ("SCALAR", "SCALAR = np.int32(X)"),
    "scalar_type": ("1 + (Whole(300) == 300)", "Whole = [np.int8, np.int16][X - 1]"),
    "function_alias": ("pick(1, 2)", "pick = [min, max][X - 1]"),
    "enumeration": ("Kind.A.value", "Kind = enum.IntEnum('Kind', {'A': X})"),
    "module_attribute": ("values._ATTRIBUTE", "_ATTRIBUTE = X"),
    "nested_code": ("(lambda: INSIDE)()", "INSIDE = X"),
    "read_by_a_callee": ("callees.read()", "OF_CALLEE = (X,)"),
    "closure": ("callees.enclosed()", "ENCLOSED = X"),
    "read_by_a_generator": ("callees.generated()", "OF_GENERATOR = (X,)"),
    "named_constant": ("PAIR.a", "PAIR = namedtuple('Constant', ORDER)(1, 2)"),
    "named_and_built": ("Built(1, 2).a", "Built = namedtuple('Built', ORDER)"),
    "named_argument": ("given.a", "Given = namedtuple('Given', ORDER)"),
    "nested_argument": ("given[0].inner.a", "Outer = namedtuple('Outer', 'inner more')"),
    "unchanged": ("SAME[0] * np.int64(math.sqrt(1))", "SAME = (1, 2)"),
}
CALLEES = """
from gpuge.compiled import inner, native
from values import ENCLOSED, OF_CALLEE
@inner
def read(): return OF_CALLEE[0]
def enclosing(value):
    def enclosed(): return value
    return inner(enclosed)
enclosed = enclosing(ENCLOSED)
@native("generators:generated")
def generated(): pass
"""
GENERATORS = """
from numba import types
from values import OF_GENERATOR
def generated(): return types.int64, lambda context, *_: context.get_constant(types.int64, OF_GENERATOR[0])
"""
CALLS = """
import json, gpuge.compiled, kernels, values
gpuge.compiled.load_numba()
given = {"named_argument": values.Given(1, 2), "nested_argument": (values.Outer(values.Given(1, 2), 0.5), 0)}
found = {name: getattr(kernels, name)(given.get(name, 0)) for name in NAMES}
print(json.dumps([found, [name for name in NAMES if getattr(kernels, name).dispatcher.stats.cache_hits]]))
"""


def python(folder, code):
    """Return what the code prints, as JSON. The bytecode cache is off, as it misses an edit within the same second."""
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def after_an_edit(tmp_path_factory):
    """Return each kernel's result once the other file has been edited, and the kernels that came from the cache."""
    folder = tmp_path_factory.mktemp("kernels")
    kernels = "".join(f"@compiled\ndef {name}(given): return {expression}\n" for name, (expression, _) in CASES.items())
    imports = "import math, callees, values\nfrom values import *\nfrom gpuge.compiled import compiled\n"
    (folder / "kernels.py").write_text(imports + kernels)
    (folder / "callees.py").write_text(CALLEES)
    (folder / "generators.py").write_text(GENERATORS)

    def results(number, order):
        definitions = "\n".join(definition for _, definition in CASES.values())
        header = f"import enum, numpy as np\nfrom collections import namedtuple\nX = {number}\nORDER = {order!r}\n"
        (folder / "values.py").write_text(header + definitions)
        return python(folder, f"NAMES = {list(CASES)}" + CALLS)

    assert results(1, "a b") == [dict.fromkeys(CASES, 1), []]
    return results(2, "b a")


@pytest.mark.parametrize("name", [name for name in CASES if name != "unchanged"])
def test_an_edit_is_noticed(after_an_edit, name):
    found, _ = after_an_edit
    assert found[name] == 2


def test_a_kernel_that_the_edit_does_not_touch_is_loaded(after_an_edit):
    _, loaded = after_an_edit
    assert "unchanged" in loaded


def test_an_arguments_class_may_move_to_another_module(write, tmp_path):
    write("kernel.py", "from gpuge.compiled import leaf, load_numba\nload_numba()\n@leaf\ndef ask(pair): return pair.a")
    for module in "before", "after":
        path = write(f"{module}.py", "from collections import namedtuple\nPair = namedtuple('Pair', 'a b')")
        assert python(tmp_path, f"import kernel, {module}; print(kernel.ask({module}.Pair(1, 2)))") == 1
        path.unlink()


def test_a_save_that_fails_halfway_leaves_no_old_code_in_use(write, tmp_path):
    imports = "from gpuge.compiled import leaf, load_numba\nfrom values import NUMBER\nload_numba()\n"
    write("kernel.py", imports + "@leaf\ndef ask(): return NUMBER")
    full_disk = "from numba.core.caching import IndexDataCacheFile\n"
    full_disk += "def fail(*_): raise OSError(28, 'No space left on device')\nIndexDataCacheFile._save_data = fail\n"
    for number, fault in (1, ""), (2, full_disk), (2, ""):
        write("values.py", f"NUMBER = {number}")
        assert python(tmp_path, fault + "import kernel; print(kernel.ask())") == number
