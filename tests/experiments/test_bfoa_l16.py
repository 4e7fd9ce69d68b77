import json

import pandas as pd
import pytest
from commands import swarmtune

import instances
import solvers
import tuning
from experiments.baseline import Baseline
from experiments.l16 import FACTORS, PUBLISHED


def test_the_papers_experiment_is_reproduced_and_its_export_works(data, tmp_path):
    swarmtune("run", "bfoa-l16", "--out", tmp_path)
    result = tuning.Result(tmp_path / "bfoa-l16")
    runs = result.runs.query("phase == 'tune'").rename(columns=lambda c: c.removeprefix("params."))
    rows = runs.groupby(FACTORS)["value"].agg(["mean", "size"]).reset_index()
    both = rows.astype({"b": int}).merge(pd.read_csv(PUBLISHED))
    assert both["size"].tolist() == [50] * 16 and set(runs["evaluations"]) == {100_000}
    assert ((both["mean"] - both["mean_profit"]) ** 2).mean() ** 0.5 <= 6.5
    assert set(result.response.query("rank == 1")["factor"]) == {"L"}

    (tmp_path / "p.json").write_text(swarmtune("export", tmp_path / "bfoa-l16").stdout)
    solved = swarmtune(
        "solve", "bfoa", "gk06", "--runs", 30, "--params", tmp_path / "p.json", "--json"
    )
    assert sum(run["value"] for run in json.loads(solved.stdout)["runs"]) / 30 >= 7652


@pytest.mark.parametrize("repair", ["ro1", "ro2"])
def test_the_c_baseline_finds_values_like_ours(program, tmp_path, repair):
    program("cc")
    knapsack, runs = instances.load("mkp-1x300-0.5-1"), 300  # one constraint: no tie in the ranking
    theirs = Baseline(tmp_path).run("bfoa", knapsack, runs, 800, repair=int(repair == "ro2"))
    params = {"repair": repair}
    ours = [
        solvers.solve("bfoa", knapsack, params, seed=k, evaluations=800).value for k in range(runs)
    ]
    assert sum(ours) / runs == pytest.approx(theirs.mean, abs=5 * theirs.deviation / runs**0.5)
