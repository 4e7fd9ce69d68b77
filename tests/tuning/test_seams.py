"""The seams hold: a new kind needs one line, and nothing beyond its seam asks which it is."""

import ast
import re
from pathlib import Path

import pytest
from commands import record_only, swarmtune
from plugins import Backwards, Distance, Loss
from stores import tracked

import tuning
from tuning.execution.executor import Options
from tuning.execution.registry import EXECUTORS
from tuning.objectives.registry import OBJECTIVES
from tuning.opening import Outputs
from tuning.running import run_study
from tuning.runs.run import RunKey
from tuning.strategies.registry import STRATEGIES
from tuning.targets.registry import TARGETS

PACKAGE = Path(tuning.__file__).parent
SOURCES = {
    str(file.relative_to(PACKAGE)): file.read_text()
    for pattern in ("*.py", "*.jinja")
    for file in PACKAGE.rglob(pattern)
}
STUDY = """
solver.distance = 3
instances = ["a"]
objectives.value.kind = "loss"
parameters.x = [1, 2, 3]
strategy = { kind = "backwards", replicates = 2 }
"""


def test_a_new_kind_at_each_seam_reaches_the_terminal_the_report_and_mlflow(
    tmp_path, monkeypatch, blank_store
):
    blank_store(tmp_path)
    monkeypatch.setitem(OBJECTIVES, "loss", Loss)
    monkeypatch.setitem(TARGETS, "distance", Distance)
    monkeypatch.setitem(STRATEGIES, "backwards", Backwards)
    monkeypatch.setitem(EXECUTORS, "reversing", "plugins:Reversing")
    (tmp_path / "hook.py").write_text(  # the same lines, for the tracking process
        "import plugins, tuning.objectives.registry as o, tuning.strategies.registry as s\n"
        "o.OBJECTIVES['loss'] = plugins.Loss; s.STRATEGIES['backwards'] = plugins.Backwards"
    )
    monkeypatch.setenv("SWARMTUNE_TEST_HOOK", str(tmp_path / "hook.py"))
    (file := tmp_path / "s.toml").write_text(STUDY)
    folder = run_study(tuning.Study.load(file), Outputs(tmp_path), Options("reversing")).folder

    result = tuning.Result(folder)
    assert result.params == {"x": 3} and result.export_as("args") == "x:3\n"
    assert result.confirmation["baseline_loss"] - result.confirmation["loss"] == pytest.approx(2)
    assert result.runs["loss"].equals(result.runs["value"])
    _, _, children = tracked(tmp_path / "mlflow.db", "s")
    assert sorted(int(child.data.metrics["loss_mean"]) for child in children) == [10, 11, 12]
    page = re.sub(r"base64,[^\"]*", "", (folder / "report.html").read_text())
    assert "We measured a run by its loss. We went backwards through 3 configurations." in page
    commands = [["status"], ["results"], ["compare"], ["compare", "--json"], ["export"]]
    commands += [["export", "--format", form] for form in ("csv", "latex")]
    shown = [swarmtune(*words, folder).stdout for words in commands]
    with record_only():
        shown.append(swarmtune("run", file, "--out", tmp_path).stdout)
    for text in (page, *shown):
        assert "loss" in text and not re.search("gap|percent", text, re.IGNORECASE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('objectives.value.kind = "gpa"', "objectives: unknown kind 'gpa'. Did you mean 'gap'"),
        ('objectives.speed.kind = "gap"', "objectives: unknown figure 'speed'. Only `value` has"),
    ],
)
def test_an_objective_that_there_is_not_is_refused(grid, tmp_path, text, message):
    grid.write(tmp_path, text)
    assert message in swarmtune("check", "study.toml", cwd=tmp_path, status=2).stderr


def test_the_default_objective_written_out_is_the_same_study(grid, tmp_path):
    def identity(more):
        grid.write(tmp_path, more)
        return swarmtune("check", "study.toml", "--json", cwd=tmp_path).stdout

    assert identity('objectives.value.kind = "gap"') == identity("")


def test_only_objectives_say_gap_or_percent():
    saying = {
        name for name, text in SOURCES.items() if re.search(r"gap|percent(?!age)", text, re.I)
    }
    # `Comparison.gaps` is a public name.
    others = {name for name in saying if not name.startswith(("objectives/", "profiles/"))}
    assert others == {"api.py"}


def conditions(tree):
    """Gives every expression that decides something."""
    for node in ast.walk(tree):
        if isinstance(node, ast.If | ast.IfExp | ast.While | ast.Assert):
            yield node.test
        elif isinstance(node, ast.comprehension):
            yield from node.ifs
        elif isinstance(node, ast.BoolOp | ast.Compare):
            yield node
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            yield node.operand


def lines_asking(pattern, home):
    """Gives the lines outside a package on which a condition has a part that fits the pattern."""
    asking = set()
    for name, text in SOURCES.items():
        # An importer reads another tuner's options, and so has words of its own.
        if name.endswith(".py") and not name.startswith((home, "importers/")):
            for condition in conditions(ast.parse(text)):
                for node in ast.walk(condition):
                    is_word = isinstance(node, ast.Name | ast.Attribute | ast.Constant)
                    if is_word and re.search(pattern, ast.unparse(node)):
                        asking.add(f"{name}:{node.lineno}")
    return sorted(asking)


QUESTIONS = {
    "time": (
        r"(objectives?|lead|reader)\.cutoff$|\.(can_be_capped|solved|speed_up\w*)$"
        r"|^(Time|TimeScoring|LogTimes|'time'|cutoffs|is_solved)$",
        "objectives/",
    ),
    "front": (r"\.(front|has_several|further|observations)$|^(further|'front')$", "objectives/"),
    "strategy": (
        r"\.(is_adaptive|follows_workers)$|strategy\.(kind|layout)$"
        r"|^(is_adaptive|layout(\.array)?|'search'|'grid'|'taguchi')$",
        "strategies/",
    ),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_few_lines_ask_which_kind_it_is(question):
    asking = lines_asking(*QUESTIONS[question])
    assert 0 < len(asking) <= 10, "\n".join(asking)


def test_no_module_reads_the_private_attributes_of_another():
    found = set()
    for name, text in SOURCES.items():
        is_ours_alone = name.endswith(".py") and not name.endswith("/internals.py")
        for node in ast.walk(ast.parse(text)) if is_ours_alone else ():
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                is_own = ast.unparse(node.value) in ("self", "cls", "os")
                is_defined_here = re.search(rf"(def |self\.|^ +){node.attr}\b", text, re.MULTILINE)
                if not (is_own or is_defined_here or node.attr in dir(RunKey)):
                    found.add(f"{name}: {ast.unparse(node)}")
    assert found == {
        "targets/function/contents.py: part._name",  # ctypes documents it
    }
