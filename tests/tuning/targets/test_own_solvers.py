"""One run of a user's function or command, in a real runner process."""

import json
import sys
import textwrap

import psutil
import pytest
from commands import is_alive, swarmtune, wait_until
from hypothesis import given
from hypothesis import strategies as st

from tuning import InputError, Study
from tuning.execution.trial_run import try_baseline
from tuning.study.planning import plan_of
from tuning.targets.command.template import fill

X = {"x": {"low": 0.0, "high": 4.0}}


def plan(folder, solver, parameters=X, instances=("a",), **more):
    given = {"solver": solver, "parameters": parameters, "instances": list(instances)}
    return plan_of(Study(name="own", folder=folder, strategy={"runs": 50}, **given, **more))


def script(folder, name, text):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(textwrap.dedent(text).lstrip())
    (folder / name).chmod(0o755)


def tried(plan):
    """Gives the outcome of one run of the baseline."""
    run, _ = try_baseline(plan)
    return run.outcome


def shell_plan(folder, body, **more):
    script(folder, "solver", f"#!/bin/sh\n{body}\n")
    return plan(folder, {"command": ["./solver", "{x}"]}, **more)


def shell(folder, body, **more):
    return tried(shell_plan(folder, body, **more))


def function(folder, body, **more):
    script(folder, "mine.py", f"import os, sys\ndef solve(params, instance, seed):\n    {body}\n")
    return tried(plan(folder, {"function": "mine.py:solve"}, **more))


def test_a_value_stays_one_argument_and_an_inactive_parameter_drops_its_switch(tmp_path):
    script(
        tmp_path, "echo.py", "import json, sys; json.dump(sys.argv[1:], open('got', 'w')); print(1)"
    )
    (tmp_path / "my file.txt").touch()
    odd = """a b 'c' "d" $(touch hit); `touch hit` {seed} * \\"""
    words = ["--in", "{instance}", "--seed={seed}", "--kind", "{kind}", "--sp.rate", "{sp.rate}"]
    words += ["--off", "{off}", "-o{off}", ["--use", "it", "{off}"], "--verbose", "{{x}}"]
    parameters = {
        "kind": [odd, "b"],
        "sp.rate": {"low": 1e-7, "high": 1.0, "default": 1e-6},
        "off": {"levels": [1, 2], "when": "kind == 'b'"},
    }
    solver = {"command": [sys.executable, "echo.py", *words]}
    run, _ = try_baseline(plan(tmp_path, solver, parameters, ["my file.txt"]))
    assert json.loads((tmp_path / "got").read_text()) == [
        *("--in", str(tmp_path / "my file.txt"), f"--seed={run.seed}", "--kind", odd),
        *("--sp.rate", "0.000001", "--verbose", "{x}"),
    ]
    assert 0 <= run.seed < 2**31 and not (tmp_path / "hit").exists()


@given(st.text())
def test_any_text_is_passed_on_as_it_is(text):
    assert fill(["p", "{a}", "-k={a}"], {"a": text}) == ["p", text, f"-k={text}"]


@pytest.mark.parametrize(
    ("make", "body", "message"),
    [
        (shell, "echo 5; echo out of luck >&2; exit 3", "exited with status 3: out of luck"),
        (shell, "echo hm >&2; echo done", "no number on its last line, 'done': hm"),
        (shell, "echo inf", "gave inf"),
        (shell, "kill -SEGV $$", "died of signal 11"),
        (function, "return 1 / 0", "ZeroDivisionError: division by zero (in mine.py, line 3)"),
        (function, "open('none')", "FileNotFoundError"),
        (function, "return float('nan')", "gave nan"),
        (function, "pass", "gave None, which is no number"),
        (function, "sys.exit(4)", "SystemExit: 4"),
        (function, "os._exit(4)", "exited with status 4"),
    ],
)
def test_a_failed_run_says_why(tmp_path, make, body, message):
    outcome = make(tmp_path, body)
    assert (outcome.status, outcome.value) == ("failed", None) and message in outcome.message


def test_output_is_bounded_and_its_end_is_kept(tmp_path):
    flood = "yes noise | head -c 50000000"
    run, shown = try_baseline(shell_plan(tmp_path, f"{flood}; {flood} >&2; echo; echo 8"))
    assert run.outcome.value == 8 and len(shown) < 5000
    message = shell(tmp_path, f"{flood} >&2; echo the cause >&2; exit 1").message
    assert message.endswith("the cause") and len(message) <= 2000


def test_a_timeout_kills_the_children_too(tmp_path):
    body = "sleep 900 & echo $! > pids; setsid sleep 900 & echo $! >> pids; trap '' TERM; wait"
    assert shell(tmp_path, body, limits={"timeout": 2}).status == "timeout"
    first, second = map(int, (tmp_path / "pids").read_text().split())
    wait_until(
        lambda: not any(p.pid in (first, second) and is_alive(p) for p in psutil.process_iter()),
        "the children to end",
    )


def test_a_child_in_the_background_does_not_hold_up_the_run(tmp_path):
    assert shell(tmp_path, "sleep 900 & echo 3").value == 3


def test_a_function_imports_the_users_namesakes_of_our_packages(tmp_path):
    script(tmp_path, "instances/__init__.py", "SIZE = 10")
    script(tmp_path, "tuning.py", "STEP = 100")
    code = """
        import instances
        def solve(params, instance, seed):
            import tuning
            return instances.SIZE + tuning.STEP + params["x"] + len(instance)
    """
    script(tmp_path, "solvers.py", code)
    assert tried(plan(tmp_path, {"function": "solvers.py:solve"})).value == 113


def test_a_function_can_call_our_solvers(tmp_path):
    body = "import solvers; return solvers.solve('bfoa', instance, seed=seed, evaluations=99).value"
    assert function(tmp_path, body, instances=["mkp-3x20-0.5-1"]).value > 0


def test_the_files_that_travel(tmp_path):
    script(tmp_path, "run.sh", '#!/bin/sh\n# see notes.txt\npython3 "$(dirname "$0")/src/a.py" $1')
    script(tmp_path, "src/a.py", "import json, b\nfrom lib.c import d\nopen('table.csv')")
    for name in ("src/b.py", "src/lib/c.py", "src/unused.py", "notes.txt", "table.csv", "e.bin"):
        script(tmp_path, name, "")
    files = plan(tmp_path, {"command": "./run.sh {x}", "files": "*.bin"}).target.files
    assert set(files) == {*("run.sh", "src/a.py", "src/b.py", "src/lib/c.py", "table.csv", "e.bin")}


def test_the_baseline_is_the_default_or_the_middle_or_the_first_level(tmp_path):
    parameters = {
        "a": {"low": 1.0, "high": 100.0, "log": True},
        "b": {"low": 2, "high": 8},
        "c": ["p", "q"],
        "d": {"levels": [1, 2], "default": 5},
        "e": True,
    }
    identity = plan(tmp_path, lambda *_: 0, parameters).identity()
    assert identity["baseline"] == {"a": 10, "b": 5, "c": "p", "d": 5, "e": True}
    assert identity["assumed"] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ({}, "give either function"),
        ({"function": "mine.py"}, "FILE.py:FUNCTION"),
        ({"function": "mien.py:solve"}, "Did you mean 'mine.py'"),
        ({"function": "mine.py:solv"}, "Did you mean 'solve'"),
        ({"function": "mine.py:two"}, "two takes 2 arguments"),
        ({"function": "mine.py:solve", "direction": "min"}, "minimize"),
        ({"function": "mine.py:solve", "files": "*.dat"}, "matches no file"),
        ({"command": ["./none", "{x}"]}, "there is no program"),
        ({"command": ["./mine.py", "{x}"]}, r"chmod \+x"),
        ({"command": ["mine.py", "{x}"]}, r"Write \./mine\.py"),
        ({"command": ["echo"]}, "x never reaches it"),
        ({"command": ["echo", "{x}", "{sed}"]}, "Did you mean 'seed'"),
        ({"command": "echo {x} | tail"}, "no shell runs it"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(tmp_path, solver, message):
    (tmp_path / "mine.py").write_text("def solve(a, b, c): ...\ndef two(a, b): ...\n1 / 0")
    with pytest.raises(InputError, match=message):
        plan(tmp_path, solver)


def test_check_try_shows_the_command_its_output_and_the_value(tmp_path):
    text = (
        'instances = ["a b"]\nparameters.x = [1, 2]\nsolver.command = ["./s", "{x}", "{instance}"]'
    )
    (tmp_path / "s.toml").write_text(f"strategy.runs = 20\n{text}")
    script(tmp_path, "s", "#!/bin/sh\necho warming up >&2\necho cost 1$1")
    shown = swarmtune("check", "s.toml", "--try", cwd=tmp_path).stdout
    assert "$ ./s 1 'a b'\nwarming up\ncost 11\nValue: 11 " in shown
    script(tmp_path, "s", "#!/bin/sh\nexit 7")
    assert "status 7" in swarmtune("check", "s.toml", "--try", cwd=tmp_path, status=1).stderr
    assert not (tmp_path / "results").exists()
