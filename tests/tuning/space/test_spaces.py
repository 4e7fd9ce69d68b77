"""Steps, None, tuples, formulas as bounds, and conditions that chance hardly meets."""

import csv
import io
import json
import tomllib
from decimal import Decimal

import pytest
from commands import swarmtune
from formulas import Formula
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import plan, run_quickly, study

from tuning import InputError
from tuning.targets.declarations import declare

SHARE = {"low": 0.0, "high": 1.0}
GRID = {"kind": "grid", "replicates": 1}


def plan_with(parameters, **more):
    """For its plan. A command is quicker to check than a function."""
    solver = {"command": ["echo", *(f"{{{name}}}" for name in parameters)]}
    usual = {"solver": solver, "instances": ["a"], "strategy": {"runs": 60}}
    return plan(parameters=parameters, **usual | more)


def tried(resolved, cost=lambda params, seed: 1 + seed % 100 / 100):
    runs = Formula(cost)
    runs.choose(resolved)
    return runs.params


def values(name, configurations):
    return {params[name] for params in configurations if name in params}


@pytest.mark.parametrize("sampler", ["swarmtune", "tpe"])
def test_a_search_takes_only_steps(sampler):
    parameters = {
        "size": {"low": 16, "high": 70, "step": 16},
        "rate": {"low": 0, "high": 0.3, "step": 0.1},
        "part": {"low": 1, "high": "size / 4", "step": 3},
    }
    made = tried(plan_with(parameters, strategy={"runs": 40, "sampler": sampler}))
    assert repr(sorted(values("size", made))) == "[16, 32, 48, 64]"
    assert repr(sorted(values("rate", made))) == "[0.0, 0.1, 0.2, 0.3]"
    assert all(params["part"] % 3 == 1 and params["part"] <= params["size"] / 4 for params in made)


@settings(max_examples=40)
@given(st.integers(-999, 999), st.integers(1, 99), st.integers(1, 12), st.integers(0, 4))
def test_a_design_takes_each_step_as_it_would_be_written(low, step, count, places):
    def written(units):
        return float(Decimal(units).scaleb(-places))

    ends = {"low": written(low), "high": written(low + count * step), "step": written(step)}
    levels = declare({"x": ends}).space([]).factors()["x"]
    assert levels == [written(low + k * step) for k in range(count + 1)]


def test_a_step_decides_a_built_in_solvers_runs():
    def identity(step):
        ends = {"b": {"low": 10, "high": 20, "step": step}}
        return plan(parameters=ends, strategy={"runs": 50}).identity()["parameters"]["b"]

    assert (identity(2.5)["whole"], identity(5)["whole"]) == (False, True)
    assert identity(5) != identity(2)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"low": 1, "high": 9, "step": 0}, "step must be a whole number above 0"),
        ({"low": 1, "high": 9, "step": "2"}, "step must be a number above 0"),
        ({"low": 1, "high": 9, "step": 9}, "leaves only low"),
        ({"low": 1, "high": 9, "step": 2, "log": True}, "neither log nor digits"),
        ({"low": 0.0, "high": 1.0, "step": 1e-9}, "too fine"),
        ({"low": "n", "high": 20, "step": 2}, "steps count from low"),
        ({"levels": [1, 2], "step": 1}, "either `levels`"),
        ([None, "None"], "look alike"),
        ([None, {"none": True}], "None is listed twice"),
        ({"low": 0, "high": "1 / n"}, "takes whole numbers; for others, write an end as 0.0"),
        ({**SHARE, "when": "n > 9"}, "holds in no configuration.*loosen"),
        ({**SHARE, "when": "n == 0"}, "The defaults meet it, but lie outside the search"),
    ],
)
def test_a_bad_entry_is_refused(entry, message):
    with pytest.raises(InputError, match=f"parameters.x: .*{message}"):
        plan_with({"n": {"low": 2, "high": 9, "default": 0}, "x": entry})


@pytest.mark.parametrize(
    ("parent", "ends", "whole"),
    [
        (SHARE, {"low": 0, "high": "1 - p"}, False),
        (SHARE, {"low": "p", "high": 5}, False),
        ([0.5, 4], {"low": 0, "high": "p"}, False),
        ({"low": 0, "high": "root"}, {"low": 0, "high": "3 * p"}, False),
        ({"low": 4, "high": 40}, {"low": 1, "high": "p / 2"}, True),
        (SHARE, {"low": 0, "high": "ceil(9 * p)"}, True),
        (SHARE, {"low": 0, "high": "9 * p", "digits": 0}, True),
        (SHARE, {"low": 0, "high": "9 * p", "step": 1}, True),
    ],
)
def test_a_range_that_follows_a_real_parameter_is_real(parent, ends, whole):
    space = declare({"x": ends, "p": parent, "root": SHARE}).space([])
    assert space.domain("x").whole is whole and isinstance(space.baseline()["x"], int) is whole


def test_a_formula_that_leaves_only_0_and_1_is_pointed_out(caplog):
    plan_with({"n": {"low": 1, "high": 9}, "x": {"low": 0, "high": "1 / n"}})
    assert "x takes only 0 and 1" in caplog.text


@pytest.mark.parametrize(
    ("entry", "said"),
    [((2, 6), "two"), ((0, 50, 5), "three"), ([2, 6], None), (("a", "b"), None), ((1, 2, 4), None)],
)
def test_a_tuple_that_looks_like_a_range_is_said_to_be_levels(caplog, entry, said):
    assert plan_with({"x": entry}).target.space.factors() == {"x": list(entry)}
    notes = [f"x = {entry} is taken as {said} levels, not as a range"] if said else []
    assert [message.partition(". ")[0] for message in caplog.messages] == notes


def test_none_is_a_value_to_conditions():
    rules = {"a": "cap is None", "b": "cap != None", "c": "cap < 9", "d": "active(cap)"}
    parameters = {name: {"levels": [1], "when": rule} for name, rule in rules.items()}
    made = tried(plan_with({"cap": [None, 3], **parameters}, strategy=GRID))
    assert made == [{"cap": None, "a": 1, "d": 1}, {"cap": 3, "b": 1, "c": 1, "d": 1}]


NONE_STUDY = """
solver.command = ["sh", "-c", 'case "$*" in "None -k None") echo 1;; *) echo 2;; esac', "sh",
    "{cap}", "-k", "{keep}"]
instances = ["a"]
parameters.cap = [3, { none = true }]
parameters.keep = { levels = [1, { none = true }], when = "cap == None" }
strategy = { kind = "taguchi", replicates = 1 }
confirmation.replicates = 2
"""


def test_none_reaches_a_command_the_record_and_every_export(tmp_path):
    (tmp_path / "s.toml").write_text(NONE_STUDY)
    result = run_quickly(tmp_path / "s.toml", tmp_path)
    assert result.params == {"cap": None, "keep": None}

    def exported(form):
        return swarmtune("export", result.folder, "--format", form).stdout

    assert json.loads(exported("json"))["params"] == result.params
    assert tomllib.loads(exported("toml"))["params"]["cap"] == {"none": True}
    assert exported("args") == "None -k None\n"
    assert "cap & None & 3" in exported("latex")
    assert next(csv.DictReader(io.StringIO(exported("csv"))))["params.cap"] == "None"
    runs = csv.DictReader(io.StringIO(swarmtune("results", result.folder).stdout))
    cells = {(run["params.cap"], run["params.keep"]) for run in runs}
    assert cells == {("3", ""), ("None", "1"), ("None", "None")}


def deeper_is_better(params, instance, seed):
    return 1 + (0 if params["depth"] is None else 1 / params["depth"])


def test_a_search_that_has_tried_none_resumes(tmp_path):
    parameters = {"depth": [1, 4, None], "x": {"low": 1, "high": 9, "default": {"none": True}}}
    mine = study(
        solver=deeper_is_better, instances=["a"], parameters=parameters, strategy={"runs": 30}
    )
    assert len(run_quickly(mine, tmp_path, stop_after=12).runs) < 30
    assert run_quickly(mine, tmp_path).params["depth"] is None


WIDE = {"low": 0, "high": 10**6}


@pytest.mark.parametrize(
    ("parents", "when", "sampler"),
    [
        ({"a": WIDE | {"default": 0}}, "a == 0", "swarmtune"),
        ({"a": WIDE}, "a == 17", "random"),
        ({"a": SHARE}, "a == 0.123456", "swarmtune"),
        ({"a": WIDE, "b": WIDE}, "a == b + 1 and b > 999000", "swarmtune"),
        ({"a": WIDE, "b": WIDE | {"when": "a == 5"}}, "b < 3", "swarmtune"),
        ({f"s{k}": [0, 1] for k in range(16)}, " + ".join(f"s{k}" for k in range(16)) + " == 16",
         "swarmtune"),
    ],
)  # fmt: skip
def test_a_rare_condition_is_reached(parents, when, sampler):
    parameters = parents | {"x": SHARE | {"when": when}}
    assert (
        len(values("x", tried(plan_with(parameters, strategy={"runs": 60, "sampler": sampler}))))
        > 2
    )


def test_the_best_value_behind_a_rare_condition_is_found():
    parameters = {"wait": WIDE, "x": {"low": 1, "high": 9, "when": "wait == 0"}}
    runs = Formula(lambda params, seed: abs(params.get("x", 20) - 7) + seed % 100 / 500)
    assert runs.choose(plan_with(parameters, strategy={"runs": 80})).params == {"wait": 0, "x": 7}


def test_a_search_stays_where_chance_finds_nothing_allowed():
    parameters = dict.fromkeys("abc", WIDE)
    made = tried(plan_with(parameters, forbidden=["a + b + c != 1000000"]))
    assert len(made) > 10 and {sum(params.values()) for params in made} == {10**6}
