"""Scaling a study down, and its figures beside published ones."""

import pytest
from commands import swarmtune
from studies import plan, study

import instances
from tuning import InputError, Result
from tuning.analysis.published import beside_published
from tuning.analysis.snapshot import Snapshot
from tuning.study.planning import plan_of

A = "scp-60x200-0.05-1"
B = "scp-60x200-0.05-2"
STUDY = f"""
name = "paper"
solver = "bffsa"
published = "table.csv"
instances = ["{A}", "{B}", "scp-9x9-0.5-1"]
limits = {{ evaluations = 30 }}
parameters = {{ start = ["random", "greedy"] }}
strategy = {{ kind = "grid", replicates = 1000 }}
"""
MEASURES = ["mean", "std", "best", "min_dev", "ave_dev", "var_dev", "success_rate", "lp_gap"]


def test_a_scaled_study_beside_its_table(tmp_path, record_only):
    rows = [f"{A},start=random,{measure},9000,1,2" for measure in MEASURES]
    rows += [f"scp-60*,,{m},,1," for m in ("optima", "optima_of_any", "best_configuration")]
    header = "instances,params,measure,reference,paper,rival"
    (tmp_path / "table.csv").write_text("\n".join([header, *rows, "scp-9*,,mean,,1,"]))
    (tmp_path / "s.toml").write_text(STUDY)
    done = swarmtune(
        "run", "s.toml", "--only", "scp-60*", "--replicates", 6, "--local", cwd=tmp_path
    )
    folder = tmp_path / "results/paper-only-scp-60_-r6"
    assert "swarmtune published results/paper-only" in done.stdout

    result = Result(folder)
    tune = result.runs.query("stage == 'tune'")
    assert len(tune) == 2 * 2 * 6 and tune["gap"].min() > -1e-9
    best = tune.groupby("params.start")["gap"].mean().idxmin()
    assert result.params["start"] == best

    values = tune.query("instance == @A and `params.start` == 'random'")["value"]
    dev = 100 * (values - 9000) / 9000
    bound = instances.load(A).lp_bound
    optima = 1 + (tune.query("instance == @B")["gap"].min() < 1e-9)  # every run beats 9000 on A
    table = beside_published(Snapshot(folder))
    assert table["ours"][:-1].tolist() == pytest.approx(
        [
            *(values.mean(), values.std(), values.min(), dev.min(), dev.mean(), dev.var(), 100),
            *(100 * (values.min() - bound) / bound, optima, optima),
        ]
    )
    assert table["instances x runs"].tolist() == ["1 x 6"] * 8 + ["2 x 6"] * 3
    printed = swarmtune("published", cwd=tmp_path).stdout
    assert "rival" in printed and "no runs for 1 of the table's rows" in printed


def test_a_pattern_that_keeps_nothing_is_refused():
    with pytest.raises(InputError, match="matches no training instance"):
        plan_of(study().scaled(only=["gk*"]))


def test_a_solver_is_refused_the_other_problem_before_anything_starts():
    with pytest.raises(InputError, match=f"bfoa solves .* {A} is a set covering problem"):
        plan(instances=[A])


@pytest.mark.parametrize(
    "text", ["Instances; Measure;paper;\n;;;\na; mean;1;", "instances\tmeasure\tpaper\na\tmean\t1"]
)
def test_a_table_from_a_spreadsheet(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, "utf-16")
    expected = [{"instances": "a", "measure": "mean", "paper": "1"}]
    assert plan(published="t.csv", folder=tmp_path).published == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,measure,paper", "first line must name"),
        (
            "instances,measure,paper\na,maen,1",
            "line 2: unknown measure 'maen'. Did you mean 'mean'",
        ),
        ("instances,measure,paper\na,mean,1,2", "line 2: it has more cells"),
        ("instances,measure,paper,reference\na,mean,1,x", "line 2: expected a number"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        plan(published="t.csv", folder=tmp_path)
