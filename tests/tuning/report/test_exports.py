import csv
import io
import json
import shlex
import subprocess
import tomllib

import pytest
from commands import swarmtune
from odd import BEST, odd_study
from studies import RECORDS, run_quickly

from tuning import Result, Study

STORED = RECORDS / "format-1-search"


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    return run_quickly(odd_study(), tmp_path_factory.mktemp("odd"))


def export(folder, form, *more):
    return swarmtune("export", folder, "--format", form, *more).stdout


def test_solve_takes_json_toml_and_arguments(tmp_path):
    solve = ["solve", "bfoa", "mkp-3x20-0.5-1", "--evaluations", 100, "--json"]
    (tmp_path / "p.toml").write_text(export(STORED, "toml"))
    assert tomllib.loads(export(STORED, "toml")) == json.loads(export(STORED, "json"))
    for words in (["--params", tmp_path / "p.toml"], shlex.split(export(STORED, "args"))):
        assert json.loads(swarmtune(*solve, *words).stdout)["params"] == Result(STORED).params


def test_arguments_stay_text_in_a_shell(odd, tmp_path):
    first, _ = export(odd.folder, "args", "--top", 2).splitlines()
    got = subprocess.check_output(f"printf '%s\\n' {first}", shell=True, cwd=tmp_path, text=True)
    assert got.splitlines() == [word for k, v in BEST.items() for word in (f"--{k}", str(v))]


def test_a_commands_arguments_are_its_own_switches(tmp_path):
    command = ["sh", "-c", "echo $2", "{instance}", "-x", "{x}", "--y={y}", "--seed", "{seed}"]
    parameters = {"x": [2, 1], "y": {"levels": [3, 4], "when": "x == 2"}}
    given = {"instances": ["a"], "strategy": {"kind": "grid", "replicates": 1}}
    study = Study(name="s", solver={"command": command}, parameters=parameters, **given)
    assert run_quickly(study, tmp_path).export_as("args", top=2) == "-x 1\n-x 2 --y=3\n"


def test_no_cell_is_a_formula(odd):
    exported = export(odd.folder, "csv", "--top", 3)
    rows = list(csv.DictReader(io.StringIO(exported)))
    assert [row["rank"] for row in rows] == ["1", "2", "3"] and rows[0]["params.a_b%$"] == "'=2+2"
    assert float(rows[0]["improvement"]) == odd.confirmation["improvement"]
    more = swarmtune("results", odd.folder).stdout + export(odd.folder, "csv", "--by", "instance")
    assert not [c for row in csv.reader(io.StringIO(more)) for c in row if c[:1] in ("=", "@")]


def test_the_terminal_obeys_no_name(odd):
    for command in ("status", "compare"):
        done = swarmtune(command, odd.folder)
        assert "\x1b" not in done.stdout + done.stderr and "<i>odd" in done.stdout


def test_the_latex_table_compiles_and_shows_the_names(odd, program, tmp_path):
    tables = [odd.export_as("latex", top=12), odd.export_as("latex", by="instance", top=2)]
    page = r"\documentclass{article}\pdfpagewidth=200in\begin{document}"
    (tmp_path / "t.tex").write_text(page + "".join(tables) + r"\end{document}")
    compiling = [program("pdflatex"), "-interaction=nonstopmode", "-no-shell-escape", "t.tex"]
    done = subprocess.run(compiling, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    text = subprocess.check_output([program("pdftotext"), "t.pdf", "-"], cwd=tmp_path, text=True)
    assert all(part in text for part in ("<script>", "$(touch hit)", "50%", "& #", "=1+1"))


@pytest.mark.parametrize("strategy", [{"kind": "grid", "replicates": 2}, {"runs": 160}])
def test_each_instance_or_group_gets_its_own_best(tmp_path, strategy):
    study = Study(
        name="sizes",
        solver=lambda params, instance, seed: 9 + abs(params["x"] - len(instance)) + seed % 9 / 99,
        instances=["a", "b", "ccc"],
        parameters={"x": [1, 2, 3]},
        strategy=strategy,
    )
    folder = run_quickly(study, tmp_path).folder

    def best(*by):
        groups = json.loads(export(folder, "json", *by))["groups"]
        return {group["group"]: group["params"]["x"] for group in groups}

    assert best("--by", "instance") == {"a": 1, "b": 1, "ccc": 3}
    assert best("--by", "small=a,b", "--by", "c*") == {"small": 1, "c*": 3}
    assert "matches no training" in swarmtune("export", folder, "--by", "z*", status=2).stderr
