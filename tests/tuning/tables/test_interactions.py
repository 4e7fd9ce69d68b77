"""Interactions, outer arrays, pooling and the predicted optimum: in tables and in studies."""

import csv
import io
import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from commands import swarmtune
from hypothesis import example, given, settings
from hypothesis import strategies as st
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from studies import run_quickly

import tuning
from tuning import TaguchiSampler
from tuning.study.planning import plan_of

# Montgomery, Design and Analysis of Experiments: the filtration rates of example 6.2, in standard
# order, and the effects that follow from them there.
RATES = [45, 71, 48, 65, 68, 60, 80, 65, 43, 100, 45, 104, 75, 86, 70, 96]
EFFECTS = {"A": 21.625, "B": 3.125, "C": 9.875, "D": 14.625, "A:C": -18.125, "A:D": 16.625}


@pytest.fixture
def filtration(tmp_path):
    levels = [row[::-1] for row in itertools.product((-1, 1), repeat=4)]
    table = pd.DataFrame(levels, columns=list("ABCD")).assign(y=RATES)
    table.to_csv(tmp_path / "rates.csv", index=False)
    return tmp_path / "rates.csv", "--factors", "A,B,C,D", "--response", "y", "--goal", "larger"


def test_montgomerys_filtration_rates(filtration, tmp_path):
    words = ["analyze", *filtration, "--interactions", "A:C,A:D", "--pool", "B"]
    analysis = json.loads(swarmtune(*words, "--json", "--plot", tmp_path / "p.svg").stdout)
    effects = analysis["factors"] | analysis["interactions"]
    assert {k: effect_row["ss"] for k, effect_row in effects.items()} == pytest.approx(
        {name: 4 * effect**2 for name, effect in EFFECTS.items()}
    )
    assert (
        analysis["error"]["df"] == 10 and analysis["pooled"] == ["B"] and effects["B"]["p"] is None
    )
    assert [effects[name]["best"] for name in "ACD"] == [1, -1, 1]  # alone, C is better high
    assert analysis["predicted"]["mean"] == pytest.approx(100.625)
    assert "A:C" in (tmp_path / "p.svg").read_text()
    shown = swarmtune(*words).stdout
    assert "B (pooled)" in shown and "Interaction A:D" in shown and "95% interval 94.5978" in shown


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(0, 1), st.booleans())
@example(seed=86858, lost=1, pools=True)  # a fit with the pooled factor has other best levels
def test_anova_and_intervals_are_those_of_statsmodels(tmp_path_factory, seed, lost, pools):
    chance = np.random.default_rng(seed)
    pairs = ["a:b", "a:c"]
    table = pd.DataFrame(TaguchiSampler(dict.fromkeys("abcd", (1, 2, 3)), interactions=pairs).rows)
    table["y"] = 1e4 + (table["a"] - table["b"]) ** 2 + chance.normal(size=len(table))
    table = table.sample(len(table) - lost, random_state=chance)
    file = tmp_path_factory.getbasetemp() / "pairs.csv"
    table.to_csv(file, index=False)
    pooled = []
    formula = "y ~ C(a) * C(b) + C(c)"
    if pools:
        pooled = ["d", "c:a"]
    else:
        formula += " + C(d) + C(a):C(c)"
    options = {"interactions": pairs, "pool": pooled}
    ours = tuning.analyze(file, factors=list("abcd"), response="y", goal="smaller", **options)
    model = ols(formula, table).fit()
    theirs = anova_lm(model, typ=2).rename(lambda name: name.replace("C(", "").replace(")", ""))
    rows = ours.anova.set_index("source").rename({"error": "Residual"}).loc[theirs.index]
    expected = theirs[["df", "sum_sq", "F", "PR(>F)"]]
    assert np.allclose(rows[["df", "ss", "F", "p"]], expected, equal_nan=True)
    at = model.get_prediction(pd.DataFrame([ours.best])).summary_frame().iloc[0]
    assert [*ours.interval["mean"], *ours.confirmation_interval["mean"]] == pytest.approx(
        at[["mean_ci_lower", "mean_ci_upper", "obs_ci_lower", "obs_ci_upper"]].tolist(), abs=1e-6
    )
    everywhere = pd.DataFrame(itertools.product((1, 2, 3), repeat=4), columns=list("abcd"))
    assert ours.predicted["mean"] == pytest.approx(model.predict(everywhere).min(), abs=1e-6)


def test_a_saturated_design_pools_its_smallest_effects(tmp_path):
    table = pd.DataFrame(TaguchiSampler(dict.fromkeys("abcd", (1, 2, 3))).rows)
    table.assign(y=table @ [5, 0.1, 3, 0.2]).to_csv(tmp_path / "t.csv", index=False)
    options = {"factors": list("abcd"), "response": "y", "goal": "larger"}
    assert tuning.analyze(tmp_path / "t.csv", **options).interval["mean"] is None
    analysis = tuning.analyze(tmp_path / "t.csv", **options, pool="auto")
    assert analysis.pooled == ["b", "d"] and analysis.predicted["mean"] == pytest.approx(24.6)
    assert analysis.anova["p"][0] < 0.001 and analysis.anova["contribution"][
        :-1
    ].sum() == pytest.approx(100)


def test_an_interaction_in_a_factors_column_gets_a_warning(tmp_path):
    rows = [f"{a},{b},{a ^ b},{a + 2 * b + 1}" for a in (0, 1) for b in (0, 1)]
    file = tmp_path / "t.csv"
    file.write_text("\n".join(["a,x:b,c,y", *rows]))
    names = {"factors": ["a", "x:b", "c"], "response": "y", "interactions": ["a:x:b"]}
    analysis = tuning.analyze(file, **names, goal="larger")
    assert "c, a:x:b cannot be told" in analysis.warnings[-1] and analysis.aliases["c"] == {
        "a:x:b": 1
    }


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--interactions", "A:E"], "unknown factor 'E'"),
        (["--interactions", "A:A"], "has two factors"),
        (["--interactions", "A:B:C"], "has two factors"),
        (["--interactions", "A:C", "--pool", "C"], "C cannot be pooled while A:C is not"),
        (["--pool", "A:C"], "unknown effect to pool"),
        (["--pool", "A,B,C,D"], "nothing to test"),
    ],
)
def test_a_wrong_effect_is_named(filtration, words, message):
    assert message in swarmtune("analyze", *filtration, *words, status=2).stderr


def test_a_design_with_an_outer_array_can_be_filled_in_and_analysed(tmp_path):
    words = ["A=1,2", "B=1,2", "C=1,2", "D=1,2", "--interactions", "A:B"]
    words += [f"--noise={name}=0,1" for name in "uvw"]
    done = swarmtune("design", *words)
    assert "A:B" in done.stderr and "C:D" in done.stderr
    header, *rows = csv.reader(io.StringIO(done.stdout))
    assert (len(rows), len(header), header[4]) == (8, 4 + 4, "response [u=0 v=0 w=0]")
    noise = [int(heading.partition("u=")[2][0]) for heading in header[4:]]
    filled = [[*row[:4], *(10 + (u - 0.5) * int(row[2]) for u in noise)] for row in rows]
    file = tmp_path / "t.csv"
    pd.DataFrame(filled, columns=header).to_csv(file, index=False)
    analysis = tuning.analyze(file, factors=list("ABCD"), response="response", goal="nominal")
    assert analysis.best["C"] == 1 and analysis.predicted["sn"] == pytest.approx(10 * np.log10(300))
    assert "expected a new name" in swarmtune("design", "A=1,2", "--noise=A=3,4", status=2).stderr


def test_byrne_and_taguchis_connector(tmp_path):
    """Their pull-off forces, from a printed table: an L9, crossed with three noise factors."""
    forces = """15.6 9.5 16.9 19.9 19.6 19.6 20.0 19.1   15.0 16.2 19.4 19.2 19.7 19.8 24.2 21.9
    16.3 16.7 19.1 15.6 22.6 18.2 23.3 20.4   18.3 17.4 18.9 18.6 21.0 18.9 23.2 24.7
    19.7 18.6 19.4 25.1 25.6 21.4 27.5 25.3   16.2 16.3 20.0 19.8 14.7 19.6 22.5 24.7
    16.4 19.1 18.4 23.6 16.8 18.6 24.3 21.6   14.2 15.6 15.1 16.8 17.8 19.6 23.2 24.2
    16.1 19.9 19.3 17.3 23.1 22.7 22.6 28.6"""
    rows = ["1111", "1222", "1333", "2123", "2231", "2312", "3132", "3213", "3321"]
    table = pd.DataFrame(map(list, rows), columns=list("ABCD"))
    headings = [f"force [noise={k}]" for k in range(8)]
    table[headings] = np.array(forces.split(), float).reshape(9, 8)
    file = tmp_path / "t.csv"
    table.to_csv(file, index=False)
    analysis = tuning.analyze(
        file, factors=list("ABCD"), response="force", goal="larger", statistic="sn"
    )
    ratios = -10 * np.log10((table[headings] ** -2).mean(axis=1))  # by their definition
    expected = [ratios.groupby(table[name]).mean() for name in "ABCD"]
    assert analysis.responses["sn"]["mean"].tolist() == pytest.approx(np.ravel(expected))
    assert analysis.best == {"A": 2, "B": 2, "C": 3, "D": 1}


def solve(params, instance, seed):
    """Alone, x and y are each better at 0."""
    joint = [[4, 5], [9, 1]][params["x"]][params["y"]] + 3 * params["y"] * (1 - params["x"])
    return 10 + joint + params["u"] - params["v"] + params["w"] + seed % 3 / 100


def study(parameters=None, **strategy):
    return tuning.Study(
        name="s",
        solver=solve,
        instances=["a"],
        objectives={"value": {"kind": "mean"}},
        parameters=parameters or {name: [0, 1] for name in "xyuvw"},
        strategy={"kind": "taguchi", "replicates": 2, **strategy},
    )


def test_a_study_takes_the_levels_that_are_best_together_and_reports_them(tmp_path):
    result = run_quickly(study(interactions=[["x", "y"]]), tmp_path)
    assert result.params == {"x": 1, "y": 1, "u": 0, "v": 1, "w": 0}
    assert result.response.query("best")["level"].tolist() == [1, 1, 0, 1, 0]
    page = result.report().read_text()
    assert "is aliased with" in page and "x:y" in page and "predict a mean" in page
    assert (result.folder / "plots/interactions.png").is_file()


def test_a_forbidden_optimum_gives_way_to_the_next_best_combination(tmp_path):
    rule = "x == 1 and y == 1 and u == 0 and v == 1 and w == 0"
    chosen = replace(study(interactions=["x:y"], array="L16"), forbidden=[rule])
    assert solve(run_quickly(chosen, tmp_path).params, "a", 0) == 11


@pytest.mark.usefixtures("record_only")
def test_what_began_before_l54_keeps_its_array(tmp_path):
    wide = {name: [0, 1] for name in "xy"} | {name: [0, 1, 2] for name in "uvwabcdefghijk"}
    del wide["y"][1]
    assert plan_of(study(wide)).strategy.settings.layout.array == "L54"
    assert len(TaguchiSampler({k: v for k, v in wide.items() if k != "y"}).rows) == 64
    run_quickly(study(wide, array="L64"), tmp_path, stop_after=10)
    runs = tuning.run(study(wide), out=tmp_path, local=True).runs
    assert (runs["stage"] == "tune").sum() == 2 * 64
