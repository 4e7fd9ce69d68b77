"""The manual's examples give what it says, and its tables and its reference are the code's."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import record_only, swarmtune

from solvers import registry
from solvers.parameters import COLUMNS, described
from tuning import Result, Study
from tuning.execution.registry import EXECUTORS
from tuning.study.planning import plan_of

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
NOT_RUN = ("python3 -m venv", "source ", "pip ", "swarmtune ui")
FILE = re.compile(r"# (\w+\.\w+)\n")  # a block that starts so is one that the reader saves


def blocks(page, language=r"\w+"):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def page_id(page):
    return str(page.relative_to(ROOT))


def examples(language):
    cases = []
    for page in PAGES:
        for text in blocks(page, language):
            if not FILE.match(text):
                cases.append(pytest.param(text, id=page_id(page)))
    return cases


def links(page):
    """Gives the file and the anchor of each link on a page."""
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        yield (page.parent / (target or page.name)).resolve(), anchor


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings]


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Saves a page's files and types its commands. Gives what each printed.

    The runs are made in this process: every executor gives the same ones.
    """
    monkeypatch.setitem(EXECUTORS, "ray", EXECUTORS["local"])
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "experiments/own", "experiments/own")

    def type_in(line):
        command, _, file = line.partition(" > ")
        program, *words = shlex.split(command)
        assert program == "swarmtune"
        printed = swarmtune(*words).stdout
        if file:
            Path(file).write_text(printed)
        return printed

    def followed(name):
        page = DOCS / name
        for text in blocks(page):
            file = FILE.match(text)
            if file:
                Path(file[1]).write_text(text)
        lines = "".join(blocks(page, "sh")).splitlines()
        return [type_in(line) for line in lines if not line.startswith(NOT_RUN)]

    with record_only():
        yield followed


@pytest.mark.parametrize("code", examples("python"))
def test_a_python_example_prints_what_its_comments_say(code, follow, capsys):
    Path("example.py").write_text(code)
    runpy.run_path("example.py")
    said = re.findall(r"^print\(.*\)  # (.*)", code, re.MULTILINE)
    assert said and capsys.readouterr().out.splitlines() == said


@pytest.mark.parametrize("text", examples("toml"))
def test_a_study_file_is_valid_and_tunes_what_it_lists(text, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    study = Study.load(tmp_path / "s.toml")
    space = plan_of(study).target.space
    required = [parameter.name for parameter in space.solver.parameters if not parameter.optional]
    assert list(space.parameters) == list(study.parameters or required)


def test_the_tutorial(follow):
    before, _, ran, _, after, latex, compared = follow("tutorial/first-study.md")
    [shown] = blocks(DOCS / "tutorial/first-study.md", "text")
    assert shown in ran
    means = [float(re.search(r"mean ([\d.]+)", solved)[1]) for solved in (before, after)]
    assert means[0] < means[1] and "N=59 S=1 L=7" in after
    assert "  N & 59 & 40 \\\\\n" in latex and "$0.1124$" in latex
    assert re.search(r"first +first \(defaults\) +6 +0 +0 ", compared)


@pytest.mark.slow
def test_the_guides_that_go_on_from_the_tutorial(follow):
    follow("tutorial/first-study.md")

    exported, arguments, _, runs, by_instance, by_group = follow("guides/export.md")
    assert json.loads(exported)["confirmation"]["verdict"] == "better"
    assert "--set N=59 " in arguments and runs.startswith("configuration,")
    assert len(json.loads(by_instance)["groups"]) == 3
    assert [group["group"] for group in json.loads(by_group)["groups"]] == ["tight", "loose"]

    _, compared = follow("guides/compare.md")
    assert re.search(r"first +rival ", compared)

    follow("guides/resume.md")
    tuned = (Result("results/first").runs["stage"] == "tune").sum()
    assert 240 <= tuned <= 240 + 9  # with the closing runs of the smaller budget


def test_tuning_a_function_and_a_command(follow):
    function_tried, function_ran = follow("guides/tune-a-function.md")
    command_tried, command_ran, arguments = follow("guides/tune-a-command.md")
    value = re.search(r"^Value: (\S+)", function_tried, re.MULTILINE)[1]
    assert f"\nValue: {value}" in command_tried and f"distance {value}\n" in command_tried
    for ran in (function_ran, command_ran):
        assert "\nBetter than the defaults on these instances: a gain of +" in ran
    step = re.search(r"^Recommended: step=(.*)", command_ran, re.MULTILINE)[1]
    assert arguments == f"--step {step}\n"


def test_running_an_array(follow):
    follow("guides/array-or-grid.md")
    runs = Result("results/array").runs
    assert runs.query("stage == 'tune'")["configuration"].nunique() == 9


def test_solving_with_a_built_in_solver(follow):
    _, _, solved = follow("guides/solve.md")
    [run] = json.loads(solved)["runs"]
    assert (run["value"], len(run["selected"])) == (23929, 28)


@pytest.mark.slow
def test_coming_from_irace(follow):
    solver = Path("experiments/own/anneal.py")
    runner = Path("experiments/own/irace/target-runner")
    solver.write_text(solver.read_text().replace("STEPS = 10_000", "STEPS = 100"))
    runner.write_text(runner.read_text().replace("python3 ", "python3 -S "))  # it starts sooner
    _, checked, ran, arguments = follow("guides/from-irace.md")
    assert "runs       200 to tune" in checked and "\nValue: " in checked
    chosen = re.search(r"^Recommended: (.*)", ran, re.MULTILINE)[1]
    assert arguments == re.sub(r"(\w+)=", r"--\1 ", chosen).replace("--move ", "--move=") + "\n"


def test_taguchi_tables(follow):
    _, analysis = follow("guides/analyse-a-table.md")
    _, crossed = follow("reference/tables.md")
    assert "response [oven=old humidity=low]" in crossed
    blank = pd.read_csv("blank.csv")
    filled = pd.read_csv("filled.csv", comment="#")
    assert blank.iloc[:, :3].equals(filled.iloc[:, :3]) and list(blank) == list(filled)
    means = filled[["y1", "y2"]].mean(axis=1)
    best = " ".join(
        f"{name}={means.groupby(filled[name]).mean().idxmax()}" for name in blank.columns[:3]
    )
    assert f"Best levels: {best}\n" in analysis
    assert Path("effects.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("name", registry.NAMES)
def test_parameter_tables_are_the_declarations(name):
    rows = [COLUMNS, ["---"] * len(COLUMNS), *map(described, registry.get(name).parameters)]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    assert table in (DOCS / "reference/solvers.md").read_text(), f"The table should be:\n{table}"


@pytest.fixture
def generator():
    return runpy.run_path(str(DOCS / "python_reference.py"))


def test_the_python_reference_is_the_docstrings(generator):
    assert generator["page"]() == generator["PAGE"].read_text(), "Run `make reference`."


def test_no_entry_of_the_python_reference_is_blank(generator):
    assert generator["blank_entries"]() == []


def test_the_python_reference_is_not_written_with_a_blank_entry(generator, monkeypatch):
    monkeypatch.setattr(Result, "params", property(lambda result: None))
    with pytest.raises(SystemExit, match=r"Give these a docstring: Result\.params"):
        generator["main"]()


def test_the_manual_lists_every_command_with_its_flags():
    released = (ROOT / "tests/interface.txt").read_text()
    flags = re.findall(r"^swarmtune ([a-z][a-z -]*) (--[\w-]+)", released, re.MULTILINE)
    rows = re.findall(r"`([^`]*)`", (DOCS / "reference/commands.md").read_text())
    assert len(flags) > 40
    for command, flag in flags:
        assert any(row.startswith(command) and flag in row for row in rows), (command, flag)


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for file, anchor in links(page):
        assert file.is_file()
        if anchor:
            assert anchor in anchors(file), file


def test_the_index_lists_every_page():
    listed = {file for file, _ in links(DOCS / "README.md")}
    assert {page.resolve() for page in DOCS.glob("*/*.md")} - listed == set()
