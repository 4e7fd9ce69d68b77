import json

import pytest
from commands import record_only, swarmtune

import tuning
from experiments.l16 import FACTORS, papers_table


@pytest.mark.slow
def test_the_papers_experiment_is_reproduced_and_its_export_works(data, tmp_path):
    with record_only():
        swarmtune("run", "bfoa-l16", "--out", tmp_path, "--local")
    result = tuning.Result(tmp_path / "bfoa-l16")
    runs = result.runs.query("phase == 'tune'").rename(columns=lambda c: c.removeprefix("params."))
    rows = runs.groupby(FACTORS)["value"].agg(["mean", "size"]).reset_index()
    both = rows.astype({"b": int}).merge(papers_table())
    assert both["size"].tolist() == [50] * 16 and set(runs["evaluations"]) == {100_000}
    assert ((both["mean"] - both["mean_profit"]) ** 2).mean() ** 0.5 <= 6.5
    assert set(result.response.query("rank == 1")["factor"]) == {"L"}

    (tmp_path / "p.json").write_text(swarmtune("export", tmp_path / "bfoa-l16").stdout)
    solved = swarmtune(
        "solve", "bfoa", "gk06", "--runs", 30, "--params", tmp_path / "p.json", "--json"
    )
    assert sum(run["value"] for run in json.loads(solved.stdout)["runs"]) / 30 >= 7652
