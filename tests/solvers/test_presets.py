import json

import pytest
from commands import swarmtune

import instances
import solvers
from solvers import registry
from solvers.presets import SECONDS, presets, with_its_time
from solvers.solver import Limits
from tuning import Study

INSTANCE = "mkp-5x100-0.25-1"


@pytest.mark.parametrize("preset", ["tuned", "timed-small", "timed-large"])
@pytest.mark.parametrize("name", registry.NAMES)
def test_a_preset_is_valid_does_not_lean_on_the_defaults_and_has_its_study(name, preset):
    solver = registry.get(name)
    tuned = presets(name)[preset]
    assert solver.complete(tuned) == tuned != solver.complete(presets(name)["paper"])
    limits = {"evaluations": 100_000} if preset == "tuned" else {"seconds": SECONDS}
    assert Study.load(f"{name}-{preset}").limits == limits


@pytest.mark.parametrize(
    ("name", "instance", "size"),
    [
        ("mhpso", "mkp-5x350-0.25-1", "small"),
        ("mhpso", "mkp-5x351-0.25-1", "large"),
        ("bffsa", "scp-50x4500-0.1-1", "small"),
        ("bffsa", "scp-50x4501-0.1-1", "large"),
    ],
)
def test_the_timed_preset_goes_by_the_size_of_the_instance(name, instance, size):
    expected = presets(name)[f"timed-{size}"]
    words = ["--preset", "timed", "--evaluations", 10, "--json"]
    assert json.loads(swarmtune("solve", name, instance, *words).stdout)["params"] == expected
    assert solvers.solve(name, instance, preset="timed", evaluations=10).params == expected


def test_a_timed_preset_ends_by_its_own_time_unless_it_has_a_limit():
    assert with_its_time("timed-large", Limits(target=5)) == Limits(seconds=0.25, target=5)
    for limits in Limits(evaluations=7), Limits(seconds=3):
        assert with_its_time("timed", limits) == limits
    assert with_its_time("tuned", Limits()) == with_its_time(None, Limits()) == Limits()
    # Only the clock can end these: the preset has a billion iterations.
    assert solvers.solve("bafsa", INSTANCE, preset="timed").evaluations < 10**9
    [run] = json.loads(swarmtune("solve", "bafsa", INSTANCE, "--preset", "timed", "--json").stdout)[
        "runs"
    ]
    assert run["evaluations"] < 10**9


def test_an_unknown_preset_is_reported_before_the_instance_is_read():
    message = "unknown preset 'timid'. Did you mean 'timed'?"
    with pytest.raises(instances.InputError) as refusal:
        solvers.solve("bfoa", "no-such-file", preset="timid")
    assert str(refusal.value) == message
    assert (
        message in swarmtune("solve", "bfoa", "no-such-file", "--preset", "timid", status=2).stderr
    )


def test_given_values_win_over_the_preset_in_python_and_on_the_command_line():
    expected = presets("bfoa")["tuned"] | {"S": 7}
    words = ["--preset", "tuned", "--set", "S=7", "--evaluations", 500, "--json"]
    shown = json.loads(swarmtune("solve", "bfoa", INSTANCE, *words).stdout)
    knapsack = instances.load(INSTANCE)
    run = solvers.solve("bfoa", knapsack, {"S": 7}, preset="tuned", evaluations=500)
    assert shown["params"] == expected and shown["runs"][0]["value"] == run.value
    assert run.value == solvers.solve("bfoa", knapsack, expected, evaluations=500).value
    assert run.value != solvers.solve("bfoa", knapsack, {"S": 7}, evaluations=500).value
