"""Real processes die, hang and run out of room, and the study ends as if nothing had happened."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext, suppress

import pandas as pd
import psutil
import pytest
import ray
from commands import RECORD_ONLY, SWARMTUNE, is_alive, results, swarmtune, timeless, wait_until
from faults import assert_same_study
from stores import assert_tracked_whole, recorded, tracked
from studies import run_quickly

from tuning.execution.pauses import PAUSE
from tuning.execution.queue import RunFailed
from tuning.execution.ray import actor_pool
from tuning.execution.ray.cluster import Cluster
from tuning.execution.runner import RunnerSetup
from tuning.runs.blocks import Stage, seed_of
from tuning.runs.needs import Needs

RUN = ["run", "study.toml", "--workers", 2]


def runners():
    processes = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if "tuning.execution.runner" in " ".join(process.cmdline()):
                processes.append(process)
    return list(filter(is_alive, processes))


def two_runners():
    """Gives the runners once there are two."""
    processes = runners()
    return len(processes) == 2 and processes


@pytest.fixture
def hook(shared_ray):
    yield shared_ray
    wait_until(lambda: not runners(), "the runners to end")


@contextmanager
def running(home, gate):
    """Runs the study on two workers, in a thread. Its runs may wait for the gate."""
    with ThreadPoolExecutor(1) as thread:
        file = home / "study.toml"
        out = home / "results"
        study = thread.submit(run_quickly, file, out, executor="ray", workers=2)
        try:
            yield
        finally:
            gate.touch()
        study.result()


@pytest.mark.slow
def test_the_runs_of_a_frozen_actor_are_made_elsewhere(grid, hook, tmp_path, caplog, monkeypatch):
    folder = grid.write(tmp_path)
    gate = tmp_path / "gate"
    hook(f"if not os.path.exists({str(gate)!r}): time.sleep(0.05)")
    with running(tmp_path, gate):
        wait_until(lambda: recorded(folder) > 10, "runs")
        frozen = wait_until(two_runners, "two")[0].parent()
        frozen.suspend()
        monkeypatch.setattr("tuning.execution.ray.executor.MAX_SILENT_SECONDS", 3)
    assert "does not answer" in caplog.text
    wait_until(lambda: not is_alive(frozen), "the frozen actor to be ended")
    assert_same_study(folder, grid.folder)


@pytest.mark.slow
def test_a_run_does_not_time_out_because_its_machine_stood_still(grid, hook, tmp_path):
    folder = grid.write(tmp_path, "limits.timeout = 2")
    gate = tmp_path / "gate"
    mark = tmp_path / "pid"
    first = f"(params['N'], params['L'], seed) == (20, 3, {seed_of(1, Stage.TUNE, 11)})"
    stop = "[os.kill(pid, signal.SIGSTOP) for pid in (os.getppid(), os.getpid())]"
    note = f"open({str(mark)!r}, 'w').write(str(os.getpid()))"
    hook(f"if {first} and not os.path.exists({str(mark)!r}): {note}; {stop}")
    with running(tmp_path, gate):
        runner = psutil.Process(int(wait_until(lambda: mark.exists() and mark.read_text(), "it")))
        time.sleep(PAUSE + 1.5)
        for process in (runner, runner.parent()):
            process.resume()
    pd.testing.assert_frame_equal(timeless(results(folder)), timeless(results(grid.folder)))


def test_only_other_work_is_said_to_hold_the_cpus_and_stalled_actors_are_replaced(
    hook, caplog, monkeypatch
):
    def looked_until(pool, condition):
        return wait_until(lambda: pool.scale(2, 0) or condition(), "a look at the cluster")

    caplog.set_level("INFO", "swarmtune")
    for name, value in {"LOOK_SECONDS": 0, "PATIENCE": 0.3, "MAX_STALLED_LOOKS": 10**6}.items():
        monkeypatch.setattr(actor_pool, name, value)
    cluster = Cluster({}, False, None)
    arguments = cluster, 2, Needs(), RunnerSetup(b"", None, False), []
    wait_until(lambda: cluster.free().get("CPU") == 2, "free CPUs")
    with closing(actor_pool.ActorPool(*arguments)) as first:
        looked_until(first, lambda: "still starting" in caplog.text and "CPU" not in cluster.free())
        assert "other work" not in caplog.text
        monkeypatch.setattr(actor_pool, "MAX_STALLED_LOOKS", 5)
        with closing(actor_pool.ActorPool(*arguments)) as second:
            stalled = set(looked_until(second, lambda: second.starting))
            looked_until(second, lambda: "other work holds its 2" in caplog.text)
            looked_until(second, lambda: stalled.isdisjoint(second.starting))
            assert len(second.starting) == 2


def test_many_waiting_actors_may_die_at_once_but_not_time_after_time(hook, monkeypatch):
    def lose_all():
        pool.scale(30, 0)
        for member in pool.starting:
            ray.kill(member.actor)
        while pool.starting:
            for member, answer in pool.answers.read(1):
                pool.admit(member, answer)

    monkeypatch.setattr(actor_pool, "LOOK_SECONDS", 0)
    monkeypatch.setattr(actor_pool, "MAX_FALSE_STARTS", 2)
    arguments = Cluster({}, False, None), 30, Needs(99), RunnerSetup(b"", None, False), []
    with closing(actor_pool.ActorPool(*arguments)) as pool:
        lose_all()
        lose_all()
        with pytest.raises(RunFailed, match="Ray cannot start a worker"):
            lose_all()


def test_killed_actors_and_runners_are_replaced_while_the_study_can_be_read(
    grid, hook, tmp_path, caplog
):
    folder = grid.write(tmp_path)
    gate = tmp_path / "gate"
    wait = f"while params['N'] == 30 and not os.path.exists({str(gate)!r}): time.sleep(0.02)"
    hook(f"if os.path.exists({str(tmp_path / 'shut')!r}):\n    {wait}\ntime.sleep(0.01)")
    with running(tmp_path, gate):
        wait_until(lambda: recorded(folder) > 10, "runs")
        (tmp_path / "shut").touch()
        for victim in (psutil.Process.parent, lambda runner: runner):
            before = wait_until(two_runners, "two runners")
            victim(before[0]).kill()
            wait_until(lambda: set(runners()) - set(before), "a new runner")  # noqa: B023
        assert caplog.text.count("was lost") == 1
        status = json.loads(swarmtune("status", folder, "--json").stdout)
        assert status["state"] == "running" and 10 < status["runs"] < status["planned"] == 328
        exported = swarmtune("export", folder)
        assert "has not finished" in exported.stderr
        assert json.loads(exported.stdout)["confirmation"] is None
    assert_same_study(folder, grid.folder)
    assert "study: finished" in swarmtune("status", folder).stdout


@pytest.mark.slow
def test_a_bad_run_is_recorded_with_its_message_and_its_mates_are_not_blamed(
    grid, hook, tmp_path, record_only
):
    faults = {
        "ran past the timeout of 3 s": "sum(range(10**13))",  # holds Python's lock, too
        "ZeroDivisionError": "1 / 0",
        "died of signal 11": "os.kill(os.getpid(), signal.SIGSEGV)",
        "exited with status 7": "os._exit(7)",
        "its worker died, 5 times": "os.kill(os.getppid(), signal.SIGKILL); time.sleep(9)",
    }
    seeds = [seed_of(1, Stage.TUNE, 7 + 2 * k) for k in range(len(faults))]
    lines = [
        f"if (params['N'], params['L'], seed) == (30, 1, {seed}): {code}"
        for seed, code in zip(seeds, faults.values(), strict=True)
    ]
    hook("\n".join(lines))
    folder = grid.write(tmp_path, "limits.timeout = 3")
    shown = swarmtune(*RUN, cwd=tmp_path).stdout
    assert "5 runs failed" in shown and "--timeout" not in shown
    runs, expected = (results(path).query("stage == 'tune'") for path in (folder, grid.folder))
    bad = runs["status"] != "ok"
    assert runs[bad]["seed"].tolist() == seeds
    assert runs[bad]["status"].tolist() == ["timeout", *["failed"] * 4]
    assert all(part in text for part, text in zip(faults, runs[bad]["message"], strict=True))
    kept = timeless(runs[~bad]).drop(columns="message")
    pd.testing.assert_frame_equal(kept, timeless(expected[~bad]), check_dtype=False)


def test_when_everything_fails_it_stops_early_with_the_message(grid, hook, tmp_path, record_only):
    folder = grid.write(tmp_path)
    hook("time.sleep(0.02); raise ValueError('no licence')")
    assert "ValueError: no licence" in swarmtune(*RUN, cwd=tmp_path, status=1).stderr
    assert 30 <= len(results(folder)) < 100 and set(results(folder)["status"]) == {"failed"}
    shown = swarmtune("status", folder).stdout
    assert "interrupted" in shown and "no licence" in shown
    assert "no successful run" in swarmtune("export", folder, status=2).stderr


def test_a_fault_of_the_machine_is_not_held_against_a_configuration(
    grid, hook, tmp_path, record_only
):
    folder = grid.write(tmp_path)
    hook("raise OSError('no disk')")
    done = swarmtune(*RUN, cwd=tmp_path, status=1)
    assert "cannot make runs: OSError: no disk" in done.stderr and not recorded(folder)


@pytest.mark.slow
def test_a_long_run_holds_up_no_other(grid, hook, tmp_path, monkeypatch):
    """It ends only once all the others are recorded, its batch-mates too."""
    monkeypatch.setattr("tuning.execution.ray.actor_pool.LOOK_SECONDS", 0.1)
    folder = grid.write(tmp_path)
    gate = tmp_path / "gate"
    long = f"(params['N'], params['L'], seed) == (20, 3, {seed_of(1, Stage.TUNE, 11)})"
    hook(f"while {long} and not os.path.exists({str(gate)!r}): time.sleep(0.02)")
    with running(tmp_path, gate):
        wait_until(lambda: recorded(folder) == 319, "all other runs")
        wait_until(lambda: len(runners()) == 1, "the idle worker to be given back")
    assert_same_study(folder, grid.folder)


@pytest.mark.slow
def test_more_workers_than_the_cluster_has_cpus(grid, hook, tmp_path, record_only):
    folder = grid.write(tmp_path)
    hook("pass")
    swarmtune("run", "study.toml", "--workers", 3, cwd=tmp_path)
    assert_same_study(folder, grid.folder)


def test_more_cpus_for_a_run_than_this_machine_has_are_refused(
    grid, shared_ray, tmp_path, record_only, monkeypatch
):
    private = nullcontext(Cluster({}, is_private=True, head=None))
    monkeypatch.setattr("tuning.execution.ray.executor.connected", lambda *_: private)
    grid.write(tmp_path, "limits.cpus = 9_999")
    said = swarmtune("run", "study.toml", cwd=tmp_path, status=2).stderr
    assert "limits.cpus is 9999, and this machine has 2." in said


def test_a_study_that_was_cut_short_can_be_read_used_tracked_and_resumed(
    grid, tmp_path, blank_store
):
    blank_store(tmp_path / "results")
    folder = grid.write(tmp_path)
    run_quickly(tmp_path / "study.toml", tmp_path / "results", stop_after=319)
    assert "study: interrupted, 319 of up to 328 runs" in swarmtune("status", folder).stdout
    (tmp_path / "so far.json").write_text(swarmtune("export", folder).stdout)
    swarmtune("solve", "bfoa", "own.txt", "--params", "so far.json", cwd=tmp_path)
    swarmtune("sync", folder)
    _, parent, children = tracked(tmp_path / "results/mlflow.db", "study")
    assert parent.info.status == "KILLED" and len(children) == 8
    swarmtune("run", "study.toml", "--local", cwd=tmp_path)
    assert_same_study(folder, grid.folder)
    assert_tracked_whole(tmp_path / "results/mlflow.db", folder)


FULL_DISK = """
mount -t tmpfs -o size=260k disk results || exit 77
"$0" run study.toml --local --tracking-uri sqlite:///mlflow.db 2> first.txt
echo $? >> first.txt
mount -o remount,size=20m results
cp -r results copy
"""


def test_a_full_disk_gets_a_clear_error_and_the_study_resumes(grid, tmp_path, needs, blank_store):
    blank_store(tmp_path)
    grid.write(tmp_path).parent.mkdir()
    private = ["unshare", "--map-root-user", "--mount"]
    needs(shutil.which("unshare") and not subprocess.call([*private, "true"]), "a mount namespace")
    subprocess.run([*private, "sh", "-c", FULL_DISK, SWARMTUNE], cwd=tmp_path, check=True)
    *_, message, status = (tmp_path / "first.txt").read_text().splitlines()
    assert "the disk is full" in message and "same command again" in message and status == "1"
    kept = results(tmp_path / "copy/study")
    resumed = run_quickly(tmp_path / "study.toml", tmp_path / "copy").folder
    assert 0 < len(kept) == len(kept.merge(results(resumed))) < 320
    assert_same_study(resumed, grid.folder)


def test_a_timeout_that_no_run_could_meet_is_refused(grid, tmp_path):
    grid.write(tmp_path, "limits.seconds = 5\nlimits.timeout = 5")
    assert "would kill every run" in swarmtune("run", "study.toml", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
@pytest.mark.slow
def test_a_signal_while_ray_connects_is_an_interruption_like_any_other(tmp_path, stop):
    code = f"""if True:
        import os, signal, ray._raylet as raylet
        from tuning.cli import main
        core = raylet.CoreWorker
        raylet.CoreWorker = lambda *a: (core(*a), os.kill(os.getpid(), signal.{stop}))[0]
        main()"""
    words = [sys.executable, "-c", code, "run"]
    done = subprocess.run(
        words, cwd=tmp_path, env=os.environ | RECORD_ONLY, capture_output=True, text=True
    )
    assert done.returncode == 130 and "to resume" in done.stderr and stop not in done.stderr
