"""`swarmtune tune`, which needs no study file."""

import tomllib

import pytest
from clusters import cluster
from commands import RECORD_ONLY, spawned, swarmtune
from models import write_model, write_toy

from tuning import Result

TOY = "toy_profile.py:Toy"
pytestmark = pytest.mark.usefixtures("record_only")


def printed(*words, cwd):
    text = swarmtune("tune", *words, "--print", cwd=cwd).stdout
    (cwd / "printed.toml").write_text(text)
    return tomllib.loads(text)


@pytest.mark.parametrize(("count", "held_out"), [(1, 0), (9, 0), (10, 6), (30, 10)])
def test_it_holds_out_test_instances_where_there_are_enough(tmp_path, count, held_out):
    names = [f"models/{number} [x].toy" for number in range(count)]
    write_toy(tmp_path, **dict.fromkeys(names, 1))
    instances = printed(TOY, "models", cwd=tmp_path)["instances"]
    test = instances.get("test", [])
    assert len(test) == held_out and sorted(instances["train"] + test) == sorted(names)
    assert not (tmp_path / "results").exists()


def test_the_users_test_instances_and_options_are_taken_and_the_study_is_valid(tmp_path):
    write_toy(tmp_path, **{f"{name}.toy": 1 for name in "abc"})
    words = ["--test", "b.toy", "--set", "guess=False", "--set", "slack=1e-2", "--name", "mine"]
    study = printed(TOY, "a.toy", "b.toy", "c.toy", *words, cwd=tmp_path)
    assert study["instances"] == {"train": ["a.toy", "c.toy"], "test": ["b.toy"]}
    assert study["parameters"] == {"guess": False, "slack": 0.01} and study["name"] == "mine"
    assert "mine is a valid study of toy" in swarmtune("check", "printed.toml", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("size", "least", "most"), [(0.001, 1, 1), (2, 9, 11), (30, 80, 80), (10_000, 12, 12)]
)
def test_the_cutoff_follows_the_defaults_and_the_wall_time(tmp_path, size, least, most):
    write_toy(tmp_path, a=size)
    study = printed(TOY, "a", "--workers", "2", cwd=tmp_path)
    assert least <= study["limits"]["cutoff"] <= most


def test_a_built_in_solver_is_tuned_around_what_is_set(tmp_path):
    study = printed("bfoa", "mkp-3x20-0.5-1", "--set", "N=20", "--wall", "9", cwd=tmp_path)
    assert study["parameters"]["N"] == 20 and "high" in study["parameters"]["L"]
    assert "limits" not in study and study["strategy"] == {"wall": 9}


@pytest.mark.parametrize("setting", ["transfer=s1", "discretization=complement", "N=10"])
def test_what_a_setting_makes_inactive_is_not_tuned(tmp_path, setting):
    name, _, value = setting.partition("=")
    study = printed("bffsa", "scp-20x50-0.2-1", "--set", setting, cwd=tmp_path)
    assert str(study["parameters"][name]) == value


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--set", "cuts"], 2, "--set takes NAME=VALUE"),
        (["--set", "slack=inf"], 2, "--set takes NAME=VALUE"),
        (["--wall", "0"], 2, "--wall takes a number of seconds"),
        (["--test", "a"], 2, "Leave some to tune on"),
        (["--require", "best"], 2, "Invalid value for '--require'"),
        (["--set", "mode=broken"], 1, "the defaults fail on a: RuntimeError: no licence"),
    ],
)
def test_a_mistake_leaves_nothing_behind(tmp_path, words, status, message):
    write_toy(tmp_path, a=1)
    assert message in swarmtune("tune", TOY, "a", *words, cwd=tmp_path, status=status).stderr
    assert not (tmp_path / "results").exists()


def test_from_a_model_to_an_options_file_and_the_same_command_again(tmp_path):
    model = write_model("highs", tmp_path)
    words = ["tune", "highs", model.name, "--wall", "6", "--local"]
    first = swarmtune(*words, cwd=tmp_path)
    assert "The cutoff is" in first.stderr and "permuted its model's rows" in first.stdout
    runs = len(Result(tmp_path / "results/highs").runs)
    again = swarmtune(*words, cwd=tmp_path)
    assert "first run" not in again.stderr and "no run is repeated" in again.stderr
    assert len(Result(tmp_path / "results/highs").runs) == runs
    native = swarmtune("export", "results/highs", "--format", "native", cwd=tmp_path).stdout
    assert native.startswith("# For highs 1.") and "\nthreads = 1\n" in native


@pytest.mark.usefixtures("only_loopback")
@pytest.mark.slow
def test_on_a_cluster_a_node_with_another_version_of_the_solver_is_left_out(tmp_path):
    write_toy(tmp_path, a=0.1)
    with cluster() as ray:
        ray.join(1)
        words = ["tune", TOY, "a", "--wall", "25", "--address", ray.address, "--require", "better"]
        env = ray.env | RECORD_ONLY
        said = spawned(*words, cwd=tmp_path, env=env | {"TOY_VERSION": "2.0"}, status=2).stderr
        assert "it has toy 1.0, and the study 2.0" in said
        spawned(*words, cwd=tmp_path, env=env)
    assert Result(tmp_path / "results/toy_profile").params["cuts"] == 0
