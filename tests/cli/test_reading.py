"""What a job shows of how it read its input."""

import json
import re
import subprocess
import sys

from tests.readers.towns import COSTS, DEMAND, PEOPLE, POINTS, WIDE, with_cells, with_row

JOB = "problem=matrix", "problem.costs=costs.csv"


def test_check_shows_the_reading_and_solves_nothing(run, tmp_path):
    with_row(with_cells(WIDE, "", (1, 2)), "Total", WIDE.sum() - [0, 0, 38, 0]).to_csv(tmp_path / "costs.csv")
    POINTS.to_csv(tmp_path / "towns.csv", index=False)
    lines = run(*JOB, "problem.demand=towns.csv", "check=true").stdout.splitlines()
    assert "input      costs.csv: of its rows, 'Total' not taken as demand (it is the sum of the others)" in lines
    assert ["Brindle", "-93.902", "44.871", "340", "25", "14", "no", "route", "41"] in map(str.split, lines)
    assert not list(tmp_path.rglob("result.json"))
    assert run("-m", "problem=points", "problem.demand=towns.csv", "p=1,2", "check=true").stdout.count("checked") == 2


def test_the_keys_of_a_question_work_when_pasted_into_a_shell(run, tmp_path, pytestconfig):
    WIDE.assign(**{"St Ann's (2021)": PEOPLE}).to_csv(tmp_path / "costs.csv")
    (message,) = run(*JOB, "p=1", status=1).stderr.splitlines()
    key = message[message.index("problem.columns.weight=") : message.index(" if it holds the weights")]
    command = f"PYTHONPATH={pytestconfig.rootpath} {sys.executable} -m gpuge {' '.join(JOB)} p=1 report=false {key}"
    subprocess.run(command, shell=True, cwd=tmp_path, check=True, capture_output=True)
    (result,) = tmp_path.rglob("result.json")
    assert json.loads(result.read_text())["objective"] == (PEOPLE @ COSTS).min()


def test_the_summary_and_the_page_show_the_reading_and_the_warnings(run, tmp_path):
    costs = WIDE.assign(**{"<b>Remark": "ok"})
    costs.iloc[4, :4] = [70_000, 71_000, 72_000, 73_000]
    costs.to_csv(tmp_path / "costs.csv")
    DEMAND.to_csv(tmp_path / "towns.csv", index=False)
    done = run(*JOB, "problem.demand=towns.csv", "p=2")
    (page,) = (path.read_text("utf-8") for path in tmp_path.rglob("report.html"))
    assert re.search(r"^warning +9\d\.\d% of the objective comes from 'Elmsby' alone", done.stdout, re.MULTILINE)
    assert not done.stderr
    assert page.index("Elmsby&#39; alone") < page.index("<h2>Sites") < page.index("How the input was read")
    assert "<bdi>&lt;b&gt;Remark</bdi><td>not taken as sites<td>text" in page
