"""A function whose runs spoil later ones gets a fresh process for each, and no other does."""

import os
import sqlite3
from itertools import cycle

import pytest
from scripts import script, study_of
from studies import run_quickly
from timed import WORK

from tuning import InputError
from tuning.execution.state_check import StateCheck
from tuning.objectives.reading import OutcomeReader
from tuning.runs.limits import RunLimits
from tuning.runs.outcome import Outcome, Status, failure
from tuning.targets.task import Task

# Like some solvers, it keeps the number of threads that it was first given.
KEEPS_THREADS = """
    threads = []

    def solve(params, instance, seed, cutoff):
        threads.append(params["x"])
        if params["x"] != threads[0]:
            return {"work": 0, "solved": False}
        return {"work": params["x"]}
"""
COUNTS = "calls = []\ndef solve(*_):\n    calls.append(1)\n    return len(calls)"
ONCE = {"strategy": {"kind": "grid", "replicates": 1}}
TIMED = {"objectives": WORK, "limits": {"cutoff": 100}, **ONCE}
WARNING = "runs affect each other"

TASK = Task(0, "tune", 0, 0, 1, {}, RunLimits(cutoff=10), OutcomeReader(("seconds",), 10, True))
FINE = Outcome(Status.OK, seconds=1)
CRASH = failure("crash")


class Scripted:
    """Stands for a process whose runs have these outcomes, over and over."""

    has_made_others = True

    def __init__(self, *outcomes):
        self._outcomes = cycle(outcomes)

    def make(self, task):
        yield
        return next(self._outcomes)


def unspoilt_outcome(used, fresh):
    making = StateCheck(Scripted(*used), Scripted(*fresh)).unspoilt_outcome(TASK)
    with pytest.raises(StopIteration) as end:
        while True:
            next(making)
    return end.value.value


def test_a_spoilt_run_is_noticed_and_the_fresh_outcome_is_kept(tmp_path, caplog):
    with script(tmp_path, KEEPS_THREADS) as main:
        study = study_of(main["solve"], **TIMED)
        runs = run_quickly(study, tmp_path, stop_after=3, checks_state=True).runs
    assert runs["status"].tolist() == ["ok"] * 3 and set(runs["work"]) == {2, 3}
    assert caplog.text.count(WARNING) == 1


@pytest.mark.slow
def test_on_ray_too(tmp_path, caplog, shared_ray):
    with script(tmp_path, KEEPS_THREADS) as main:
        study = study_of(main["solve"], **TIMED | {"parameters": {"x": [2, 3, 4]}})
        runs = run_quickly(study, tmp_path, executor="ray", workers=2, checks_state=True).runs
    assert set(runs["status"]) == {"ok"} and caplog.text.count(WARNING) == 1


def test_with_the_key_no_run_meets_the_state_of_another(tmp_path):
    (tmp_path / "counts.py").write_text(COUNTS)
    solver = {"function": "counts.py:solve"}
    shared = study_of(solver, folder=tmp_path, **ONCE)
    fresh = study_of(solver | {"fresh_process": True}, folder=tmp_path, **ONCE)
    assert run_quickly(fresh, tmp_path / "a", stop_after=2).runs["value"].tolist() == [1, 1]
    assert set(run_quickly(shared, tmp_path / "b", stop_after=2).runs["value"]) == {1, 2}
    with pytest.raises(InputError, match=r"a different study: .*fresh_process"):
        run_quickly(fresh, tmp_path / "b")


def test_a_function_that_cannot_be_copied_runs_here_unless_the_key_is_set(tmp_path, caplog):
    connection = sqlite3.connect(":memory:")

    def solve(params, instance, seed):
        return connection and os.getpid() / (3 - params["x"])

    runs = run_quickly(study_of(solve, **ONCE), tmp_path, checks_state=True).runs
    assert set(runs["status"]) == {"ok", "failed"} and set(runs["value"].dropna()) == {os.getpid()}
    fresh = study_of({"function": solve, "fresh_process": True})
    for executor in ("local", "ray"):
        with pytest.raises(InputError, match="cannot be sent to another process"):
            run_quickly(fresh, tmp_path / "fresh", executor=executor)
    assert WARNING not in caplog.text


@pytest.mark.parametrize(
    ("used", "fresh", "kept"),
    [
        ([CRASH], [FINE], FINE),
        ([CRASH], [CRASH], None),
        ([CRASH] * 4 + [FINE], [FINE], None),
        ([CRASH], [FINE, FINE, CRASH], None),
    ],
    ids=["state", "always", "by chance in the used process", "by chance in a fresh one"],
)
def test_only_a_steady_difference_replaces_a_failure(used, fresh, kept):
    assert unspoilt_outcome(used, fresh) == kept


def test_few_runs_are_checked_but_a_new_symptom_is():
    check = StateCheck(Scripted(), Scripted())
    picked = [n for n in range(1, 101) if check.picks(TASK, failure(f"no room for {n}"))]
    assert picked == [1, 2, 4, 8, 16, 32, 64]
    unsolved = Outcome(Status.TIMEOUT, seconds=10, figures={"solved": False})
    assert not check.picks(TASK, FINE) and not check.picks(TASK, unsolved)
    assert check.picks(TASK, unsolved._replace(seconds=0.1))
