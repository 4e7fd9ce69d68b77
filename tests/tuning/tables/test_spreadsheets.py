"""`analyze` and `design`."""

import csv
import io
import itertools
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import swarmtune
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from studies import ROOT

import tuning
from tuning import InputError, TaguchiSampler
from tuning.tables.spreadsheet import read_experiments

PUBLISHED = ROOT / "experiments/published"
ROWS = [
    [*levels, round(10 + 2 * levels[0] + levels[2] + k % 4 / 3, 2), 11 + 2 * levels[0] + k % 2 / 4]
    for k, levels in enumerate(itertools.product([1, 2, 3], ["lo", "hé"], [0.5, 1.25]))
]
HEADER = ["A", "B", "C", "y1", "y2"]


def written(file, rows, delimiter=",", encoding="utf-8"):
    with file.open("w", newline="", encoding=encoding) as stream:
        csv.writer(stream, delimiter=delimiter).writerows(rows)
    return file


def analyze(file, **changes):
    options = {"factors": HEADER[:3], "response": HEADER[3:], "goal": "larger"}
    return tuning.analyze(file, **options | changes)


def papers_table(name, folder):
    """Writes the paper's rows, as we quote them for `swarmtune published`."""
    quoted = pd.read_csv(PUBLISHED / f"{name}.csv")
    levels = pd.DataFrame(
        dict(setting.split("=") for setting in row.split()) for row in quoted["params"]
    )
    levels.assign(y=quoted["paper"]).to_csv(folder / "table.csv", index=False)
    return folder / "table.csv", "--factors", ",".join(levels), "--response", "y"


def test_the_papers_table_3(tmp_path):
    words = ["analyze", *papers_table("bfoa-l16", tmp_path), "--goal", "larger"]
    analysis = json.loads(swarmtune(*words, "--json", "--plot", tmp_path / "e.pdf").stdout)
    factors = analysis["factors"].values()
    expected = [7647.21, 7649.28, 7650.48, 7650.36]
    assert analysis["factors"]["N"]["response"] == pytest.approx(expected, abs=0.011)
    assert [factor["delta"] for factor in factors] == pytest.approx(
        [3.27, 1.99, 14.00, 1.67], abs=0.011
    )
    assert [factor["rank"] for factor in factors] == [2, 3, 1, 4] and not analysis["warnings"]
    assert (tmp_path / "e.pdf").read_bytes().startswith(b"%PDF")
    shown = swarmtune(*words).stdout
    assert "signal-to-noise" in shown and "Best levels: N=" in shown


def test_a_value_far_out_of_line_gets_a_warning(tmp_path):
    said = swarmtune("analyze", *papers_table("bmfoa-l16", tmp_path), "--goal", "larger").stderr
    assert "row 13 (line 14) is far out of line" in said


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(0, 3))
def test_anova_and_prediction_are_those_of_statsmodels(tmp_path_factory, seed, lost):
    chance = np.random.default_rng(seed)
    levels = {"a": [1, 2], **dict.fromkeys("bcd", (1, 2, 3))}
    table = pd.DataFrame(TaguchiSampler(levels, array="L18").rows)
    table["y"] = 1e4 + table["b"] + chance.normal(size=len(table))
    table = table.sample(len(table) - lost, random_state=chance)
    file = tmp_path_factory.getbasetemp() / "anova.csv"
    table.to_csv(file, index=False)
    ours = tuning.analyze(file, factors=list("abcd"), response="y", goal="smaller")
    model = ols("y ~ C(a) + C(b) + C(c) + C(d)", table).fit()
    theirs = anova_lm(model, typ=2)[["df", "sum_sq", "F", "PR(>F)"]].to_numpy()
    assert np.allclose(ours.anova[["df", "ss", "F", "p"]][:-1], theirs, equal_nan=True)
    assert ours.predicted["mean"] == pytest.approx(model.predict(pd.DataFrame([ours.best]))[0])
    assert not lost or any("not balanced" in warning for warning in ours.warnings)
    assert ours.predicted["mean"] <= model.fittedvalues.min() + 1e-6


def test_a_lost_poor_row_does_not_make_its_levels_the_best(tmp_path):
    rows = [f"{a},{b},{a + 10 * b}" for a in range(3) for b in range(3)]
    file = tmp_path / "t.csv"
    file.write_text("\n".join(["a,b,y", *rows[1:]]))
    analysis = tuning.analyze(file, factors=["a", "b"], response="y", goal="larger")
    assert analysis.best == {"a": 2, "b": 2} and analysis.responses["mean"]["mean"][0] == 15


@pytest.mark.parametrize(
    ("goal", "ratios", "best"),
    [
        ("larger", [-10 * np.log10(5 / 9), -10 * np.log10((1 / 81 + 1 / 121) / 2)], 2),
        ("smaller", [-10 * np.log10(5), -10 * np.log10(101)], 1),
        ("nominal", [10 * np.log10(4 / 2), 10 * np.log10(100 / 2)], 2),
    ],
)
def test_signal_to_noise_ratios_from_columns_or_from_repeated_rows(tmp_path, goal, ratios, best):
    wide = written(tmp_path / "wide.csv", [["A", "y", "z"], [1, 1, 3], [2, 9, 11]])
    long = written(tmp_path / "long.csv", [["A", "y"], [1, 1], [2, 9], [1, 3], [2, 11]])
    for file, response in ((wide, ["y", "z"]), (long, "y")):
        analysis = analyze(file, factors=["A"], response=response, goal=goal, statistic="sn")
        assert analysis.responses["sn"]["mean"].tolist() == pytest.approx(ratios)
        assert analysis.best == {"A": best}


def test_a_design_can_be_filled_in_and_a_saturated_one_gets_no_p(tmp_path):
    printed = swarmtune("design", "a=1,2,3", "b=x,y,=1+1", "c=-1,0,1", "d=0.1,0.2,0.30").stdout
    header, *rows = csv.reader(io.StringIO(printed))
    assert len(rows) == 9 and header == [*"abcd", "response"] and "'=1+1" in printed
    filled = [[*row[:4], 5 + int(row[0]) + ("=" in row[1]) + k / 50] for k, row in enumerate(rows)]
    words = ["analyze", written(tmp_path / "t.csv", [header, *filled]), "--factors", "a,b,c,d"]
    words += ["--response", "response", "--goal", "larger"]
    factors = json.loads(swarmtune(*words, "--json").stdout)["factors"]
    assert [(factor["df"], factor["p"]) for factor in factors.values()] == [(2, None)] * 4
    assert (factors["a"]["best"], factors["b"]["best"]) == (3, "=1+1")
    assert "saturated" in swarmtune(*words).stdout


def test_tables_as_people_keep_them(tmp_path):
    clean = analyze(written(tmp_path / "clean.csv", [HEADER, *ROWS]))
    titled = [["My experiments"], [], HEADER, *ROWS[:5], [""] * 5, *ROWS[5:], []]
    commas = [[str(cell).replace(".", ",") for cell in row] for row in titled]
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("L12")
    for row in titled:
        sheet.append([None, *row])
    book.save(tmp_path / "book.xlsx")
    for file in (
        tmp_path / "book.xlsx",
        written(tmp_path / "a.csv", commas, ";", "cp1252"),
        written(tmp_path / "b.csv", commas, ",", "utf-8-sig"),
        written(tmp_path / "c.txt", titled, "\t", "utf-16"),
    ):
        analysis = analyze(file)
        assert analysis.responses["sn"].equals(clean.responses["sn"]) and not analysis.warnings
        assert analysis.best == {"A": 3, "B": "hé", "C": 1.25}


@pytest.mark.parametrize(
    ("rows", "changes", "message"),
    [
        (ROWS, {"response": "y3"}, "unknown column 'y3'"),
        (ROWS, {"goal": "large"}, "Did you mean 'larger'"),
        (ROWS[:4], {}, "A is 1 in every row"),
        ([*ROWS, [1, "lo", 0.5, "1o", 3]], {}, r"row 13 \(line 14\): expected a number"),
        ([*ROWS, [1, "lo", 0.5, 1, 5, 3]], {}, "more cells than the heading"),
        ([*ROWS, [1, "lo", 0.5, -1, 3]], {"statistic": "sn"}, "needs responses above 0"),
        ([row[:3] for row in ROWS], {}, "Fill them in"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, changes, message):
    with pytest.raises(InputError, match=message):
        analyze(written(tmp_path / "t.csv", [HEADER, *rows]), **changes)


def read(folder, levels, responses, other=None):
    rows = itertools.zip_longest(levels.split(), responses.split("|"), (other or "").split())
    file = written(folder / "t.csv", [["A", "y", "other"], *rows], ";")
    return read_experiments(file, ["A"], ["y"], None)


@pytest.mark.parametrize(
    ("levels", "responses", "other", "expected", "warning"),
    [
        ("2,000 0,250 1,750", "1|2|3", None, [0.25, 1.75, 2], None),
        ("2,000 1,750", "1|2", "0,5 7", [1.75, 2], None),
        ("2,000 1,750", "1.5|2", None, [1750, 2000], None),
        ("2.000 1.750", "1,5|2", None, [1750, 2000], None),
        ("2,000 1,750", "1|2", None, ["2,000", "1,750"], "comma in 2,000 may mark decimals"),
        ("1.2 1.20 1.3", "1|2|3", None, ["1.2", "1.20", "1.3"], "1.2 and 1.20 are two levels"),
        ("1.2 1.20", "1,250|2,5", None, ["1.2", "1.20"], "not written like the file's other"),
        ("7 007", "1|2", None, ["7", "007"], "7 and 007 are two levels"),
        ("oak ash Oak", "1|2|3", None, ["oak", "ash", "Oak"], "oak and Oak are two levels"),
        ("4 auto 2", "1|2|3", None, ["4", "auto", "2"], None),
        ("1.2.3 1.2", "1|2", None, ["1.2.3", "1.2"], None),
        ("20% 5%", "1|2", None, ["20%", "5%"], None),
    ],
)
def test_levels_are_numbers_only_if_all_are_and_differ(
    tmp_path, levels, responses, other, expected, warning
):
    experiments = read(tmp_path, levels, responses, other)
    assert experiments.levels == {"A": expected}
    if warning:
        [said] = experiments.warnings
        assert warning in said
    else:
        assert not experiments.warnings


@pytest.mark.parametrize(
    ("levels", "responses", "expected"),
    [
        ("a b", "12%|7,5 %", [12, 7.5]),
        ("a b", "$1,200.50|-$3", [1200.5, -3]),
        ("a b", "1e-3 s|2s", [0.001, 2]),
        ("0,5 1", "1,250|3", [1.25, 3]),
    ],
)
def test_responses_share_a_unit_and_the_files_notation(tmp_path, levels, responses, expected):
    assert read(tmp_path, levels, responses).responses.ravel().tolist() == expected


@pytest.mark.parametrize(
    ("levels", "responses", "message"),
    [
        ("a b", "12%|0.5", "row 2 .*a number like '12%', found '0.5'"),
        ("a b", "3 s|900 ms", "one unit"),
        ("1.1 1.10", "1,250|3", "1,250 may mark decimals or thousands"),
    ],
)
def test_responses_that_may_mean_two_things_are_refused(tmp_path, levels, responses, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, levels, responses)


def test_a_workbooks_numbers_do_not_depend_on_its_texts(tmp_path):
    book = openpyxl.Workbook()
    for row in [["A", "y"], ["0,5", 1.125], ["1,5", "2,5"]]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    experiments = read_experiments(tmp_path / "t.xlsx", ["A"], ["y"], None)
    assert experiments.levels == {"A": [0.5, 1.5]} and experiments.responses.tolist() == [
        [1.125],
        [2.5],
    ]
