"""The manual's examples run, and its tables are the declarations'."""

import re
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


def examples(language):
    pattern = re.compile(f"```{language}\n(.*?)```", re.DOTALL)
    return [
        pytest.param(x, id=page.name) for page in PAGES for x in pattern.findall(page.read_text())
    ]


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples_run(code, tmp_path):
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)


@pytest.mark.parametrize("text", examples("toml"))
def test_study_files_are_valid(text, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    assert resolve(Study.load(tmp_path / "s.toml")).runs()["tune"] > 0


@pytest.mark.parametrize("name", registry.NAMES)
def test_parameter_tables_are_the_declarations(name):
    rows = [COLUMNS, ["---"] * len(COLUMNS), *map(described, registry.get(name).parameters)]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    assert table in (ROOT / "docs/solvers.md").read_text(), f"The table should be:\n{table}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
        assert anchor in [
            "",
            *(re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings),
        ]
