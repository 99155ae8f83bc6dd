"""A job loads and compiles only what it uses. Each case needs a new process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import gpuge
from gpuge.cli.warm_up import warm_up
from gpuge.compiled.callees import CALLEES
from gpuge.compiled.kernel import Kernel, recording
from gpuge.readers.uniform import Uniform
from gpuge.search import SEARCHES
from gpuge.threads.cores import limit_threads
from tests.forked import call_apart


@pytest.fixture
def python(pytestconfig, tmp_path):
    """Gives a function that runs code in a new interpreter, and returns the last line that it prints."""

    def python(code, **variables):
        variables = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)} | variables
        done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()[-1]

    return python


def modules_after(python, *arguments):
    """Return the names of the modules that are loaded once the command line has run with these arguments."""
    code = f"import sys; from gpuge.cli.main import main; sys.argv[1:] = {list(arguments)}\n"
    return set(python(code + "try: main()\nexcept SystemExit: print(*sys.modules)").split())


@pytest.mark.parametrize("arguments", [["--help"], ["serch=cge"], ["search=cge", "+search.elit=1"], ["p=many"]])
def test_help_and_mistakes_load_nothing_heavy(python, arguments):
    assert not modules_after(python, *arguments) & {"numba", "llvmlite", "scipy", "matplotlib", "pyarrow"}


def test_a_small_table_needs_no_numba_even_for_its_map(python, write, tmp_path):
    write("homes.csv", "id,lat,lon,people\n" + "".join(f"h{k},50.{k * 7 % 99},0.{k},{k}\n" for k in range(1, 90)))
    write("sites.csv", "id,lat,lon\n" + "".join(f"s{k},50.{k * 3 % 10},0.{k}\n" for k in range(1, 7)))
    job = ["problem=points", "problem.demand=homes.csv", "problem.sites=sites.csv", "p=3", "hydra.run.dir=job"]
    assert not modules_after(python, *job) & {"numba", "scipy", "matplotlib", "pandas"}
    assert 'id="map"' in (tmp_path / "job/report.html").read_text("utf-8")


def test_a_median_job_loads_nothing_of_the_other_goals(python):
    loaded = " ".join(modules_after(python, "problem.n_demand=500", "report=false"))
    assert "gpuge.search.memetic" in loaded
    package = Path(gpuge.__file__).parent
    existing = " ".join(".".join(path.relative_to(package).parts) for path in package.rglob("*.py"))
    for name in "covering", "anneal", "core.coverage", "post.ties", "alternatives":
        assert name in existing
        assert name not in loaded


def test_a_warm_job_imports_no_compiler_support_or_plotting(python):
    job = ["experiment=cge_p20", "search.generations=50"]
    modules_after(python, *job)
    unneeded = {"scipy.linalg", "numba.np.arraymath", "matplotlib", "filelock", "xlsxwriter"}
    assert not modules_after(python, *job) & unneeded


def test_the_interpreter_gives_the_compiled_bits(python):
    code = """
import gpuge, json, numpy as np
rng = np.random.default_rng(0)
found = []
towns = gpuge.Problem.from_points(rng.uniform(0, 60, (30, 2)), p=4, weights=rng.random(30), metric="great_circle")
gaps = np.where(rng.random((16, 14)) < 0.2, np.inf, rng.random((16, 14)))
rules = gpuge.Constraints(open=[1], min_separation=1500, groups=gpuge.Groups([0, 1, 2] * 10, at_most=2))
for problem in towns, towns.under(rules), gpuge.Problem.from_matrix(gaps, p=3):
    for search in gpuge.search.SEARCHES.values():
        if search.takes_rules or not problem.rules.active:
            small = {"population_size": 6} if hasattr(search, "population_size") else {}
            result = gpuge.solve(problem, search=search.name, generations=3, bound=False, **small)
            found.append([result.sites, result.objective, result.lower_bound, result.best.history[:, 2].tolist()])
print(json.dumps(found))
"""
    compiled = python("import gpuge.compiled; gpuge.compiled.load_numba()" + code)
    assert json.loads(python(code, NUMBA_DISABLE_JIT="1")) == json.loads(compiled)


def kernels_of_a_job(search):
    """Return the names of the kernels that a job with this search loads or compiles."""
    gpuge.solve(Uniform(seed=23).read(None), search=search, generations=200)  # This seed has no early proof.
    return {kernel.__name__ for kernel in CALLEES if isinstance(kernel, Kernel) and kernel._dispatcher}


def kernels_of_the_warm_up(search):
    """Return the names of the kernels that the compile warm-up for this search calls."""
    limit_threads(1)
    with recording() as calls:
        warm_up(search, ["bound", "numba", "tree"])
    return {call.kernel.__name__ for call in calls}


@pytest.mark.parametrize("search", SEARCHES)
def test_the_warm_up_calls_the_kernels_of_a_real_job_and_few_others(search):
    used = call_apart(kernels_of_a_job, search)
    warmed_up = call_apart(kernels_of_the_warm_up, search)
    assert used - warmed_up <= {"fill_distances", "_worker_loop"}
    assert warmed_up - used <= {"_sum_all", "_walk_toward", "relocate", "_copy_rows", "_copy_free_entries"}


def test_a_cold_job_shares_its_compiling_and_compiles_nothing_else(python, tmp_path):
    code = """
import gpuge, psutil
from gpuge.compiled.kernel import CALLEES, Kernel
from gpuge.readers.uniform import Uniform
gpuge.solve(Uniform().read(None), search="cge", runs=25, generations=20, bound=False)
assert not psutil.Process().children()
print(sum(len(k._dispatcher.stats.cache_hits) for k in CALLEES if isinstance(k, Kernel) and k._dispatcher))
"""
    assert int(python(code, NUMBA_CACHE_DIR=str(tmp_path / "cache"), NUMBA_NUM_THREADS="2")) > 0
    packages = {path.parent.name.partition("_")[0] for path in tmp_path.rglob("*.nbc")}
    assert "evolution" in packages
    assert not packages & {"interchange", "bounds", "neighbours"}


def test_a_change_in_another_file_is_noticed(python, write):
    imports = "from gpuge.compiled import leaf\nfrom callee import value\nfrom constants import MORE\n"
    write("caller.py", imports + "@leaf\ndef ask(): return value() + MORE")
    for number, more in (1, 0), (22, 0), (22, 300):
        write("callee.py", f"from gpuge.compiled import inner\n@inner\ndef value(): return {number}")
        write("constants.py", f"MORE = {more}")
        assert python("import caller, gpuge.compiled as c; c.load_numba(); print(caller.ask())") == str(number + more)


def test_a_broken_numba_is_named_when_a_job_comes_to_need_it(python):
    code = "import sys, gpuge, numpy as np; sys.modules['numba'] = None\n"
    code += "result = gpuge.solve(gpuge.Problem.from_matrix(np.arange(24000).reshape(-1, 4) % 7, p=4))\n"
    assert python(code + "print(result.backend, result.backend_reason)").startswith(
        "numpy search=memetic runs on the CPU; Numba"
    )
