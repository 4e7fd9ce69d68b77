import html
import random
import re
import shutil
from pathlib import Path

import pytest
from browser import browsing
from commands import swarmtune
from odd import BEST, SCRIPT, odd_study
from studies import RECORDS, run_quickly, study

from tuning import Result

SHORT = {"limits": {"evaluations": 500}, "confirmation": {"replicates": 3}}


def read(result):
    page = result.report().read_text()
    plots = {file.name for file in (result.folder / "plots").glob("*")}
    assert len(plots) == 2 * page.count("<figure>") and len(page) < 5e6
    text = re.sub(r"<[^>]*>", " ", page)
    assert not re.search(r"\b(nan|None|inf)\b", text)
    return html.unescape(text), {name.removesuffix(".pdf") for name in plots if "pdf" in name}


@pytest.mark.parametrize("kind", ["taguchi", "grid"])
def test_a_designs_report(tmp_path, kind):
    parameters = {"N": [2, 20], "transfer": ["s1", "v2"], "discretization": ["standard", "elitist"]}
    chosen = study(parameters=parameters, strategy={"kind": kind, "replicates": 3}, **SHORT)
    result = run_quickly(chosen, tmp_path)
    text, plots = read(result)
    assert plots == {"main-effects", "heat-map", "instances", "convergence"}
    assert all(part in text for part in ("analysis of variance", "each transfer and discret"))
    assert text.index(f"{result.confirmation['gap']:.4f}%") < text.index("What each factor does")
    assert ("saturated" in text) == (kind == "taguchi")


def test_a_searchs_report_finds_what_matters_and_where_it_is_safe(tmp_path):
    def solve(params, instance, seed):
        return 10 + 9 * max(params["x"] - 0.5, 0) + random.Random(seed).random() / 10

    parameters = {name: {"low": 0.0, "high": 1.0, "default": 0.9} for name in "xy"}
    chosen = study(solver=solve, parameters=parameters, strategy={"runs": 120})
    result = run_quickly(chosen, tmp_path)
    text, plots = read(result)
    assert plots == {"progress", "importance", "effects", "instances"}
    share, high = re.search(r"x +\d+% +(\d+)% +[\d.]+ +[\d.]+ to ([\d.]+)", text).groups()
    assert int(share) > 90 and result.params["x"] <= float(high) < 0.65
    low, high = result.confirmation["interval"]
    assert f"95% interval {low:+.4f} to {high:+.4f}" in text and "A search spent 120 runs" in text


@pytest.mark.parametrize("strategy", [{"kind": "taguchi"}, {"kind": "grid"}, {"runs": 100}])
@pytest.mark.parametrize("runs", [0, 1, 45])
def test_an_unfinished_study_has_a_report(tmp_path, strategy, runs):
    text, _ = read(run_quickly(study(strategy=strategy, **SHORT), tmp_path, stop_after=runs))
    assert f"has not finished. After {runs} run" in text and "Methods" not in text


def test_the_record_alone_gives_the_report_also_an_old_one(tmp_path):
    (tmp_path / "s").mkdir()
    shutil.copy(RECORDS / "format-1-search/record.db", tmp_path / "s")
    assert swarmtune("report", "s", cwd=tmp_path).stdout == "s/report.html\n"
    assert "How the search went" in read(Result(tmp_path / "s"))[0]


def test_published_figures_stand_beside_ours(tmp_path):
    (tmp_path / "p.csv").write_text("instances,measure,paper\nmkp-3x20-0.5-1,best,12345\n")
    text, _ = read(run_quickly(study(published="p.csv", folder=tmp_path, **SHORT), tmp_path))
    assert "12345" in text.partition("Beside the published figures")[2]


def test_a_run_that_beats_a_files_optimum_is_named(tmp_path):
    # Greedy takes the first item, and no other fits beside it.
    file = tmp_path / "a.txt"
    file.write_text("3 1 7\n7 5 5\n6 5 5\n10\n")
    text, _ = read(run_quickly(study(instances=[file], **SHORT), tmp_path))
    assert "A run found 10 on" in text and "stated optimum of 7." in text
    assert (
        "found 10, which beats the stated optimum of 7" in swarmtune("solve", "bfoa", file).stderr
    )


def test_in_a_browser_names_stay_text_and_nothing_is_fetched(tmp_path, program):
    result = run_quickly(odd_study(), tmp_path)
    asked = []
    mailed = Path(shutil.copy(result.report(), tmp_path / "mailed.html"))
    with browsing(program) as page:
        page.on("request", lambda request: asked.append(request.url))
        page.goto(mailed.as_uri())
        text = page.inner_text("body")
        assert page.title().startswith("<i>odd") and not page.locator("script, i, b").count()
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 6
    assert BEST["=1+1"] in text and f"ValueError: {SCRIPT}" in text.partition("Failed runs")[2]
    assert [url for url in asked if not url.startswith("data:")] == [mailed.as_uri()]


@pytest.mark.parametrize("command", ["report", "export", "compare", "status", "results", "ui"])
def test_a_missing_or_empty_folder_gets_a_plain_message(tmp_path, command):
    for folder in (tmp_path, tmp_path / "none"):
        assert str(folder) in swarmtune(command, folder, status=2).stderr
    assert not list(tmp_path.iterdir())
