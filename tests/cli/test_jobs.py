import csv
import html
import json
import re
import shlex
import subprocess
import sys

import pytest
from hydra import compose, initialize_config_dir

from gpuge.cli.config import typed
from gpuge.readers.uniform import Uniform
from gpuge.search import SEARCHES
from gpuge.system.resources import resource_folder
from tests.tools import need


def composed(*overrides):
    """Return the options, the source, the search and the constraints that these overrides give."""
    with initialize_config_dir(str(resource_folder("conf")), version_base="1.3"):
        return typed(compose("config", list(overrides)))


def test_an_experiment_writes_its_files(run, tmp_path):
    done = run("experiment=cge_p20", "search.generations=5", "backend=numba")
    assert "numba" in done.stdout and not done.stderr
    [path] = tmp_path.glob("outputs/*/*/result.json")
    result = json.loads(path.read_text())
    problem = Uniform().read(None)
    assert (result["format_version"], result["backend"], len(result["runs"])) == (1, "numba", 25)
    assert result["objective"] == problem.objective([int(site) - 1 for site in result["sites"]])
    assert result["objective"] == min(entry["objective"] for entry in result["runs"])
    assert result["mean_distance"] == result["objective"] / 5000
    assert {"seed", "objective", "mean_distance", "initial_mean_distance", "sites"} <= result["runs"][0].keys()
    assert len(list(csv.DictReader(path.with_name("history.csv").read_text().splitlines()))) == 25 * 6
    assert path.with_name("convergence.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_writes_a_result_for_each_job(run, tmp_path):
    run("-m", "experiment=ge_p20", "search.generations=1", "search.population_size=10,20", "report=false")
    results = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("outputs/*/*/*/result.json"))]
    assert [result["evaluations"] for result in results] == [25 * 18, 25 * 38]
    assert not list(tmp_path.rglob("*.png"))


@pytest.mark.parametrize("name", ["cge", "ge"])
def test_the_experiments_are_the_papers_protocol(name):
    options, reader, search, _ = composed(f"experiment={name}_p20")
    assert (options.p, options.runs, reader) == (20, 25, Uniform(5000, 40, 2))
    assert (search.name, search.population_size, search.generations, search.elite) == (name, 100, 1500, 2)


@pytest.mark.parametrize("name", SEARCHES)
def test_config_defaults_equal_pythons(name):
    _, _, search, _ = composed(f"search={name}")
    assert search == SEARCHES[name]()


def test_every_example_in_the_help_composes(run):
    examples = [line for line in run("--help").stdout.splitlines() if "python -m gpuge " in line]
    assert len(examples) >= 3
    for example in examples:
        words = shlex.split(example)[3:]
        if words[0] == "-m":  # Take the sweep's first job.
            words = [word.split(",")[0] for word in words[1:]]
        composed(*words)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("experiment=cge_p20 search.populaton_size=3", "did you mean search.population_size?"),
        ("experiment=cge_p2", "did you mean cge_p20?"),
        ("+sed=3", "did you mean seed?"),
        ("p=many", "bad value for p"),
        ("p=41", "only 40 sites"),
        ("p=1,2", "add -m"),
        ("problem.path=x", "belongs to problem=orlib"),
        ("problem.roads=x", "belongs to problem=places or problem=points"),
        ("problem=orlib", "problem.path is not set"),
        ("problem=orlib problem.path=absent.txt", "absent.txt: No such file"),
    ],
)
def test_a_mistake_gets_one_line(run, arguments, message):
    [line] = run(*arguments.split(), status=1).stderr.splitlines()
    assert message in line


def test_without_numba_numpy_gives_the_same_solution(run, tmp_path):
    job = ["search=cge", "search.generations=3", "problem.n_demand=50", "report=false"]
    run(*job, "hydra.run.dir=fast")
    assert "numpy" in run(*job, "hydra.run.dir=plain", NUMBA_DISABLE_JIT="1").stdout
    fast, plain = (json.loads((tmp_path / name / "result.json").read_text()) for name in ("fast", "plain"))
    assert fast["runs"] == plain["runs"]


def test_import_loads_nothing_heavy():
    code = "import sys, gpuge; print(*{'torch', 'cupy', 'matplotlib', 'hydra', 'pandas', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_the_default_job_proves_its_solution_optimal(run, tmp_path):
    assert "proven optimal" in run("hydra.run.dir=job", "report=false").stdout
    result = json.loads((tmp_path / "job/result.json").read_text())
    assert result["search"] == "memetic" and result["optimal"] and 0 <= result["gap"] < 1e-9


def test_one_command_compares_all_searches(run, tmp_path):
    done = run("experiment=compare", "time_limit=0.05", "seed=0,1", "problem.n_sites=50", "hydra.sweep.dir=all")
    rows = list(csv.DictReader((tmp_path / "all/summary.csv").read_text().splitlines()))
    assert sorted((row["search"], row["seed"]) for row in rows) == sorted((s, n) for s in SEARCHES for n in "01")
    assert [line.split()[0] for line in done.stdout.splitlines()[-len(SEARCHES) - 1 : -1]] == list(SEARCHES)
    assert (tmp_path / "all/summary.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["my homes (1) [é], عمان.csv", "a\\b's ${x}=.csv"])
def test_any_path_works_and_the_report_repeats_it(run, write, tmp_path, name):
    write(name, "id,x,y,2020\n007,0,0,9\n8,300,400,1\n")
    run("problem=points", f"problem.demand={name}", "problem.columns.weight=2020", "p=1", "hydra.run.dir=out (1)")
    command = html.unescape(re.search("<pre>(.*)</pre>", (tmp_path / "out (1)/report.html").read_text("utf-8"))[1])
    run(*shlex.split(command)[3:], "hydra.run.dir=again", "report=false")
    for folder in "out (1)", "again":
        result = json.loads((tmp_path / folder / "result.json").read_text())
        assert (result["sites"], result["objective"]) == (["007"], 500)


def test_constraints_on_the_command_line(run, write, tmp_path):
    rows = ["007,0,N,", "1.10,100,N,", "عمان (2),200,N,", "d,300,S,yes", "e,400,S,no", "f,500,S,no"]
    write("t.csv", "id,x,district,kept,y\n" + "".join(f"{row},0\n" for row in rows))
    rules = ["constraints.open=[007]", "constraints.closed=[1.10, عمان (2)]", "constraints.min_separation=150"]
    rules += ["constraints.groups={column:district,at_most:2}", "problem.columns.open=kept"]
    done = run("problem=points", "problem.demand=t.csv", "p=3", *rules, "hydra.run.dir=job", "report=false")
    assert json.loads((tmp_path / "job/result.json").read_text())["sites"] == ["007", "d", "f"]
    assert "at most 2 sites for each district" in done.stdout


@pytest.mark.parametrize(("arguments", "results"), [("--help", 0), ("p=3", 1), ("-m p=3,4", 2)])
def test_a_reader_who_leaves_early_changes_nothing(start, tmp_path, arguments, results):
    process = start(*arguments.split(), "problem.n_demand=50", "report=false")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 0)
    assert len(list(tmp_path.rglob("result.json"))) == results


def test_geoparquet_still_finds_pandas(run, tmp_path):
    geopandas = need("geopandas")
    points = geopandas.points_from_xy([1.5, 2.5, 3.5], [50.5, 50.5, 50.5])
    geopandas.GeoDataFrame({"id": list("abc")}, geometry=points, crs=4326).to_parquet(tmp_path / "homes.parquet")
    assert "sites      b\n" in run("problem=points", "problem.demand=homes.parquet", "p=1", "report=false").stdout


def test_a_gap_limit_ends_a_job_early(run):
    summary = run("problem=scattered", "p=100", "gap_limit=0.2", "report=false").stdout
    assert 0.1 < float(summary.partition("gap ")[2].partition("%")[0]) <= 20
