"""What the report says agrees with what the study did, and it explains what seems not to."""

import gc
import random

import pytest
from browser import browsing
from studies import run_quickly

import tuning
from tuning import Study
from tuning.analysis.snapshot import Snapshot
from tuning.report import phrases
from tuning.report.importances import importances
from tuning.report.methods import methods
from tuning.report.parts import Plot
from tuning.report.sections import sections
from tuning.report.text_tables import TextTable

LEVELS = {"levels": [1, 2, 3], "default": 2}
MEAN = {"kind": "mean"}
# The best pair is (1, 1), though each 1 is poor on average.
PAIRS = {1: [0, 6, 6], 2: [6, 3, 2], 3: [6, 5, 3]}


def interacting(params, instance, seed):
    value = 10 + PAIRS[params["x"]][params["y"] - 1] + params["z"] / 10
    return {"value": value, "work": params["z"]}


def with_a_cliff(params, instance, seed):
    """L = 0 ruins a run. Its other values hardly differ, and x brings the gain."""
    loss = 50 if params["L"] == 0 else 0.05 * params["L"]
    return 10 + loss + 3 * (params["x"] - 0.2) ** 2 + random.Random(seed).random() / 10


def design(folder, solver=interacting, kind="taguchi", strategy=(), **changes):
    keys = {
        "parameters": dict.fromkeys("xyz", LEVELS),
        "objectives": {"value": MEAN},
        "strategy": {"kind": kind, "replicates": 2, **dict(strategy)},
        "confirmation": {"replicates": 3},
    }
    study = Study(name="s", solver=solver, instances=["a", "b"], **keys | changes)
    return run_quickly(study, folder, workers=1)


def parts_of(result):
    """Gives the report's paragraphs as one text, its tables by their first cell, and its plots."""
    parts = list(sections(Snapshot(result.folder)))
    text = " ".join(part for part in parts if isinstance(part, str))
    tables = {part.rows[0][0]: part for part in reversed(parts) if isinstance(part, TextTable)}
    return text, tables, {part.name: part for part in parts if isinstance(part, Plot)}


@pytest.fixture(scope="module")
def taguchi(tmp_path_factory):
    return design(tmp_path_factory.mktemp("taguchi"))


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    parameters = {
        "L": {"low": 0, "high": 4, "default": 2},
        "x": {"low": 0.0, "high": 1.0, "step": 0.05, "default": 0.9},
    }
    keys = {"instances": ["a", "b"], "parameters": parameters, "strategy": {"runs": 80}}
    study = Study(name="s", solver=with_a_cliff, **keys)
    result = run_quickly(study, tmp_path_factory.mktemp("search"), workers=1)
    tuning.ablate(result.folder, study=study, replicates=3, local=True, progress=False)
    return tuning.Result(result.folder)


def test_a_runoff_explains_why_the_stars_are_not_recommended(taguchi):
    text, tables, _ = parts_of(taguchi)
    assert taguchi.params == {"x": 1, "y": 1, "z": 1}
    assert "The recommendation has x=1 y=1, and the stars are at x=2 y=3." in text
    assert "met on fresh seeds, in 4 runs each. The runoff went to the best row." in text
    assert tables["best levels"].rows == [
        ["best levels", "x=2 y=3 z=1", "12.1000"],
        ["best row", "x=1 y=1 z=1", "10.1000"],
    ]
    assert [row[-1] for row in tables["x"].rows] == ["1", "1", "1"]
    assert "The runoff went to the best row." in methods(Snapshot(taguchi.folder))


def test_a_runoff_by_the_ratio_shows_the_ratio(tmp_path):
    _, tables, _ = parts_of(design(tmp_path, strategy={"statistic": "sn"}))
    assert [row[-1] for row in tables["best levels"].rows] == ["-21.6557", "-20.0864"]


def test_a_forbidden_combination_of_stars_is_named(tmp_path):
    def solve(params, instance, seed):
        return 20 - 3 * params["x"] - 2 * params["y"] - params["z"]

    result = design(tmp_path, solve, forbidden=["x == 3 and y == 3 and z == 3"])
    text, _, _ = parts_of(result)
    assert "has z=2, and the stars are at z=3. The starred combination is forbidden" in text


def test_a_fronts_runoff_is_described(tmp_path):
    result = design(tmp_path, objectives={"value": MEAN, "work": MEAN})
    text, _, _ = parts_of(result)
    assert "The stars go by the value alone" in text
    for said in (text, methods(Snapshot(result.folder))):
        assert "then met the array's best rows on fresh seeds" in said


def test_a_grid_explains_its_stars_too(tmp_path):
    text, _, _ = parts_of(design(tmp_path, kind="grid"))
    assert "the stars are at x=2 y=3. A level's figure is a mean over all its rows" in text
    assert "runoff" not in text


def test_levels_that_tie_all_have_a_star(tmp_path):
    text, tables, _ = parts_of(design(tmp_path, lambda params, *_: max(params["x"], 2), "grid"))
    stars = [[cell.endswith("*") for cell in row[3:6]] for row in tables["x"].rows]
    assert stars == [[True, True, False], [True] * 3, [True] * 3]
    assert "the stars are at" not in text


def test_what_matters_near_the_best_comes_first_and_differences_are_explained(search):
    snapshot = Snapshot(search.folder)
    shares = importances(snapshot, snapshot.conclusion.recommended)
    assert shares.whole.equals(search.importance) and shares.whole["L"] > 0.7
    assert shares.near["x"] > 0.7 and shares.near.sum() == pytest.approx(1)
    text, tables, _ = parts_of(search)
    assert [row[0] for row in tables["x"].rows] == ["x", "L"]
    whole = f"L has {shares.whole['L']:.0%}"
    assert (
        f"{whole} over the whole space, but {shares.near['L']:.0%} near the best. Some of" in text
    )
    [share] = [step["share"] for step in snapshot.ablation["path"] if step["parameter"] == "L"]
    assert f"but {share:.0%} of the gain, which counts only the step from its default of 2" in text


def test_a_cliff_does_not_flatten_the_other_effects(search):
    _, _, plots = parts_of(search)
    of_x, of_l = plots["effects"].draw().axes
    assert of_x.get_title() == "x" and of_x.get_ylim()[1] < 100
    [beyond] = [line for line in of_l.lines if line.get_marker() == "^"]
    assert beyond.get_xdata().tolist() == [0]


def test_the_alternatives_are_called_what_they_are(search, taguchi):
    assert "differ clearly from the recommendation" in search.report().read_text()
    assert "the best of the others by estimate" in taguchi.report().read_text()
    assert gc.isenabled()


def test_the_methods_have_the_step_and_the_seeds_on_each_instance(search, taguchi):
    assert "x from 0 to 1 in steps of 0.05" in methods(Snapshot(search.folder))
    assert "with 3 fresh seeds on each of 2 instances" in methods(Snapshot(taguchi.folder))


def test_seeds_that_do_not_divide_evenly_are_given_in_all(taguchi):
    snapshot = Snapshot(taguchi.folder)
    comparisons = snapshot.conclusion.comparisons
    comparisons["train"] = comparisons["train"]._replace(blocks=7)
    assert phrases.basis(snapshot) == "7 fresh seeds in all, spread over 2 instances"


def test_the_model_of_a_front_is_the_searchs_where_a_parameter_is_left_at_its_default(tmp_path):
    study = Study(
        name="s",
        solver="bfoa",
        instances=["mkp-5x100-0.25-1"],
        limits={"evaluations": 300},
        objectives={"value": {}, "evaluations": MEAN},
        parameters={"S": [1, 2], "L": {"low": 1, "high": 5, "when": "S == 2"}, "N": [4, 10, 30]},
        strategy={"runs": 30},
    )
    snapshot = Snapshot(run_quickly(study, tmp_path, workers=1).folder)
    stored = dict(snapshot.findings.estimates)
    assert snapshot.surrogate.estimates.to_dict() == pytest.approx(stored, rel=1e-9)
    untuned = next(number for number in stored if snapshot.params[number]["S"] == 1)
    assert set(snapshot.surrogate.effects(untuned)) == {"S", "N"}


MEASURES = """() => ({
    hidden: [document.documentElement, ...document.querySelectorAll('.table, .plots')]
        .map(box => box.scrollWidth - box.clientWidth),
    // Text has 9 points, and a picture 200 pixels to the inch.
    letters: [...document.images].map(image => 9 / 72 * 200 * image.width / image.naturalWidth),
    heading: getComputedStyle(document.querySelector('td:nth-child(2)'), '::before').content,
})"""


def test_on_a_phone_plots_can_be_read_and_tables_hide_nothing(search, taguchi, program):
    with browsing(program) as page:
        for result in (search, taguchi):
            page.goto(result.report().as_uri())
            page.click("summary:text('The instances')")
            for width, heading in [(375, '"recommended"'), (768, None), (1280, "none")]:
                page.set_viewport_size({"width": width, "height": 700})
                measures = page.evaluate(MEASURES)
                assert set(measures["hidden"]) == {0}
                assert 10 <= min(measures["letters"]) <= max(measures["letters"]) < 16
                assert heading in (None, measures["heading"])
