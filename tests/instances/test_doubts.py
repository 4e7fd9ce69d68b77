"""A file that could mean another instance is read rightly, or with a word."""

import itertools

import numpy as np
import pytest

import instances
from instances import InputError, Knapsack
from instances.knapsack_layouts import orlib_text


def wrapped(numbers, width):
    rows = (numbers[at : at + width] for at in range(0, len(numbers), width))
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def alike(n, m):
    """Profits that look like weights, so that the numbers do not tell their order."""
    profits, *weights = np.random.default_rng([n, m]).integers(1, 100, (m + 1, n))
    return Knapsack(profits, weights, np.sum(weights, axis=1) // 2)


def load(folder, text, layout=None):
    (folder / "k").write_text(text)
    return instances.load(folder / "k", layout=layout)


@pytest.mark.parametrize("layout", ["capacities-items", "items-capacities"])
def test_wrapped_items_are_never_misread_in_silence(tmp_path, caplog, layout):
    warned = 0
    for n, m, width in itertools.product([12, 30], [1, 2, 5], [4, 6, 10, 15]):
        knapsack = alike(n, m)
        items = np.vstack([knapsack.profits, knapsack.weights]).T.ravel().tolist()
        limits = knapsack.capacities.tolist()
        numbers = limits + items if layout == "capacities-items" else items + limits
        text = f"{n} {m} 0\n{wrapped(numbers, width)}"
        caplog.clear()
        assert load(tmp_path, text, layout).checksum == knapsack.checksum and not caplog.text
        try:
            is_right = load(tmp_path, text).checksum == knapsack.checksum
            said = caplog.text
        except InputError as error:
            is_right = False
            said = str(error)
        assert is_right or (layout in said and "--layout" in said), (n, m, width)
        warned += "its lines are only wrapped" in said
    assert warned > 3 or layout == "capacities-items"  # its capacities shift the lines


def test_numbers_that_look_like_items_are_named_even_in_lines_of_n(tmp_path, caplog):
    items = np.random.default_rng(0).integers([900, 1, 1], [999, 20, 20], (20, 3)).ravel().tolist()
    load(tmp_path, f"20 2 0\n{wrapped(items, 20)}2000 2000\n")
    assert "it may be" in caplog.text and "items-capacities" in caplog.text


def test_lines_that_end_with_each_row_leave_no_doubt(tmp_path, caplog):
    knapsack = alike(30, 3)
    rows = [knapsack.profits, *knapsack.weights, knapsack.capacities]
    for text in (orlib_text(knapsack), "30 3 0\n" + "".join(wrapped(row, 7) for row in rows)):
        assert load(tmp_path, text).checksum == knapsack.checksum and not caplog.text


@pytest.mark.parametrize(
    "columns",
    [
        ["profit 9 8", "w1 1 2", "w2 30 40", "c1 2 2", "c2 50 50"],
        ["value 9 8", "weight 1 2", "volume 30 40", "capacity 2 2", "max_volume 50 50"],
        ["name a b total capacity", "profit 9 8 17 ?", "w1 1 2 3 2", "w2 30 40 70 50"],
    ],
)
def test_the_order_of_a_tables_columns_does_not_matter(tmp_path, caplog, columns):
    for order in list(itertools.permutations(columns))[::5]:
        rows = zip(*map(str.split, order), strict=True)
        knapsack = load(tmp_path, "\n".join(map(",".join, rows)).replace("?", ""))
        constraints = zip(knapsack.weights.tolist(), knapsack.capacities.tolist(), strict=True)
        assert sorted(constraints) == [([1, 2], 2), ([30, 40], 50)] and not caplog.text


def test_capacities_that_name_no_weight_are_paired_with_a_word(tmp_path, caplog):
    load(tmp_path, "profit,weight,volume,c1,c2\n9,1,30,2,50\n8,2,40,,\n")
    assert "in the order of the columns: c1 for weight, c2 for volume" in caplog.text


def test_a_capacity_above_the_table_has_the_files_notation(tmp_path):
    text = "capacity;1,500\nprofit;weight\n9;{}\n8;1\n"
    assert load(tmp_path, text.format("0,5")).capacities.tolist() == [1.5]
    with pytest.raises(InputError, match="1,500 may mark decimals or thousands"):
        load(tmp_path, text.format("2"))
