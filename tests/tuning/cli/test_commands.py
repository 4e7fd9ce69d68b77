"""The commands that start no Ray."""

import json
import socket
import subprocess
import sys

import pytest
from commands import spawned, swarmtune
from studies import RECORDS

import solvers

INSTANCE = "mkp-5x100-0.25-1"
STORED = RECORDS / "format-1/study.toml"


@pytest.mark.parametrize(
    ("words", "absent"),
    [
        (["--help"], {"ray", "mlflow", "optuna", "numba", "numpy", "pandas"}),
        (["run", "--help"], {"ray", "mlflow", "optuna", "numba", "numpy", "pandas"}),
        (["check", "quickstart"], {"ray", "mlflow", "matplotlib"}),
        (["export", STORED.parent], {"ray", "mlflow", "matplotlib", "numba", "scipy.optimize"}),
        (["solve", "bfoa", INSTANCE], {"ray", "mlflow", "optuna", "pandas"}),
    ],
)
def test_a_command_imports_only_what_it_needs(words, absent):
    log = spawned(*words, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported and not imported & absent


def test_a_worker_imports_neither_ray_nor_optuna_nor_mlflow():
    code = (
        "import sys, tuning.execution.worker; print({'ray', 'optuna', 'mlflow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_solve_prints_runs_that_python_repeats(tmp_path):
    (tmp_path / "p.json").write_text('{"N": 10, "S": 9}')
    words = ["--params", tmp_path / "p.json", "--set", "S=2", "--set", "repair=ro2", "--seed", 5]
    done = swarmtune(
        "solve", "bfoa", INSTANCE, *words, "--runs", 2, "--evaluations", "1e3", "--json"
    )
    document = json.loads(done.stdout)
    assert [document["params"][name] for name in ("N", "S", "repair")] == [10, 2, "ro2"]
    for seed, printed in zip((5, 6), document["runs"], strict=True):
        run = solvers.solve("bfoa", INSTANCE, document["params"], seed=seed, evaluations=1000)
        expected = {"seed": seed, "value": run.value, "evaluations": 1000, "selected": run.selected}
        assert printed == expected | {"seconds": printed["seconds"]}


def test_solve_warns_of_a_parameter_without_effect():
    done = swarmtune("solve", "bfoa", INSTANCE, "--set", "alpha=0.5", "--runs", 2, "--target", 1)
    assert "alpha has no effect" in done.stderr and "over 2 runs" in done.stdout


def test_check_prints_the_plan_and_starts_nothing(tmp_path):
    assert "4 to 200, whole, log" in swarmtune("check", "quickstart", cwd=tmp_path).stdout
    assert "array=L4" in swarmtune("check", STORED, cwd=tmp_path).stdout
    done = swarmtune("check", "quickstart", "--runs", 900, "--json", cwd=tmp_path)
    document = json.loads(done.stdout)
    assert document["parameters"]["L"] == {"low": 1, "high": 10, "log": False, "whole": True}
    assert document["parameters"]["start"] == {"levels": ["random", "greedy"]}
    assert document["runs"]["tune"] == 900
    assert not list(tmp_path.iterdir())


def test_listings():
    assert "complement" in swarmtune("solvers").stdout
    assert (
        json.loads(swarmtune("solvers", "--json").stdout)["bfoa"]["parameters"]["N"]["default"]
        == 40
    )
    assert "bfoa-l16" in swarmtune("studies").stdout
    assert len(swarmtune("instances", "list", "gk").stdout.splitlines()) == 12


def test_a_generated_file_is_the_instance_of_its_name_and_overwrites_nothing(tmp_path):
    swarmtune("instances", "generate", "--out", "a.txt", cwd=tmp_path)
    from_file, by_name = (
        json.loads(swarmtune("instances", "show", name, "--json", cwd=tmp_path).stdout)
        for name in ("a.txt", INSTANCE)
    )
    assert from_file == by_name | {"name": "a.txt", "layout": "orlib"}
    assert (from_file["problem"], from_file["n"], from_file["m"]) == ("mkp", 100, 5)
    swarmtune("instances", "generate", "--out", "a.txt", cwd=tmp_path, status=2)


def test_show_credits_a_best_known_value(data):
    assert "Drake" in swarmtune("instances", "show", "gk06").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "bfao", INSTANCE], "Did you mean 'bfoa'"),
        (["solve", "bfoa", INSTANCE, "--set", "N"], "NAME=VALUE"),
        (["solve", "bfoa", INSTANCE, "--set", "N=many"], "N must be a whole number"),
        (["solve", "bfoa", INSTANCE, "--runs", "0"], "--runs must be"),
        (["solve", "bfoa", INSTANCE, "--target", "high"], "target must be"),
        (["solve", "bfoa", INSTANCE, "--params", "none.json"], "none.json: cannot read it"),
        (["solve", "bfoa", INSTANCE, "--params", "other.json"], "for 'bmfoa', not 'bfoa'"),
        (["solve", "bfoa", "other.json"], "other.json: expected profits, weights"),
        (["solve", "bfoa", INSTANCE, "--preset", "tunde"], "Did you mean 'tuned'"),
        (["run", "--runs", "0"], "runs"),
        (["run", "quickstrat"], "Did you mean 'quickstart'"),
        (["run", "--workers", "0"], "workers must be"),
        (["run", "--seed", "-1"], "seed should be"),
        (["run", "--address", "nonsense"], "HOST:PORT"),
        (["run", "--local", "--address", "auto"], "either --local or --address"),
        (["run", "--tracking-uri", "./mlruns"], "sqlite:///"),
        (["run", "--out", "other.json"], "cannot write to"),
        (["results", "nowhere"], "not a study's folder"),
        (["export", "nowhere", "--format", "jsno"], "Did you mean 'json'"),
        (["ui"], "has no mlflow.db"),
        (["instances", "fetch", "mknapbc1"], "Did you mean 'mknap"),
        (["instances", "show", "\x1b[2J"], r"\x1b[2J"),
    ],
    ids=str,
)
def test_bad_input_gets_one_short_message_and_status_2(tmp_path, words, message):
    (tmp_path / "other.json").write_text('{"solver": "bmfoa", "params": {}}')
    done = swarmtune(*words, cwd=tmp_path, status=2)
    assert message in done.stderr and done.stderr.count("\n") == 1 and "\x1b" not in done.stderr
    assert done.stdout == "" and [path.name for path in tmp_path.iterdir()] == ["other.json"]


def test_a_port_that_is_taken_or_has_no_cluster_is_refused(tmp_path):
    (tmp_path / "mlflow.db").touch()
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        assert "--port" in swarmtune("ui", tmp_path, "--port", port, status=2).stderr
    refused = swarmtune("run", "--address", f"127.0.0.1:{port}", cwd=tmp_path, status=2)
    assert "no Ray cluster answers" in refused.stderr


@pytest.mark.parametrize("content", ["", "not a database, but long enough to be read as one"])
def test_the_ui_leaves_a_file_that_is_no_store_as_it_is(tmp_path, content):
    (tmp_path / "mlflow.db").write_text(content)
    assert "is no MLflow store" in swarmtune("ui", tmp_path, status=2).stderr
    assert (tmp_path / "mlflow.db").read_text() == content
