import json

import pytest
from commands import swarmtune

import instances
import solvers
from solvers import registry
from solvers.presets import presets

INSTANCE = "mkp-5x100-0.25-1"


@pytest.mark.parametrize("name", registry.NAMES)
def test_a_preset_is_valid_and_does_not_lean_on_the_defaults(name):
    solver, tuned = registry.get(name), presets(name)["tuned"]
    assert solver.complete(tuned) == tuned != solver.complete(presets(name)["paper"])


def test_given_values_win_over_the_preset_in_python_and_on_the_command_line():
    expected = presets("bfoa")["tuned"] | {"S": 7}
    words = ["--preset", "tuned", "--set", "S=7", "--evaluations", 500, "--json"]
    shown = json.loads(swarmtune("solve", "bfoa", INSTANCE, *words).stdout)
    knapsack = instances.load(INSTANCE)
    run = solvers.solve("bfoa", knapsack, {"S": 7}, preset="tuned", evaluations=500)
    assert shown["params"] == expected and shown["runs"][0]["value"] == run.value
    assert run.value == solvers.solve("bfoa", knapsack, expected, evaluations=500).value
    assert run.value != solvers.solve("bfoa", knapsack, {"S": 7}, evaluations=500).value
