import json

import numpy as np
import pytest
from commands import swarmtune
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests
from studies import run_quickly, study

import tuning
from tuning.analysis.comparison import holm

VALUES = {
    "good": [100, 100, 100, 100, 100, 100, 100],
    "fair": [100, 101, 102, 103, 104, 105, 106],
    "poor": [110, 111, 113, 115, 117, 119, 121],
}


def constant(out, name, instances, direction="minimize"):
    solver = {"function": lambda _, k, seed: VALUES[name][int(k) % 7], "direction": direction}
    given = {"parameters": {"x": 1}, "strategy": {"kind": "grid", "replicates": 1}}
    return run_quickly(study(name=name, solver=solver, instances=instances, **given), out).folder


def test_figures_that_can_be_worked_out_by_hand(tmp_path):
    folders = [constant(tmp_path, name, [*range(7), 7 + k]) for k, name in enumerate(VALUES)]
    found = json.loads(swarmtune("compare", *folders, "--json").stdout)
    assert found["gaps"]["fair"] == pytest.approx({str(k): k for k in range(7)})
    ranks = [one["rank"] for one in found["contenders"].values()]
    assert ranks == pytest.approx([7.5 / 7, 13.5 / 7, 3])
    # Six or seven differences of one sign have the chance 2 / 2^6 or 2 / 2^7.
    assert [list(pair.values()) for pair in found["pairs"]] == [
        ["good", "fair", 6, 1, 0, 2 / 64, 6 / 128],
        ["good", "poor", 7, 0, 0, 2 / 128, 6 / 128],
        ["fair", "poor", 7, 0, 0, 2 / 128, 6 / 128],
    ]
    chi = (12 / (7 * 3 * 4) * (7.5**2 + 13.5**2 + 21**2) - 3 * 7 * 4) / (1 - 6 / (7 * 24))
    assert found["friedman_p"] == pytest.approx(np.exp(-chi / 2))
    shown = swarmtune("compare", *folders).stdout
    assert f"Friedman's p: {np.exp(-chi / 2):.4f}" in shown and "0.0469" in shown


def test_two_solvers_and_their_defaults_with_what_makes_that_unfair(tmp_path):
    first = run_quickly(study(name="a", limits={"evaluations": 200}), tmp_path)
    untuned = {"parameters": {}, "strategy": {"kind": "grid", "replicates": 1}}
    second = study(name="b", solver="mhpso", limits={"evaluations": 300}, **untuned)
    found = tuning.compare(first.folder, run_quickly(second, tmp_path).folder, defaults=True)
    assert found.gaps["a"].mean() == pytest.approx(first.confirmation["gap"])
    assert all(part in " ".join(found.warnings) for part in ("limits", "a was tuned", "fewer"))


def test_what_cannot_be_compared(tmp_path):
    good, other = constant(tmp_path, "good", [0]), constant(tmp_path, "fair", [1])
    upward = constant(tmp_path, "poor", [0], "maximize")
    for folder, message in ((other, "no instance in common"), (upward, "some maximize")):
        with pytest.raises(tuning.InputError, match=message):
            tuning.compare(good, folder)


@settings(max_examples=20)  # statsmodels collects garbage in each call
@given(st.lists(st.floats(0, 1), min_size=1, max_size=12))
def test_holms_correction_is_that_of_statsmodels(p):
    assert holm(np.array(p)) == pytest.approx(multipletests(p, method="holm")[1])
