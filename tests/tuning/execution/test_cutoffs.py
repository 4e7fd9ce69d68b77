"""How a run is timed, told its cutoff and stopped at it."""

import signal
import subprocess
import sys
import time

import psutil
import pytest
from timed import SECONDS, study

from tuning.execution.trial_run import try_baseline
from tuning.study.planning import plan_of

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
