"""Tuning for the time to solve: outcomes, cutoffs, capping and budgets in time."""

import math
import random
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
from commands import results
from hypothesis import given
from hypothesis import strategies as st
from studies import run_quickly

import solvers
import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.execution.fair_timing import NodeSpeeds
from tuning.execution.trial_run import try_baseline
from tuning.objectives.capping import AdaptiveCapping
from tuning.objectives.outcomes import STATUS_CODES, Outcomes
from tuning.objectives.reading import OutcomeReader
from tuning.report.verdict import verdict
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.runs.outcome import Status
from tuning.study.planning import plan_of
from tuning.targets.command.printed import last_line

WORK = {"work": {"kind": "time"}}
SECONDS = {"seconds": {"kind": "time"}}
MODES = {"mode": {"levels": ["old", "new"], "default": "old"}}


def study(solver, **changes):
    usual = {"instances": ["a", "b"], "parameters": MODES, "objectives": WORK}
    usual |= {"limits": {"cutoff": 100}, "strategy": {"kind": "grid", "replicates": 2}}
    return tuning.Study(name="s", solver=solver, **usual | changes)


def counted(work):
    """A solver that counts its work, and stops at its cutoff."""

    def solve(params, instance, seed, cutoff):
        needed = work(params, instance, random.Random(f"{seed}{params}"))
        return {"work": min(needed, cutoff), "solved": needed < cutoff}

    return solve


@pytest.mark.parametrize(
    ("given", "limit", "is_told", "status"),
    [
        ({"work": 5}, 10, True, "ok"),
        ({"work": 10}, 10, True, "capped"),
        ({"work": 12}, 10, False, "ok"),
        ({"work": 12, "solved": True}, 10, True, "ok"),
        ({"work": 9, "solved": False}, 10, True, "capped"),
        ({"solved": False}, 10, True, "capped"),
        ({"work": 1, "solved": False}, 10, True, "timeout"),
        ({"work": 100, "solved": True}, 100, True, "timeout"),
        ({"work": 500}, 10, False, "timeout"),
        ({"work": 0}, 100, False, "ok"),
        ({"work": -1}, 100, False, "failed"),
        ({"work": math.nan}, 100, False, "failed"),
        ({"work": "long"}, 100, False, "failed"),
        (5, 100, False, "failed"),
    ],
)
def test_the_status_of_a_run(given, limit, is_told, status):
    reader = OutcomeReader(figures=("work",), cutoff=100, tells_cutoff=is_told)
    outcome = reader.read(given, RunLimits(cutoff=limit), seconds=1.0)
    assert (outcome.status, outcome.message is not None) == (status, status == "failed")


@pytest.mark.parametrize(
    ("line", "value", "seconds"),
    [(b'{"seconds": 2, "value": 7}', 7, 2), (b'{"cost": 5}', 5, 1), (b"{cost: 5}", 5, 1)],
)
def test_a_last_line_is_json_or_else_its_first_number(line, value, seconds):
    outcome = OutcomeReader().read(last_line(b"working\n" + line, True), NO_LIMITS, seconds=1.0)
    assert (outcome.value, outcome.seconds) == (value, seconds)


def test_the_penalised_mean_and_the_speed_up_can_be_worked_out_by_hand(tmp_path):
    times = {"old": {"a": 40, "b": 500}, "new": {"a": 10, "b": 30}}
    solver = {"function": counted(lambda p, k, _: times[p["mode"]][k]), "deterministic": True}
    result = run_quickly(
        study(solver, objectives={"work": {"kind": "time", "penalty": 2}}), tmp_path
    )
    found = result.confirmation
    assert (found["par"], found["baseline_par"], found["improvement"]) == (20, 120, 100)
    assert (found["speed_up"], found["solved"], found["baseline_solved"]) == (6, 2, 1)
    assert found["speed_up_interval"] == pytest.approx([4, 200 / 30])
    assert "failed" not in found and not result.configurations["failed"].any()
    table = results(result.folder)
    assert table[["status", "work", "par", "cutoff"]].to_numpy().tolist()[:2] == [
        ["ok", 40, 40, 100],
        ["timeout", 100, 200, 100],
    ]
    assert "The speed-up on these instances is 6, 95% interval 4 to 6.67." in " ".join(
        verdict(Snapshot(result.folder))
    )
    assert "On the clock, a solved run takes" in " ".join(verdict(Snapshot(result.folder)))
    page = result.report().read_text()
    assert "(PAR2)" in page and "nan" not in page.split("base64")[0]
    assert {"scatter.pdf", "cactus.png"} < {file.name for file in result.folder.glob("plots/*")}


def test_any_figure_can_be_the_objective_and_each_gets_a_column(tmp_path):
    def solve(params, instance, seed):
        is_new = params["mode"] == "new"
        return {"value": 5 + is_new, "memory": 9 - 3 * is_new, "seed": 1, "note": "=1", "tour": [1]}

    result = run_quickly(study(solve, objectives={"memory": {"kind": "mean"}}, limits={}), tmp_path)
    assert (result.params, result.confirmation["improvement"]) == ({"mode": "new"}, 3)
    row = results(result.folder).iloc[0]
    assert row[["value", "memory", "figures.seed", "note"]].tolist() == [5, 9, 1, "'=1"]


def bowl(params, instance, rng):
    distance = (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2
    return len(instance) * math.exp(12 * distance + rng.gauss(0, 0.2))


RANGES = {name: {"low": 0.0, "high": 1.0, "default": 0.7} for name in "xy"}


def test_capping_saves_time_spares_the_confirmation_and_survives_an_interruption(tmp_path):
    capping = study(counted(bowl), parameters=RANGES, instances=["a", "bbb"], strategy={"runs": 60})
    run_quickly(capping, tmp_path / "stopped", stop_after=30)
    capped, resumed = (run_quickly(capping, tmp_path / k) for k in ("whole", "stopped"))
    assert resumed.export() == capped.export()
    runs = capped.runs
    assert (runs["status"] == "capped").sum() > 3 and "message" not in runs
    assert (runs.query("stage == 'confirm'")["cutoff"] == 100).all()
    stopped = runs.query("status == 'capped'")
    assert (stopped["cutoff"] < 100).all() and (stopped["work"] == stopped["cutoff"]).all()
    assert capped.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.15)
    estimates = capped.configurations["estimate"]
    assert (
        estimates[stopped["configuration"]]
        > estimates[Snapshot(capped.folder).conclusion.recommended]
    ).all()

    plain = run_quickly(replace(capping, strategy={"runs": 60, "capping": False}), tmp_path).runs
    assert (plain["cutoff"] == 100).all()
    assert (
        runs.query("stage == 'tune'")["work"].sum() < plain.query("stage == 'tune'")["work"].sum()
    )


def note(capping, places, times, capped):
    """Tells the capping of runs on the instances at these places."""
    statuses = np.where(capped, STATUS_CODES[Status.CAPPED], STATUS_CODES[Status.OK])
    outcomes = Outcomes.of(np.array(places), {"work": np.array(times, float)})
    capping.note(np.array(places), replace(outcomes, statuses=statuses))


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 200), st.booleans()), min_size=1))
def test_a_cap_is_a_whole_count_within_the_cutoff_and_above_the_best_time(runs):
    places, times, capped = map(np.array, zip(*runs, strict=True))
    capping = AdaptiveCapping("work", cutoff=100)
    note(capping, places, times, capped)
    for place in range(4):
        solved = times[(places == place) & ~capped & (times < 100)]
        cap = capping.limits(place).cutoff
        assert 0 < cap <= 100 and cap == int(cap)
        assert not len(solved) or cap > solved.min()


def test_an_instance_that_nothing_solves_gets_the_whole_cutoff_ever_more_rarely():
    capping = AdaptiveCapping("work", cutoff=1000)
    note(capping, places=[0], times=[10], capped=[False])
    caps = []
    for _ in range(40):
        cap = capping.limits(1).cutoff
        caps.append(cap)
        note(capping, places=[1], times=[cap], capped=[cap < 1000])
    assert caps[0] == 20 and 4 <= caps.count(1000) <= 7 and 1000 in caps[-20:]


@pytest.mark.parametrize(
    "work",
    [
        lambda p, k, rng: 8 if p["mode"] == "new" else 1 if rng.random() > 0.2 else 1000,
        lambda p, k, rng: {"old": (0.1, 60), "new": (1, 40)}[p["mode"]][k == "hard"],
    ],
    ids=["often fast and sometimes unsolved", "fast only on the easy instances"],
)
def test_a_search_goes_by_the_arithmetic_mean_and_not_the_geometric(tmp_path, work):
    instances = ["a", "b", "c", "hard"]
    result = run_quickly(study(counted(work), instances=instances, strategy={"runs": 60}), tmp_path)
    assert result.params == {"mode": "new"}


@pytest.mark.parametrize("is_deterministic", [False, True])
def test_a_budget_in_time_is_met_and_sizes_the_confirmation(tmp_path, is_deterministic):
    solver = {"function": counted(bowl), "deterministic": is_deterministic}
    result = run_quickly(study(solver, parameters=RANGES, strategy={"time": 150}), tmp_path)
    tuned = result.runs.query("stage == 'tune'")
    assert 150 <= tuned["work"].sum() <= 150 + tuned["work"].max()
    assert result.confirmation["blocks"] == (2 if is_deterministic else 10)
    assert result.confirmation["verdict"] == "better" and result.confirmation["solved"] >= 2


class Clock:
    """Each run takes a minute on it."""

    def __init__(self, monkeypatch):
        self.now = 1.0
        for module in ("studies", "tuning.stages.wall", "tuning.stages.confirming"):
            monkeypatch.setattr(f"{module}.time", self)
        monkeypatch.setattr("tuning.execution.progress.RunCounter.note", self.advance)

    def advance(self, runs):
        self.now += 60 * len(runs)

    def monotonic(self):
        return self.now

    time = monotonic


@pytest.mark.parametrize(("minutes", "stop_after"), [(20, None), (90, None), (90, 30), (90, 63)])
def test_a_study_ends_within_its_wall_time_also_when_it_is_resumed(
    tmp_path, monkeypatch, minutes, stop_after
):
    clock = Clock(monkeypatch)
    limited = study(counted(bowl), parameters=RANGES, strategy={"wall": 60 * minutes})
    if stop_after:
        assert not run_quickly(limited, tmp_path, stop_after=stop_after).finished
    result = run_quickly(limited, tmp_path)
    assert 0.7 * minutes <= len(result.runs) == (clock.now - 1) / 60 <= minutes
    assert result.confirmation["blocks"] >= 2


def test_a_run_in_seconds_is_capped_where_it_would_outlast_the_wall_time(tmp_path, monkeypatch):
    clock = Clock(monkeypatch)

    def solve(params, instance, seed, cutoff):
        return {"seconds": min(60, cutoff), "solved": cutoff > 60}

    strategy = {"wall": 1800, "capping": False}
    timed = study(solve, objectives=SECONDS, limits={"cutoff": 5000}, strategy=strategy)
    runs = run_quickly(timed, tmp_path).runs
    tuned, confirmed = (
        runs.query(f"stage == '{stage}'")["cutoff"] for stage in ("tune", "confirm")
    )
    assert (np.sort(tuned)[::-1] + 60 * np.arange(len(tuned)) < 1800).all() and (
        confirmed == 5000
    ).all()
    assert clock.now < 1800


def test_nodes_of_unequal_speed_are_pointed_out_once(caplog):
    speeds = NodeSpeeds()
    for node, seconds in [("a", 1), ("a", 3), ("b", 1.2)]:
        speeds.note(node, seconds)
    assert not caplog.text
    speeds.note("c", 2)
    speeds.note("d", 4)
    assert len(caplog.records) == 1 and "node c takes 2.0 times as long as a" in caplog.text


HANGS = "import subprocess, sys; open('pid', 'w').write(str(subprocess.Popen(['sleep', '99']).pid))"


def stubborn(params, instance, seed):
    subprocess.run([sys.executable, "-S", "-c", f"{HANGS}; import time; time.sleep(99)"])


def deaf(params, instance, seed):

    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
    stubborn(params, instance, seed)


@pytest.mark.parametrize(
    "solver",
    [
        {"function": stubborn},
        {"function": deaf},
        {"command": ["sh", "-c", "sleep 99 & echo $! > pid; wait", "{mode}"]},
    ],
    ids=["function", "function that hears no signal", "command"],
)
def test_a_run_is_stopped_at_its_cutoff_with_its_children(tmp_path, solver):
    timed = study(solver, objectives=SECONDS, limits={"cutoff": 1.5}, folder=tmp_path)
    run, _ = try_baseline(plan_of(timed))
    assert (run.outcome.status, run.outcome.seconds, run.outcome.message) == ("timeout", 1.5, None)
    child = int((tmp_path / "pid").read_text())
    assert not psutil.pid_exists(child) or psutil.Process(child).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("clock", ["wall", "processor"])
def test_sleep_counts_on_the_wall_clock_alone(clock):
    objectives = {"seconds": {"kind": "time", "clock": clock}}
    for solver in (lambda *_: time.sleep(0.3), {"command": ["sh", "-c", "sleep 0.3", "{mode}"]}):
        run, _ = try_baseline(plan_of(study(solver, objectives=objectives)))
        assert run.outcome.status == "ok" and (run.outcome.seconds >= 0.3) == (clock == "wall")


def test_a_command_and_a_named_function_get_their_limit(tmp_path):
    (tmp_path / "f.py").write_text("def f(p, k, seed, cutoff):\n    return {'work': cutoff - 1}\n")
    command = ["sh", "-c", 'echo "{\\"work\\": $(($0 - 1))}"', "{cutoff}", "{mode}"]
    for solver in ({"function": "f.py:f"}, {"command": command}):
        run, _ = try_baseline(plan_of(study(solver, folder=tmp_path)))
        assert (run.outcome.status, run.outcome.figures) == ("ok", {"work": 99})


def test_a_built_in_solver_is_tuned_for_the_evaluations_to_reach_a_target(tmp_path):
    name = "mkp-3x20-0.5-1"
    best = max(reached(name, seed) for seed in range(3))
    result = run_quickly(
        study(
            "bfoa",
            instances={"train": [name], "references": {name: best}},
            parameters={"N": {"low": 2, "high": 100}, "L": [1, 3]},
            objectives={"evaluations": {"kind": "time"}},
            limits={"cutoff": 5000, "target": "best_known"},
            strategy={"runs": 30},
        ),
        tmp_path,
    )
    runs = result.runs
    assert ((runs["status"] == "ok") == (runs["value"] >= best)).all()
    assert {"ok", "capped"} <= set(runs["status"]) and (runs["evaluations"] <= runs["cutoff"]).all()


def reached(name, seed):
    return solvers.solve("bfoa", name, seed=seed, evaluations=5000).value


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits": {}}, "a time needs a cutoff"),
        ({"objectives": {"work": {}}}, "Only `value` has references"),
        ({"objectives": WORK | SECONDS}, "the cutoff is for one time"),
        ({"objectives": {"value": {"penalty": 2}}}, 'penalty is for kind = "time"'),
        ({"objectives": {"work": {"kind": "time", "penalty": 0}}}, "penalty should be"),
        ({"objectives": {}, "strategy": {"capping": True}}, "capping needs an objective"),
        ({"strategy": {"kind": "grid", "time": 5}}, 'strategy.time is not for kind = "grid"'),
        ({"strategy": {"wall": 0}}, "strategy.wall should be greater than 0"),
        (
            {"solver": {"command": ["echo", "{mode}", "{cutoff}"]}, "objectives": {}, "limits": {}},
            "takes a cutoff",
        ),
        ({"solver": "bfoa", "objectives": SECONDS}, "the time to reach what"),
        (
            {
                "solver": "bfoa",
                "objectives": SECONDS,
                "limits": {"cutoff": 1, "target": "best_known"},
            },
            "no best-known value",
        ),
    ],
)
def test_a_mistake_is_named(changes, message):
    if changes.get("solver") == "bfoa":
        changes |= {"instances": ["mkp-3x20-0.5-1"], "parameters": {"N": [4, 8]}}
    with pytest.raises(tuning.InputError, match=message):
        plan_of(study(**{"solver": counted(bowl)} | changes))


@pytest.mark.parametrize("work", [0, 1000])
def test_where_all_runs_tie_the_defaults_stay_and_no_parameter_matters(tmp_path, work):
    tying = study(counted(lambda *_: work), parameters=RANGES, strategy={"runs": 24})
    result = run_quickly(tying, tmp_path)
    assert result.confirmation["verdict"] == "same" and not result.importance.any()
    assert ("Raise the cutoff" in verdict(Snapshot(result.folder))[-1]) == bool(work)
