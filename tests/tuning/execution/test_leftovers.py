"""The processes that a run leaves behind end with it, and those that a function keeps do not."""

import multiprocessing
import os
import pickle
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest
from scripts import study_of
from studies import run_quickly

from tuning.execution.leftovers import Leftovers
from tuning.execution.runner import RunnerSetup
from tuning.execution.worker import Worker
from tuning.runs.blocks import Stage
from tuning.runs.run import RunKey
from tuning.study.planning import plan_of

# It prints how many processes of earlier runs live, and leaves a child and a daemon itself.
LEAVES = """
alive=0
for pid in $(cat pids); do kill -0 $pid 2> /dev/null && alive=$((alive + 1)); done
sleep 99 > /dev/null 2>&1 & echo $! >> pids
(env -i setsid sleep 99 > /dev/null 2>&1 & echo $! >> pids)
echo $alive
"""
KEEPS = """
import functools, multiprocessing, os, subprocess, joblib, psutil
subprocess.run("setsid sleep 99 > /dev/null 2>&1 & echo $! > daemon", shell=True)

@functools.cache
def pool():
    return multiprocessing.get_context("forkserver").Pool(1)

def solve(params, instance, seed):
    os.kill(int(open("daemon").read()), 0)
    assert pool().apply(abs, [-1]) == 1
    joblib.Parallel(2)(joblib.delayed(abs)(number) for number in range(2))
    return sum(child.pid for child in psutil.Process().children())

"""


def left_in(file):
    return [pid for pid in map(int, file.read_text().split()) if lives(pid)]


def lives(pid):
    return psutil.pid_exists(pid) and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE


def outcomes_in_a_runner(study, runs):
    plan = plan_of(study)
    job = RunnerSetup(pickle.dumps(plan.target.evaluator()), None, starts_processes=True)
    instance = pickle.dumps(plan.train[0].packed(ships=False))
    tasks = [plan.task(RunKey(0, Stage.TUNE, block), {"x": 2}) for block in range(runs)]
    with closing(Worker(job, lambda _: instance)) as worker:
        return [worker.run_one(task).outcome for task in tasks]


def calls_the_script(params, instance, seed):
    return int(subprocess.check_output(["sh", "-c", LEAVES]))


@pytest.mark.parametrize("solver", [calls_the_script, {"command": ["sh", "leaves.sh", "{x}"]}])
def test_no_run_meets_the_children_or_daemons_of_an_earlier_one(tmp_path, solver):
    (tmp_path / "leaves.sh").write_text(LEAVES)
    (tmp_path / "pids").touch()
    runs = run_quickly(study_of(solver, folder=tmp_path), tmp_path).runs
    assert set(runs["value"]) == {0}
    assert len((tmp_path / "pids").read_text().split()) == 2 * len(runs)
    assert not left_in(tmp_path / "pids")


def test_a_process_lives_as_long_as_it_is_held():
    def start():
        forked = multiprocessing.get_context("fork").Process(target=time.sleep, args=[99])
        forked.start()
        return [forked, subprocess.Popen(["sleep", "99"])]

    leftovers = Leftovers(shares_process=True)
    with leftovers.ended():
        held = start()
        first = [process.pid for process in held]
        forgotten = [process.pid for process in start()]
    assert all(map(lives, first)) and not any(map(psutil.pid_exists, forgotten))

    held.append(held)  # it becomes garbage that only a collection frees
    with leftovers.ended():
        del held
        subprocess.Popen(["sleep", "99"])
    assert not any(map(psutil.pid_exists, first))


def test_the_callers_other_processes_are_spared():
    def spawn():
        return os.posix_spawnp("sleep", ["sleep", "99"], os.environ)

    with ThreadPoolExecutor(1) as thread:
        earlier = spawn()
        with Leftovers(shares_process=True).ended():
            of_another_thread = thread.submit(spawn).result()
            of_the_run = spawn()
    assert lives(earlier) and lives(of_another_thread) and not lives(of_the_run)
    for pid in (earlier, of_another_thread):
        psutil.Process(pid).kill()
        os.waitpid(pid, 0)


def test_a_script_can_wait_for_the_end_of_its_own_daemon(tmp_path):
    stops = "pid=$(sleep 99 > /dev/null 2>&1 & echo $!); kill $pid; while kill -0 $pid; do :; done"
    solver = {"command": ["sh", "-c", f"{stops}; echo $0", "{x}"]}
    study = study_of(solver, folder=tmp_path, limits={"timeout": 20})
    assert run_quickly(study, tmp_path, stop_after=1).runs["status"].tolist() == ["ok"]


@pytest.mark.slow
def test_a_daemon_ends_with_a_run_that_crashes_its_process(tmp_path):
    crashes = "(setsid sleep 99 > /dev/null 2>&1 & echo $! >> pids); sleep 0.1; kill -9 $PPID"
    study = study_of({"command": ["sh", "-c", crashes, "{x}"]}, folder=tmp_path)
    (outcome,) = outcomes_in_a_runner(study, 1)
    assert "died of signal 9" in outcome.message and not left_in(tmp_path / "pids")


@pytest.mark.slow
def test_a_function_keeps_its_pools_and_the_server_of_its_import(tmp_path):
    (tmp_path / "keeps.py").write_text(KEEPS)
    outcomes = outcomes_in_a_runner(study_of({"function": "keeps.py:solve"}, folder=tmp_path), 3)
    assert [outcome.message for outcome in outcomes] == [None] * 3
    assert len({outcome.value for outcome in outcomes}) == 1
    assert not left_in(tmp_path / "daemon")
