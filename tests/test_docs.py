"""The manual's examples run, and its tables are the declarations'."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from solvers import registry
from solvers.parameters import COLUMNS, described
from tuning import Study
from tuning.studies.plan import resolve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


FOLLOWED = ["tutorial.md", "own-solver.md", "irace.md", "tables.md"]  # their commands are run
NOT_RUN = ("python3 -m venv", "source ", "pip ", "swarmtune ui")
FILE = re.compile(r"# (\w+\.\w+)\n")  # a block that starts so is one that the reader saves


def blocks(page, language=r"\w+"):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def examples(language):
    found = ((page, text) for page in PAGES for text in blocks(page, language))
    return [pytest.param(text, id=page.name) for page, text in found if not FILE.match(text)]


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples_run(code, tmp_path):
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)


@pytest.mark.parametrize("text", examples("toml"))
def test_study_files_are_valid(text, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    assert resolve(Study.load(tmp_path / "s.toml")).runs()["tune"] > 0


@pytest.mark.parametrize("name", FOLLOWED)
def test_a_reader_can_follow_the_page(name, tmp_path):
    page = ROOT / "docs" / name
    shutil.copytree(ROOT / "experiments/own", tmp_path / "experiments/own")
    for text in blocks(page):
        if file := FILE.match(text):
            (tmp_path / file[1]).write_text(text)
    lines = "".join(blocks(page, "sh")).splitlines()
    script = "\n".join(line for line in lines if not line.startswith(NOT_RUN))
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    assert subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env=os.environ | path)


@pytest.mark.parametrize("name", registry.NAMES)
def test_parameter_tables_are_the_declarations(name):
    rows = [COLUMNS, ["---"] * len(COLUMNS), *map(described, registry.get(name).parameters)]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    assert table in (ROOT / "docs/solvers.md").read_text(), f"The table should be:\n{table}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", file.read_text(errors="replace"), re.MULTILINE)
        assert anchor in [
            "",
            *(re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings),
        ]
