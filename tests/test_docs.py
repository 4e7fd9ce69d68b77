"""The manual's examples give what it says, and its tables and its reference are the code's."""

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
from tuning import Study
from tuning.execution.registry import EXECUTORS
from tuning.strategies.registry import plan_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
NOT_RUN = ("python3 -m venv", "source ", "pip ", "swarmtune ui")
FILE = re.compile(r"# (\w+\.\w+)\n")  # a block that starts so is one that the reader saves


def blocks(page, language=r"\w+"):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def examples(language):
    found = ((page, text) for page in PAGES for text in blocks(page, language))
    return [pytest.param(text, id=page.name) for page, text in found if not FILE.match(text)]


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
        page = ROOT / "docs" / name
        for text in blocks(page):
            if file := FILE.match(text):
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
    usual = [one.name for one in space.solver.parameters if not one.optional]
    assert list(space.parameters) == list(study.parameters or usual)


def test_the_tutorial(follow):
    before, _, ran, _, after, latex, compared = follow("tutorial.md")
    [shown] = blocks(ROOT / "docs/tutorial.md", "text")
    assert shown in ran
    means = [float(re.search(r"mean ([\d.]+)", solved)[1]) for solved in (before, after)]
    assert means[0] < means[1] and "N=17 S=1 L=7" in after
    assert "  N & 17 & 40 \\\\\n" in latex and "$0.0927$" in latex
    assert re.search(r"first +first \(defaults\) +6 +0 +0 ", compared)


def test_your_own_solver(follow):
    function, ran, command = follow("own-solver.md")
    values = [re.search(r"^Value: (\S+)", tried, re.MULTILINE)[1] for tried in (function, command)]
    assert values[0] == values[1] and f"distance {values[0]}\n" in command
    assert "\nBetter than the defaults on these instances: a gain of +" in ran


@pytest.mark.slow
def test_coming_from_irace(follow):
    solver, runner = Path("experiments/own/anneal.py"), Path("experiments/own/irace/target-runner")
    solver.write_text(solver.read_text().replace("STEPS = 10_000", "STEPS = 100"))
    runner.write_text(runner.read_text().replace("python3 ", "python3 -S "))  # it starts sooner
    _, checked, ran, arguments = follow("irace.md")
    assert "runs       200 to tune" in checked and "\nValue: " in checked
    chosen = re.search(r"^Recommended: (.*)", ran, re.MULTILINE)[1]
    assert arguments == re.sub(r"(\w+)=", r"--\1 ", chosen).replace("--move ", "--move=") + "\n"


def test_taguchi_tables(follow):
    _, analysis, _, crossed = follow("tables.md")
    assert "response [oven=old humidity=low]" in crossed
    blank, filled = pd.read_csv("blank.csv"), pd.read_csv("filled.csv", comment="#")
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
    assert table in (ROOT / "docs/solvers.md").read_text(), f"The table should be:\n{table}"


def test_the_python_reference_is_the_docstrings():
    page = runpy.run_path(str(ROOT / "docs/reference.py"))["page"]()
    assert page == (ROOT / "docs/python.md").read_text(), "Run `make reference`."
    assert not re.findall(r"^#{3,} .*\n\n(?:#|\Z)", page, re.MULTILINE), "A docstring is missing."


def test_the_manual_lists_every_command_with_its_flags():
    released = (ROOT / "tests/interface.txt").read_text()
    flags = re.findall(r"^swarmtune ([a-z][a-z -]*) (--[\w-]+)", released, re.MULTILINE)
    rows = re.findall(r"`([^`]*)`", (ROOT / "docs/commands.md").read_text())
    listed = [(c, f) for c, f in flags if any(row.startswith(c) and f in row for row in rows)]
    assert len(flags) > 40 and listed == flags


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", file.read_text(errors="replace"), re.MULTILINE)
        assert anchor in [
            "",
            *(re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings),
        ]
