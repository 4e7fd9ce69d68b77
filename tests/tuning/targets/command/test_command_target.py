"""What a command is passed, and how its output is read."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenarios import RUNNER, calls, outcomes, write

from tuning import InputError, Study
from tuning.runs.blocks import Stage
from tuning.runs.figures import Unreadable
from tuning.study.planning import plan_of
from tuning.targets.command.evaluator import run_number
from tuning.targets.command.output import OUTPUTS
from tuning.targets.command.target import Command
from tuning.targets.task import Task

X = {"x": [1, 2]}


def plan(folder, words, parameters=X, body="echo 3", limits=None, **options):
    write(folder, **{"target-runner": RUNNER + body})
    solver = {"command": ["./target-runner", *words], **options}
    given = {"parameters": parameters, "limits": limits or {}, "strategy": {"runs": 200}}
    return plan_of(Study(name="own", folder=folder, solver=solver, instances=["a"], **given))


def test_a_parameter_may_have_the_name_of_a_field(tmp_path):
    parameters = {"seed": [11, 12], "run": [21, 22], "target": [31, 32]}
    made = plan(tmp_path, ["{seed}", "-s", "{params.seed}", "{run}", "{target}"], parameters)
    outcomes(made, tmp_path / "log")
    assert calls(tmp_path / "log")[0].words == ["7", "-s", "11", "21", "31"]
    best = {"seed": 12, "run": 22, "target": 32}
    assert Command.arguments(made.target.revision, list(best), best) == ["-s", "12", "22", "32"]


def test_a_name_within_another_does_not_count_as_used(tmp_path):
    parameters = {"rate": [1, 2], "rates": [1, 2], "b": {"levels": [1, 2], "when": "rates == 1"}}
    assert "rates" in plan(tmp_path, ["{rate}", "{b}"], parameters).target.space.parameters
    with pytest.raises(InputError, match="rate never reaches it"):
        plan(tmp_path, ["{rates}", "{b}"], parameters)


@pytest.mark.parametrize(
    ("words", "more", "message"),
    [
        (["{x}", "{target}"], {"limits": {"target": "best_known"}}, "unknown field 'target'"),
        (["{x}", "{params.y}"], {}, "unknown field 'params.y'"),
        (["{seed}"], {"parameters": {"seed": [1, 2]}}, "write {params.seed}"),
        (["{x}"], {"output": "irance"}, "Did you mean 'irace'"),
        (["{x}"], {"output": "irace", "command": None, "function": min}, "function has no output"),
    ],
)
def test_a_mistake_is_named(tmp_path, words, more, message):
    with pytest.raises(InputError, match=message):
        plan(tmp_path, words, **more)


@pytest.mark.parametrize(
    ("body", "last_line", "irace"),
    [
        ("echo 70; echo 0.25", 0.25, 70),
        ("echo 70 >&2", None, 70),
        ("echo slow >&2; echo 70", 70, None),
        ("echo cost 70", 70, None),
        ("echo 70; yes '' | head -n 99999; echo 2", 2, None),
    ],
)
def test_each_output_has_its_rule(tmp_path, body, last_line, irace):
    for output, value in (("last line", last_line), ("irace", irace)):
        made = plan(tmp_path, ["{x}"], body=body, output=output)
        assert outcomes(made, tmp_path / "log")[0].value == value


def test_only_another_output_makes_another_solver(tmp_path):
    revision = plan(tmp_path, ["{x}"]).target.revision
    assert "output" not in revision  # as in records from before there was a choice
    assert plan(tmp_path, ["{x}"], output="last line").target.revision == revision
    assert plan(tmp_path, ["{x}"], output="irace").target.revision != revision


@given(st.floats(-1e99, 1e99) | st.integers(-(10**30), 10**30), st.sampled_from(" \t\n"))
def test_iraces_cost_comes_back_exactly_and_a_third_number_is_refused(cost, space):
    read = OUTPUTS["irace"].read
    assert read(f"{space}{cost!r}{space}0.5\n".encode(), True, ["value"]) == cost
    with pytest.raises(Unreadable):
        read(f"{cost!r}{space}0.5{space}1".encode(), True, ["value"])


RUNS = st.tuples(st.integers(0, 99_999), st.sampled_from(Stage), st.integers(0, 4999))


@given(st.lists(RUNS, min_size=2, unique=True), st.integers(0, 2**27))
def test_runs_that_can_overlap_have_numbers_of_their_own(keys, first):
    tasks = (Task(number, stage, first + block, 0, 0, {}) for number, stage, block in keys)
    numbers = set(map(run_number, tasks))
    assert len(numbers) == len(keys) and max(numbers) < 2**31
