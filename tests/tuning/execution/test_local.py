"""What only the local executor offers: runs in the caller's own process."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from commands import RECORD_ONLY, record_only, results, swarmtune
from studies import run_quickly, study

import tuning

SMALL = {
    "instances": ["a"],
    "parameters": {"x": [1, 2]},
    "strategy": {"kind": "grid", "replicates": 1},
    "confirmation": {"replicates": 2},
}
STUDY = """
solver.function = "mine.py:solve"
instances = ["a"]
parameters.x = [41, 42]
strategy = { kind = "grid", replicates = 1 }
confirmation.replicates = 2
limits.timeout = 1
"""
COMMAND = """
import atexit, sys, tuning.cli
atexit.register(lambda: print("ray is loaded:", "ray" in sys.modules))
tuning.cli.main()
"""


def debugged(folder, *typed):
    """Types each line at the debugger's prompt, after more than the timeout."""
    (folder / "s.toml").write_text(STUDY)
    (folder / "mine.py").write_text(
        "def solve(params, instance, seed):\n"
        "    if params['x'] == 42:\n        breakpoint()\n    return params['x']\n"
    )
    words = [sys.executable, "-c", COMMAND, "run", "s.toml", "--local"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        words, cwd=folder, env=os.environ | RECORD_ONLY, text=True, **pipes
    ) as driver:
        assert any("solve()" in line for line in driver.stderr)
        time.sleep(1.3)
        printed, said = driver.communicate("".join(f"{line}\n" for line in typed))
    return driver.returncode, printed, said


def test_a_breakpoint_works_and_is_no_timeout(tmp_path):
    status, printed, said = debugged(tmp_path, "p params['x'] * 2", "continue")
    assert status == 0 and "84\n(Pdb) " in said
    assert "Recommended: x=41" in printed and printed.endswith("ray is loaded: False\n")
    assert results(tmp_path / "results/s")["value"].tolist() == [41, 42, 41, 41]


def test_quitting_the_debugger_interrupts_the_study_and_blames_no_run(tmp_path):
    status, _, said = debugged(tmp_path, "quit")
    assert status == 130 and "run the same command again" in said
    assert 42 not in results(tmp_path / "results/s")["params.x"].tolist()


def test_the_callers_own_function_is_called_here_and_its_study_resumes(tmp_path, record_only):
    calls = []
    lock = threading.Lock()

    def solve(params, instance, seed):
        with lock:
            calls.append(os.getpid())
        if len(calls) == 2:
            raise KeyboardInterrupt
        return params["x"]

    small_study = study(solver=solve, **SMALL)
    with pytest.raises(KeyboardInterrupt):
        tuning.run(small_study, out=tmp_path, local=True)
    assert tuning.run(small_study, out=tmp_path, local=True).runs["value"].tolist() == [1, 2, 1, 1]
    assert calls == [os.getpid()] * 5


def test_it_leaves_this_process_as_it_was_and_never_runs_stale_code(tmp_path, monkeypatch):
    before = os.getcwd(), list(sys.path), sys.dont_write_bytecode
    stale = type(sys)("helper")
    monkeypatch.setitem(sys.modules, "helper", stale)
    for shift in (10, 20):
        folder = tmp_path / str(shift)
        folder.mkdir()
        (folder / "helper.py").write_text(f"SHIFT = {shift}")
        (folder / "mine.py").write_text("import helper\ndef solve(p, i, s): return helper.SHIFT")
        small_study = study(solver={"function": "mine.py:solve"}, folder=folder, **SMALL)
        assert set(run_quickly(small_study, folder).runs["value"]) == {shift}
    assert (os.getcwd(), sys.path, sys.dont_write_bytecode) == before
    assert sys.modules["helper"] is stale and "mine" not in sys.modules


def test_outside_the_main_thread_a_late_run_is_a_timeout_all_the_same(tmp_path):
    def solve(params, instance, seed):
        time.sleep(1.2 * (params["x"] == 2))
        return 1

    small_study = study(solver=solve, limits={"timeout": 1}, **SMALL)
    with ThreadPoolExecutor() as thread:
        runs = thread.submit(run_quickly, small_study, tmp_path).result().runs
    assert runs["status"].tolist() == ["ok", "timeout", "ok", "ok"]


def test_a_kernel_and_a_command_are_held_to_the_timeout(tmp_path):
    limits = {"timeout": 1, "evaluations": 10**15}
    kernel = study(name="a", limits=limits, instances=["mkp-3x20-0.5-1"], parameters={"N": [4, 5]})
    command = {"command": ["sh", "-c", "trap '' TERM ALRM; sleep 900", "{x}"]}
    for hanging in (kernel, study(name="b", solver=command, limits={"timeout": 1}, **SMALL)):
        assert run_quickly(hanging, tmp_path, stop_after=1).runs["status"].tolist() == ["timeout"]


def test_a_cluster_in_the_environment_and_workers_have_no_effect(grid, tmp_path, record_only):
    grid.write(tmp_path)
    words = ["run", "study.toml", "--local", "--workers", 3, "--replicates", 1]
    said = swarmtune(*words, cwd=tmp_path, env={"RAY_ADDRESS": "nonsense"}).stderr
    assert said.startswith("Warning: --local makes one run at a time.\nStarting up to 24 runs")


def test_a_ctrl_c_that_lands_in_a_finalizer_still_stops_the_study(tmp_path):
    (tmp_path / "solve.py").write_text(
        "import signal, time\n"
        "class Handle:\n"
        "    def __del__(self):\n"
        "        signal.raise_signal(signal.SIGINT)\n"
        "def solve(params, instance, seed):\n"
        "    Handle()\n"
        "    time.sleep(5)\n"
        "    return 1\n"
    )
    (tmp_path / "s.toml").write_text(
        'solver.function = "solve.py:solve"\ninstances = ["a"]\nparameters.x = [1]\n'
        'strategy = { kind = "grid", replicates = 1 }\nconfirmation.replicates = 2'
    )
    with record_only():
        swarmtune("run", "s.toml", "--local", cwd=tmp_path, status=130)
