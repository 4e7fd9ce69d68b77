"""A run or two are made again, to see whether the solver is as the study takes it."""

import random
from collections import Counter

import pytest
from commands import swarmtune
from studies import run_quickly

import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.report.verdict import verdict

CHOOSING_RUNS = 10


def study(solve, *, deterministic=True, **changes):
    keys = {
        "name": "s",
        "solver": {"function": solve, "deterministic": deterministic},
        "instances": ["a"],
        "parameters": {"x": {"levels": list(range(CHOOSING_RUNS)), "default": 5}},
        "strategy": {"kind": "grid", "replicates": 1},
    }
    return tuning.Study(**keys | changes)


def counted(answer):
    """Gives a solver, and the list that gets each of its calls."""
    calls = []

    def solve(params, instance, seed):
        calls.append((params["x"], seed))
        return answer(params["x"], seed)

    return solve, calls


def said(result):
    return " ".join(verdict(Snapshot(result.folder)))


def lucky_once(calls_so_far):
    """Gives an answer by which x = 0 wins in its first run, and is like all others after that."""

    def answer(x, seed):
        calls_so_far[x] += 1
        if x == 0 and calls_so_far[x] == 1:
            return 1
        return 10 + calls_so_far[x] % 3

    return answer


@pytest.mark.parametrize("figure", ["value", "seconds"])
def test_a_lucky_run_does_not_confirm_itself(tmp_path, figure):
    answer = lucky_once(Counter())
    solve, _ = counted(lambda x, seed: {figure: answer(x, seed)})
    result = run_quickly(study(solve, objectives={figure: {"kind": "mean"}}), tmp_path)

    assert result.params == {"x": 0}
    assert result.confirmation["verdict"] == "undecided"
    assert result.runs["stage"].value_counts().to_dict() == {"tune": 10, "confirm": 20}
    assert f"`{figure}` was 1 and then 12" in said(result)
    assert "set deterministic = false" in said(result)
    assert "The solver is deterministic" not in said(result)


@pytest.mark.slow
def test_a_true_gain_is_still_found_and_ablated_with_fresh_runs(tmp_path):
    written = study(lambda params, instance, seed: 9 + params["x"] + random.Random(seed).random())
    result = run_quickly(written, tmp_path)
    assert result.confirmation["verdict"] == "better"
    assert "it is not" in said(result)

    tuning.ablate(result.folder, study=written, replicates=3, local=True, progress=False)
    runs = tuning.Result(result.folder).runs
    assert runs.loc[runs["phase"] == "ablate", "seed"].nunique() >= 3


@pytest.mark.slow
def test_the_runoff_of_a_solver_with_noise_is_shown(tmp_path, record_only):
    (tmp_path / "mine.py").write_text(
        "def solve(p, instance, seed):\n    return 9 + p['a'] - p['b'] + p['c'] + seed % 97 / 999\n"
    )
    (tmp_path / "s.toml").write_text(
        'solver = { function = "mine.py:solve", deterministic = true }\ninstances = ["a"]\n'
        'parameters = { a = [1, 2, 3], b = [1, 2, 3], c = [1, 2, 3] }\nstrategy.kind = "taguchi"\n'
    )
    summary = swarmtune("run", "s.toml", "--local", cwd=tmp_path).stdout
    assert "Runoff, 1 run each" in summary
    assert "taken as deterministic" in summary


def test_a_deterministic_solver_costs_two_runs_that_count_for_nothing(tmp_path):
    jitter = iter(range(100))
    solve, calls = counted(lambda x, seed: {"value": 1 + x, "seconds": 1 + x + next(jitter) / 99})
    objectives = {"value": {}, "seconds": {"kind": "mean", "at_most": 99}}
    result = run_quickly(study(solve, objectives=objectives), tmp_path)

    assert result.confirmation["verdict"] == "better"
    assert len(result.runs) == CHOOSING_RUNS
    assert [x for x, _ in calls[CHOOSING_RUNS:]] == [0, 5]
    assert len(set(calls)) == len(calls)
    assert "The solver is deterministic" in said(result)


@pytest.mark.parametrize(("deterministic", "repeat"), [(True, 2), (False, 12)])
def test_a_wrong_answer_in_a_repeat_counts(tmp_path, deterministic, repeat):
    made = Counter()

    def answer(x, seed):
        made[x] += 1
        return {"value": 1 + x + seed % 7 / 9, "correct": (x, made[x]) != (0, repeat)}

    result = run_quickly(study(counted(answer)[0], deterministic=deterministic), tmp_path)
    assert result.runs.loc[result.runs["status"] == "wrong", "stage"].tolist() == ["runoff"]
    assert result.confirmation["verdict"] != "better"


def test_an_exact_solvers_other_answer_in_a_repeat_counts(tmp_path):
    made = Counter()

    def answer(x, seed):
        made[x] += 1
        return {"work": 1 + x, "value": 8 if (x, made[x]) == (0, 2) else 7}

    solver = {"function": counted(answer)[0], "deterministic": True, "exact": True}
    timed = {"objectives": {"work": {"kind": "time"}}, "limits": {"cutoff": 99}}
    result = run_quickly(study(None, solver=solver, **timed), tmp_path)
    assert result.runs.loc[result.runs["value"] == 8, "stage"].tolist() == ["runoff"]
    assert result.confirmation["verdict"] != "better"


@pytest.mark.parametrize("deterministic", [True, False])
def test_no_repeat_is_made_twice(tmp_path, deterministic):
    solve, calls = counted(lambda x, seed: 1 + x + seed % 1000 / 1000)
    written = study(solve, deterministic=deterministic)
    assert not run_quickly(written, tmp_path, stop_after=CHOOSING_RUNS + 3).finished
    run_quickly(written, tmp_path)
    result = run_quickly(written, tmp_path)
    assert len(calls) - len(result.runs) == (2 if deterministic else 1)
    assert "cannot be repeated" not in said(result)


def test_a_tuner_asks_for_the_repeats_also_over_restarts(tmp_path):
    written = study(None, solver={"external": "oven", "deterministic": True})
    answer = lucky_once(Counter())
    told = []
    while True:
        with tuning.Tuner(written, out=tmp_path, tracking=False, report=False) as tuner:
            runs = tuner.ask(CHOOSING_RUNS if len(told) < CHOOSING_RUNS else 20)
            if not runs:
                break
            for run in runs[:1] if runs[0].stage == "runoff" else runs:
                tuner.tell(run, answer(run.params["x"], run.seed))
                told.append(run)
            if told[-1].stage == "runoff":
                with pytest.raises(tuning.InputError, match="has been told already"):
                    tuner.tell(told[-1], 1)

    assert Counter(run.stage for run in told) == {"tune": 10, "runoff": 2, "confirm": 20}
    assert tuner.result().confirmation["verdict"] == "undecided"


def test_a_seed_that_changes_nothing_is_named_and_costs_no_run(tmp_path):
    solve, calls = counted(lambda x, seed: 1 + x)
    strategy = {"kind": "grid", "replicates": 2}
    result = run_quickly(study(solve, deterministic=False, strategy=strategy), tmp_path)
    assert "the seed may not reach the solver" in said(result)
    assert len(calls) == len(result.runs)


def test_runs_that_the_seed_does_not_decide_are_named(tmp_path):
    result = run_quickly(study(counted(lucky_once(Counter()))[0], deterministic=False), tmp_path)
    assert "cannot be repeated: with the same seed, `value` was 1 and then 10" in said(result)
    assert "may not reach" not in said(result)


def test_the_owner_of_an_external_solver_is_told_to_resume_with_a_tuner(tmp_path):
    written = study(None, solver={"external": "oven"})
    tuning.Tuner(written, out=tmp_path, tracking=False, report=False).close()
    status = swarmtune("status", tmp_path / "s").stdout
    refusal = swarmtune("ablate", tmp_path / "s", status=2).stderr
    for text in (status, refusal):
        assert "tuning.Tuner" in text
        assert "swarmtune run" not in text
