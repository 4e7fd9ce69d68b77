"""Where an imported study differs from irace, or could. These tests need no R."""

import json
import tomllib

import pytest
from commands import swarmtune
from scenarios import RUNNER, calls, imported, outcomes, write
from studies import run_quickly

from tuning.importers.irace import conditions
from tuning.importers.irace.study import import_irace
from tuning.space.witnesses import Witnesses

FOLDERS = 'maxExperiments = 200; trainInstancesDir = "old"; testInstancesDir = "new"'
GLUED = 'targetCmdline = "{seed} {instance}.cnf {targetRunnerArgs}"'


@pytest.mark.parametrize(
    ("files", "note"),
    [
        ({"list": r"a --in ..\b.json"}, "loses its backslash"),
        ({"list": "$PWD/a"}, "'$PWD' is replaced now"),
        ({"list": "$NOT_SET_HERE/a"}, "is not set"),
        ({"list": "a $(touch hit) `touch hit`; touch hit"}, "has shell code"),
        ({"list": "a\nb\na"}, "listed twice"),
        ({"list": "a.cnf", "a.cnf": ""}, "gets a full path"),
        ({"list": "a.cnf", "Instances/a.cnf": ""}, "For irace 3's default"),
        ({"list": "a -k", "more": GLUED}, "instance's last argument"),
        ({"scenario": FOLDERS, "old/a": "1", "new/b": "2"}, "ids 2, 3, ..., not 1t"),
        ({"scenario": FOLDERS, "old/a": "1", "old/B": "2", "new/c": "3"}, "ASCII order"),
        ({"parameters": 'a "" c ($HOME, b)'}, "may expand it"),
        ({"more": 'source("more.txt")', "more.txt": "seed = 4"}, "irace ignores them"),
        ({"more": 'logFile = system("touch hit")'}, "logs: logFile"),
        ({"more": "boundPar = 10"}, "boundPar"),
        ({"more": "targetRunnerRetries = 2"}, "not tried again"),
        ({"more": 'execDir = "arena"'}, "works in the scenario's folder"),
        ({"more": "minExperiments = 70"}, "runs = 70"),
        ({"start": "size"}, "no configuration to start from"),
        ({"more": "digits = 2"}, "as in irace 3"),
    ],
)
def test_a_difference_is_named_and_nothing_is_executed(tmp_path, monkeypatch, files, note):
    monkeypatch.chdir(tmp_path)
    plan, notes = imported(write(tmp_path, **files))
    assert note in notes and note in (tmp_path / "study.toml").read_text()
    assert {outcome.value for outcome in outcomes(plan, tmp_path / "log")} == {3}
    assert not (tmp_path / "hit").exists()


def test_whole_numbers_from_0_to_1_need_no_word(tmp_path, caplog):
    plain = 'maxExperiments = 200; trainInstancesFile = "list.txt"'
    plan, notes = imported(
        write(tmp_path, scenario=plain, parameters='a "" i (0, 1)\nb "" i (0, a)')
    )
    assert (notes, caplog.text) == ("", "")
    assert all(plan.target.space.domain(name).whole for name in "ab")


@pytest.mark.parametrize(
    ("domain", "low", "high", "digits"),
    [("r (0.00002, 1)", 2e-5, 1, 5), ("r,log (1e-20, 0.1)", 1e-20, 0.1, None)],
)
def test_digits_never_move_a_bound(tmp_path, domain, low, high, digits):
    plan, notes = imported(write(tmp_path, parameters=f'eps "-e " {domain}'))
    imported_range = plan.target.space.domain("eps")
    assert (imported_range.low, imported_range.high, imported_range.digits) == (low, high, digits)
    assert "would move a bound of eps" in notes


def test_a_copy_of_a_training_instance_is_no_test_instance(tmp_path):
    files = {"old/a": "1", "old/b": "2", "new/a": "1", "new/b": "other"}
    plan, notes = imported(write(tmp_path, scenario=FOLDERS, **files))
    assert [instance.name for instance in plan.test] == ["new/b"]
    assert "1 test entries are also for training" in notes


def test_only_what_cannot_be_active_is_left_out(tmp_path):
    lines = [
        'kind "" c (a, b)\nn "" i (1, 100000000)\nrare "" c (p, q) | n == 77 & kind == "b"',
        'rarer "" i (1, 9) | rare == "q"\noff "" c (p, q) | rare == "gone"',
        'under "" i (1, 9) | off != "p"\nunless "" i (1, 9) | is.na(off) & rare == "p"',
    ]
    plan, notes = imported(write(tmp_path, parameters="\n".join(lines)))
    assert list(plan.target.space.parameters) == ["kind", "n", "rare", "rarer", "unless"]
    assert "no configuration: off, under." in notes


@pytest.mark.parametrize(("root", "kept"), [("a, b", 61), ("b, c", 1)])
def test_a_chain_of_conditions_takes_a_search_for_each_end(tmp_path, monkeypatch, root, kept):
    searched = []
    find = Witnesses.find
    monkeypatch.setattr(Witnesses, "find", lambda *args: searched.append(args) or find(*args))
    links = (f'p{k + 1} "" c (a, b) | p{k} == "a"' for k in range(60))
    text = import_irace(write(tmp_path, parameters="\n".join([f'p0 "" c ({root})', *links]))).text
    assert len(tomllib.loads(text)["parameters"]) == kept and len(searched) <= 2


def test_a_rule_costs_no_more_for_a_parameter_with_many_levels(tmp_path, monkeypatch):
    worked_out = []
    evaluate = conditions.evaluate
    monkeypatch.setattr(conditions, "evaluate", lambda *a: worked_out.append(a) or evaluate(*a))
    levels = ", ".join(f"v{k}" for k in range(5000))
    rules = 'p != "v1" & n > 8\np == "v2"\np %in% c("v4", "v3", "w")'
    write(tmp_path, parameters=f'p "" c ({levels})\nn "" i (1, 9)\n[forbidden]\n{rules}')
    forbidden = tomllib.loads(import_irace(tmp_path).text)["forbidden"]
    assert forbidden == ["p != 'v1' and n > 8", "p == 'v2'", "p in ['v4', 'v3']"]
    assert len(worked_out) < 20


def test_no_two_runs_share_the_ids_that_name_a_scratch_file(tmp_path, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path / "log"))
    imported(write(tmp_path, "maxExperiments = 20"))
    runs = run_quickly(tmp_path / "study.toml", tmp_path).runs
    ids = [call.words[0] for call in calls(tmp_path / "log")]
    assert len(set(ids)) == len(ids) == len(runs) > runs["configuration"].nunique()


def test_a_deterministic_runner_makes_only_two_runs_twice(tmp_path, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path / "log"))
    files = {"list": "a\nb\nc", "target-runner": RUNNER + 'echo "$6"'}
    imported(write(tmp_path, "maxExperiments = 30; deterministic = TRUE", **files))
    assert tomllib.loads((tmp_path / "study.toml").read_text())["solver"]["deterministic"] is True
    run_quickly(tmp_path / "study.toml", tmp_path)
    made = [tuple(call.words[3:]) for call in calls(tmp_path / "log")]
    assert len(set(made)) == len(made) - 2 > 10


def test_a_parameter_called_seed_is_not_the_runs_seed(tmp_path):
    imported(write(tmp_path, parameters='seed "--seed=" i (1, 9)', start="seed\n4"))
    shown = swarmtune("check", tmp_path / "study.toml", "--try", "--json").stdout
    assert f" {json.loads(shown)['try']['seed']} first --seed=4" in shown
