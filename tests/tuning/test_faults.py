"""Real processes die, hang and run out of room, and the study ends as if nothing had happened."""

import json
import shutil
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import psutil
import pytest
from commands import SWARMTUNE, background, results, swarmtune, timeless, wait_until
from faults import assert_same_study, before_each_run
from stores import assert_tracked_whole, recorded, tracked

from tuning import Result, record
from tuning.studies.blocks import Stage, seed_of

RUN = ["run", "study.toml", "--workers", 2]


def runners(driver):
    found = []
    for process in driver.family():
        with suppress(psutil.Error):
            found += [process] * ("tuning.workers.runner" in " ".join(process.cmdline()))
    return found


def test_killed_actors_and_runners_are_replaced_while_the_study_can_be_read(grid, tmp_path):
    folder, gate = grid.write(tmp_path), tmp_path / "gate"
    wait = f"while params['N'] == 30 and not os.path.exists({str(gate)!r}): time.sleep(0.02)"
    hook = f"if os.path.exists({str(tmp_path / 'shut')!r}):\n    {wait}\ntime.sleep(0.01)"
    with background(*RUN, cwd=tmp_path, env=before_each_run(tmp_path, hook)) as driver:
        wait_until(lambda: recorded(folder) > 10, "runs")
        (tmp_path / "shut").touch()
        for victim in (psutil.Process.parent, lambda runner: runner):
            before = wait_until(lambda: len(found := runners(driver)) == 2 and found, "two runners")
            victim(before[0]).kill()
            wait_until(lambda: set(runners(driver)) - set(before), "a new runner")  # noqa: B023
        status = json.loads(swarmtune("status", folder, "--json").stdout)
        assert status["state"] == "running" and 10 < status["runs"] < status["planned"] == 328
        exported = swarmtune("export", folder)
        assert "has not finished" in exported.stderr
        assert json.loads(exported.stdout)["confirmation"] is None
        gate.touch()
        assert driver.wait() == 0
        assert driver.stderr.read().count("was lost") == 1
        wait_until(lambda: not driver.family(), "its processes to end")
    assert_same_study(folder, grid.folder)
    assert "study: finished" in swarmtune("status", folder).stdout


def test_a_bad_run_is_recorded_with_its_message_and_its_mates_are_not_blamed(grid, tmp_path):
    faults = {
        "ran past the timeout of 3 s": "sum(range(10**13))",  # holds Python's lock, too
        "ZeroDivisionError": "1 / 0",
        "died of signal 11": "os.kill(os.getpid(), signal.SIGSEGV)",
        "exited with status 7": "os._exit(7)",
        "its worker died, 5 times": "os.kill(os.getppid(), signal.SIGKILL); time.sleep(9)",
    }
    seeds = [seed_of(1, Stage.TUNE, 7 + 2 * k) for k in range(len(faults))]
    hook = "\n".join(
        f"if (params['N'], params['L'], seed) == (30, 1, {seed}): {code}"
        for seed, code in zip(seeds, faults.values(), strict=True)
    )
    folder = grid.write(tmp_path, "limits.timeout = 3")
    with background(*RUN, cwd=tmp_path, env=before_each_run(tmp_path, hook)) as driver:
        assert driver.wait() == 0, driver.stderr.read()
        assert "5 runs failed" in (shown := driver.stdout.read()) and "--timeout" not in shown
        wait_until(lambda: not driver.family(), "its processes to end")
    runs, expected = (results(one).query("stage == 'tune'") for one in (folder, grid.folder))
    bad = runs["status"] != "ok"
    assert runs[bad]["seed"].tolist() == seeds
    assert runs[bad]["status"].tolist() == ["timeout", *["failed"] * 4]
    assert all(part in text for part, text in zip(faults, runs[bad]["message"], strict=True))
    kept = timeless(runs[~bad]).drop(columns="message")
    pd.testing.assert_frame_equal(kept, timeless(expected[~bad]), check_dtype=False)


def test_when_everything_fails_it_stops_early_with_the_message(grid, tmp_path):
    folder = grid.write(tmp_path)
    env = before_each_run(tmp_path, "time.sleep(0.02); raise ValueError('no licence')")
    assert "ValueError: no licence" in swarmtune(*RUN, cwd=tmp_path, env=env, status=1).stderr
    assert 30 <= len(results(folder)) < 100 and set(results(folder)["status"]) == {"failed"}
    shown = swarmtune("status", folder).stdout
    assert "interrupted" in shown and "no licence" in shown
    assert "no successful run" in swarmtune("export", folder, status=2).stderr


def test_a_fault_of_the_machine_is_not_held_against_a_configuration(grid, tmp_path):
    folder, env = grid.write(tmp_path), before_each_run(tmp_path, "raise OSError('no disk')")
    done = swarmtune(*RUN, cwd=tmp_path, env=env, status=1)
    assert "cannot make runs: OSError: no disk" in done.stderr and not recorded(folder)


def test_a_long_run_holds_up_no_other(grid, tmp_path):
    """It ends only once all the others are recorded, its batch-mates too."""
    folder, gate = grid.write(tmp_path), tmp_path / "gate"
    long = f"(params['N'], params['L'], seed) == (20, 3, {seed_of(1, Stage.TUNE, 11)})"
    hook = f"while {long} and not os.path.exists({str(gate)!r}): time.sleep(0.02)"
    with background(*RUN, cwd=tmp_path, env=before_each_run(tmp_path, hook)) as driver:
        wait_until(lambda: recorded(folder) == 319, "all other runs")
        wait_until(lambda: len(runners(driver)) == 1, "the idle worker to be given back")
        driver.kill()
        wait_until(lambda: not driver.family(), "its processes to end")
    assert "study: interrupted, 319 of up to 328 runs" in swarmtune("status", folder).stdout
    (tmp_path / "so far.json").write_text(swarmtune("export", folder).stdout)
    swarmtune("solve", "bfoa", "own.txt", "--params", "so far.json", cwd=tmp_path)
    swarmtune("sync", folder)
    _, parent, children = tracked(tmp_path / "results/mlflow.db", "study")
    assert parent.info.status == "KILLED" and len(children) == 8
    swarmtune(*RUN, cwd=tmp_path)
    assert_same_study(folder, grid.folder)
    assert_tracked_whole(tmp_path / "results/mlflow.db", folder)


FULL_DISK = """
mount -t tmpfs -o size=260k disk results || exit 77
"$0" run study.toml --workers 1 --tracking-uri sqlite:///mlflow.db 2> first.txt
echo $? >> first.txt
mount -o remount,size=20m results
"$0" results results/study > kept.csv
"$0" run study.toml --workers 1 --tracking-uri sqlite:///mlflow.db && cp -r results/study copy
"""


def test_a_full_disk_gets_a_clear_error_and_the_study_resumes(grid, tmp_path, needs):
    grid.write(tmp_path).parent.mkdir()
    private = ["unshare", "--map-root-user", "--mount"]
    needs(shutil.which("unshare") and not subprocess.call([*private, "true"]), "a mount namespace")
    subprocess.run([*private, "sh", "-c", FULL_DISK, SWARMTUNE], cwd=tmp_path, check=True)
    *_, message, status = (tmp_path / "first.txt").read_text().splitlines()
    assert "the disk is full" in message and "same command again" in message and status == "1"
    kept = pd.read_csv(tmp_path / "kept.csv")
    assert 0 < len(kept) == len(kept.merge(results(tmp_path / "copy"))) < 320
    assert_same_study(tmp_path / "copy", grid.folder)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("limits.cpus = 9_999", "limits.cpus is 9999, and this machine has"),
        ("limits.seconds = 5\nlimits.timeout = 5", "would kill every run"),
    ],
)
def test_limits_that_no_run_could_meet_are_refused(grid, tmp_path, more, message):
    grid.write(tmp_path, more)
    assert message in swarmtune("run", "study.toml", cwd=tmp_path, status=2).stderr


def test_the_leaders_of_an_unfinished_search_come_from_its_model(tmp_path, request):
    stored = request.path.parent / "records/format-1-search"
    with record.writing(shutil.copytree(stored, tmp_path / "s")) as unfinished:
        unfinished.reopen({})
    so_far, final = Result(tmp_path / "s").export(), Result(stored)
    assert so_far["params"] == final.params and so_far["confirmation"] is None
    estimates = [one["estimate"] for one in so_far["alternatives"]]
    assert estimates == pytest.approx(final.configurations["estimate"][1:4].tolist(), rel=0.01)


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_a_signal_while_ray_connects_is_an_interruption_like_any_other(tmp_path, stop):
    code = f"""if True:
        import os, signal, ray._raylet as raylet
        from tuning.cli import main
        core = raylet.CoreWorker
        raylet.CoreWorker = lambda *a: (core(*a), os.kill(os.getpid(), signal.{stop}))[0]
        main()"""
    words = [sys.executable, "-c", code, "run"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 130 and "to resume" in done.stderr and stop not in done.stderr
