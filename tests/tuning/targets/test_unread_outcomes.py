"""Whole runs of solvers that say what they did in a place, or a form, that is easily misread."""

import pytest
from commands import swarmtune
from studies import run_quickly

import tuning
from tuning.study.planning import plan_of

TIMED = {"objectives": {"work": {"kind": "time"}}, "limits": {"cutoff": 100}}


def study(solver, folder, **changes):
    keys = {
        "name": "s",
        "solver": solver,
        "instances": ["a"],
        "parameters": {"mode": ["sound", "trap"]},
        "strategy": {"kind": "grid", "replicates": 2},
        "confirmation": {"replicates": 2},
        "folder": folder,
    }
    return tuning.Study(**keys | changes)


def test_a_command_never_passes_for_solved_when_it_says_no_somewhere(tmp_path):
    statuses = {
        """echo "{'solved': False}" """: "timeout",
        """printf '{\\n "solved": false\\n}'""": "timeout",
        """echo '{"solved": false}'; echo bye""": "failed",
        """echo '{"solved": false}'; echo '{"log": "bye"}'""": "failed",
        """echo '{"solved": false}' >&2""": "failed",
        """echo 'result: {"Solved": 0}'""": "failed",
        """echo '{"solved": false, "solved": true}'""": "failed",
        """echo 'correct = false'""": "failed",
        """echo '{"correct": false}'; exit 1""": "wrong",
        """echo 'LPs solved: 0'; echo '{1, 2}'""": "ok",
        """echo '{"solved": false}'; echo '{"solved": true}'; echo bye""": "ok",
    }
    result = run_quickly(
        study(
            {"command": ["sh", "-c", "{script}"]},
            tmp_path,
            parameters={"script": list(statuses)},
            objectives={"seconds": {"kind": "time"}},
            limits={"cutoff": 60},
            strategy={"kind": "grid", "replicates": 1},
        ),
        tmp_path,
    )
    runs = result.runs.query("stage == 'tune'")
    assert dict(zip(runs["params.script"], runs["status"], strict=True)) == statuses


def falls_silent(params, instance, seed):
    if params["mode"] == "trap":
        return {"work": 1}
    return {"work": 50, "solved": True}


@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize("levels", [["sound", "trap"], ["trap", "sound"]])
def test_a_solver_that_stops_saying_solved_is_not_better(tmp_path, levels, deterministic):
    solver = {"function": falls_silent, "deterministic": deterministic}
    parameters = {"mode": {"levels": levels, "default": "sound"}}
    tuner = tuning.Tuner(
        study(solver, tmp_path, parameters=parameters, **TIMED),
        out=tmp_path,
        tracking=False,
        report=False,
    )
    while runs := tuner.ask():
        tuner.tell(runs[0], falls_silent(runs[0].params, "a", 0))

    result = tuner.result()
    assert result.confirmation["verdict"] != "better"
    assert "did not say `solved`" in result.runs["message"].dropna().iloc[0]


def test_a_solver_may_say_solved_only_when_it_gives_up(tmp_path):
    def solve(params, instance, seed):
        return {"work": 1, "solved": False} if params["mode"] == "trap" else {"work": 50}

    runs = run_quickly(study(solve, tmp_path, **TIMED), tmp_path).runs
    assert set(zip(runs["params.mode"], runs["status"], strict=True)) == {
        ("sound", "ok"),
        ("trap", "timeout"),
    }


@pytest.mark.usefixtures("record_only")
def test_the_trial_and_the_summary_say_what_was_dropped(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def solve(params, instance, seed):\n"
        "    gap = float('nan') if params['x'] == 2 else 0\n"
        "    return {'value': params['x'] + seed % 7 / 9, 'tour': [1, 2], 'gap': gap}\n"
    )
    (tmp_path / "s.toml").write_text(
        'solver.function = "mine.py:solve"\ninstances = ["a"]\nparameters.x = [1, 2]\n'
        'strategy = { kind = "grid", replicates = 2 }\nconfirmation.replicates = 3\n'
    )
    assert (
        "we dropped 'tour' (a list)." in swarmtune("check", "s.toml", "--try", cwd=tmp_path).stdout
    )
    summary = " ".join(swarmtune("run", "s.toml", "--local", cwd=tmp_path).stdout.split())
    assert "we dropped 'tour' (a list), in 7 runs; 'gap' (NaN), in 2 runs." in summary


@pytest.mark.parametrize(
    ("source", "is_in_the_source"),
    [
        ("from inner import work as solve", True),
        ("from outer import *", True),
        ("import inner\nsolve = inner.work", False),
        ("import functools, inner\nsolve = functools.partial(inner.work, scale=2)", False),
    ],
)
def test_a_function_from_another_file_gets_its_cutoff(tmp_path, source, is_in_the_source):
    (tmp_path / "inner.py").write_text(
        "def work(params, instance, seed, cutoff=None, scale=1):\n"
        "    return {'work': 5, 'told': cutoff}\n"
    )
    (tmp_path / "outer.py").write_text("from mine import *\nfrom inner import work as solve\n")
    (tmp_path / "mine.py").write_text(source)
    written = study({"function": "mine.py:solve"}, tmp_path, **TIMED)

    assert plan_of(written).target.takes_cutoff == is_in_the_source
    assert set(run_quickly(written, tmp_path).runs["told"]) == {100}
