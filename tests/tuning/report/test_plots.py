"""Plots of ties, single runs and failures show what happened."""

import io

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

from tuning.objectives.objectives import Objectives
from tuning.report import (
    effect_plots,
    figures,
    fonts,
    front_plot,
    instance_plots,
    search_plots,
    time_plots,
)
from tuning.report.rendering import rendered

TIMES = "\N{MULTIPLICATION SIGN}"


def drawn(draw, *arguments):
    """Gives a figure as the report lays it out, with its files."""
    made = []

    def keep():
        made.append(draw(*arguments))
        return made[0]

    result = rendered(keep)
    return made[0], result


def pixels(png):
    return matplotlib.image.imread(io.BytesIO(png))[..., :3]


def texts(plot):
    return [text.get_text() for text in plot.texts]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def points(plot, label):
    [line] = [line for line in plot.lines if line.get_label() == label]
    return line.get_xydata().tolist()


def boxes(ours, defaults):
    costs = {"recommended": ours, "defaults": defaults}
    sides = {side: pd.DataFrame({"instance": "a", "cost": runs}) for side, runs in costs.items()}
    return drawn(instance_plots.boxes, sides, ["a"], "gap")


@pytest.mark.parametrize("ours", [[1.0] * 9 + [9.0], [1.0] * 10, [1.0], [1, 1, 1, 1.001, 1.002]])
def test_a_steady_recommendation_shows_at_its_median(ours):
    figure, result = boxes(ours, [2.0, 3, 4, 5, 6])
    image = pixels(result.files["png"])
    x, y = figure.axes[0].transData.transform((1, -0.21)).astype(int)
    around = image[len(image) - y - 4 : len(image) - y + 4, x - 4 : x + 4]
    assert np.allclose(around, to_rgb(figures.DARK), atol=0.01)


def test_boxes_count_the_runs_that_tie_fail_or_lie_far_off():
    figure, _ = boxes([1, 1, 1, 2, 1e9, np.nan], [np.nan] * 6)
    [plot] = figure.axes
    assert texts(plot) == ["1 failed, 1 off scale", f"{TIMES}3", "6 failed"]
    assert plot.get_xlim()[1] < 3


def test_boxes_of_failures_alone_say_so():
    figure, _ = boxes([np.nan], [np.nan] * 2)
    assert texts(figure.axes[0]) == ["1 failed", "2 failed"]


def test_penalties_do_not_take_a_heat_maps_shades():
    cells = np.array([[1, 3], [900, np.nan]])
    failed = np.array([[0, 0], [2, 0]])
    figure, _ = drawn(effect_plots.heat_map, cells, failed, {"x": [1, 2], "y": [1, 2]}, "gap")
    [plot] = figure.axes
    assert texts(plot) == ["1.00", "3.00", "900.00\n2 failed"]
    assert plot.images[0].get_clim() == (1, 4)
    assert plot.patch.get_hatch()


def test_failing_defaults_do_not_flatten_the_progress():
    costs = [np.nan, 5, 4, 3, 2, 1]
    numbers = range(len(costs))
    runs = pd.DataFrame({"configuration": numbers, "block": numbers, "cost": costs})
    runs = runs.assign(instance="a", instance_id=0)
    estimates = pd.Series([500.0, 5, 4, 3, 2, 1])
    figure, _ = drawn(search_plots.progress, runs, estimates, 0, "gap")
    [plot] = figure.axes
    assert 5 < plot.get_ylim()[1] < 6
    assert [x for x, _ in points(plot, "a run failed")] == [1]
    assert "the defaults (off the scale)" in legend(figure)


def test_time_plots_count_ties_and_a_side_that_solved_nothing():
    ours = np.array([2.0, 2, 2, 5])
    defaults = np.array([10, np.nan, 10, 10])
    figure, _ = drawn(time_plots.scatter, ours, defaults, 10, "steps")
    assert [(text.get_text(), text.xy) for text in figure.axes[0].texts] == [(f"{TIMES}3", (10, 2))]
    figure, _ = drawn(time_plots.cactus, {"recommended": ours, "defaults": defaults}, 10, "steps")
    assert legend(figure) == ["recommended: 4 of 4", "defaults: 0 of 4", "cutoff"]


def test_members_at_one_point_share_a_label_and_the_defaults_hide_none():
    def member(value, work):
        means = {"value": value, "work": work}
        return {
            "objectives": means,
            "intervals": {name: [mean] * 2 for name, mean in means.items()},
        }

    front = {"members": [member(1, 3), member(2, 2), member(2, 2)], "baseline": member(1, 3)}
    objectives = Objectives.from_json({"value": {"kind": "mean"}, "work": {"kind": "mean"}}, None)
    figure, _ = drawn(front_plot.pairs, front, objectives.by_figure)
    [plot] = figure.axes
    assert texts(plot) == ["1", "2, 3"]
    assert [line.get_label() for line in plot.lines] == ["defaults", "other members", "recommended"]


def test_no_label_is_cut_where_small_plots_are_cut_apart():
    long = "a very long name, which goes on and on and on, for ever"
    levels = {"factor": [long] * 3 + ["y"] * 3, "level": [long, "b", "c", 1, 2, 3]}
    response = pd.DataFrame(levels | {"mean": np.arange(6) * 1e7, "best": [True, False, False] * 2})
    response["recommended"] = [False, True, False] * 2
    figure, result = drawn(effect_plots.main_effects, response, None, "mean cost")
    assert points(figure.axes[1], "best level") == [[0, 3e7]]
    assert points(figure.axes[1], "recommended") == [[1, 4e7]]
    assert (len(result.legends), len(result.pictures)) == (1, 2)
    for picture in result.legends + result.pictures:
        is_blank = (pixels(picture.png) == 1).all(axis=2)
        assert is_blank[[0, -1]].all() and is_blank[:, [0, -1]].all() and not is_blank.all()


def titled(text):
    figure, plot = figures.single(1)
    plot.set_title(text)
    return figure


def test_a_pdf_embeds_the_whole_font_only_for_letters_that_the_small_one_lacks():
    latin = rendered(lambda: titled("gap")).files["pdf"]
    assert b"Swarmtune-Latin" in latin and b"DejaVu" not in latin and b"/Type3" not in latin
    assert b"DejaVuSans" in rendered(lambda: titled("\N{GREEK SMALL LETTER BETA}")).files["pdf"]


def test_without_a_cache_the_whole_font_serves(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SWARMTUNE_CACHE", str(tmp_path / "file"))
    assert fonts.families.__wrapped__() == ["DejaVu Sans"]
