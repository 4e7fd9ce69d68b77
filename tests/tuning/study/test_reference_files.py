"""A study's references: from any usual table, and with a word on what matches nothing."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import plan

from tuning import InputError
from tuning.study.reference_file import read_references

BEST = {"north": 1400, "south": 35.5}


def read(folder, text, names=BEST):
    (folder / "r.csv").write_text(text)
    return read_references(folder / "r.csv", set(names))


def planned(**instances):
    solver = {"command": ["echo", "{x}"]}
    return plan(
        solver=solver, instances=instances, parameters={"x": [1, 2]}, strategy={"kind": "grid"}
    )


@pytest.mark.parametrize(
    "text",
    [
        "north,1400\nsouth,35.5",
        "1400,north\n35.5,south",
        "Wert;Name\n1400;north\n35,5;south",
        "Results,2024\n\nname,size,Best-known value (km),best time\nnorth,9,1400,3\nsouth,8,35.5,4",
        ",instance,optimum\n0,north,1400\n1,south,35.5",
        "instance,value,optimal\nnorth,1400,1\nsouth,35.5,0",
        "instance,cost,optimal\nnorth,1400,yes\nsouth,35.5,no",
        "instance,optimum,best\nnorth,1400,\nsouth,,35.5",
        "instance,best,reference\nnorth,1,1400\nsouth,2,35.5",
        "instance,value,best\nnorth,1400,\nsouth,35.5,",
        "Problem,,Value\nname,n,best\nnorth,9,1400\nsouth,8,35.5",
        "instance best known\nnorth 1400\nsouth 35.5",
        'instance,opt\nnorth,"1,400"\nwest,?\nsouth,35.5\nsouth,35.5',
    ],
    ids=range(13),
)
def test_tables_as_people_keep_them(tmp_path, caplog, text):
    assert read(tmp_path, text) == BEST and not caplog.messages


def test_another_instances_remark_is_no_heading(tmp_path):
    assert read(tmp_path, "west,7,optimal\nnorth,1400,") == {"west": 7, "north": 1400}


COLUMNS = [("id", 2, 1), ("Instance", 1, 2), ("n", 50, 60), ("BKS", 7, 8), ("note", "a", "")]


@settings(max_examples=30)
@given(st.permutations(COLUMNS), st.sampled_from(",;\t"))
def test_the_order_of_the_columns_does_not_matter(tmp_path_factory, columns, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(zip(*columns, strict=True))
    assert read(tmp_path_factory.getbasetemp(), text.getvalue(), "12") == {"1": 7, "2": 8}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lb,ub\nnorth,1,2", "line 2: .*may be lb or ub. Head the right column `reference`"),
        ("name,best,optimum\nnorth,1,2", "may be best or optimum"),
        ("name,n,best\nnorth,50,\nsouth,60,", "line 2: expected a new name and one number"),
        ("name,best\nnorth,1,400", "Check its separators"),
        ("name;best\nnorth;1,400\nsouth;35", "1,400 may mark decimals or thousands"),
        ("name;best\nnorth;1.5\nsouth;35,5", "Write all numbers in one way"),
        ("", "expected two columns"),
    ],
    ids=range(7),
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"r.csv: .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "value", "warning"),
    [
        ("north;1.400\nsouth;2.125", 1.4, "the point in 1.400 is read as a decimal point"),
        ("north\t1.400\nsouth\t35", 1.4, "the point in 1.400 is read as a decimal point"),
        ("name;best;time\nnorth;1.400;0,5", 1400, "1.400 is read as 1400, since 0,5 has"),
    ],
)
def test_a_point_that_may_mark_thousands_is_named(tmp_path, caplog, text, value, warning):
    assert read(tmp_path, text)["north"] == value and warning in caplog.text


def test_rows_and_instances_that_match_nothing_are_named(tmp_path, caplog):
    (tmp_path / "r.csv").write_text("instance,best\nNorth,1400\nsouth,35.5\n")
    resolved = planned(train=["north", "south"], test=["east"], references=tmp_path / "r.csv")
    assert resolved.references == {"south": 35.5}
    assert caplog.messages == [
        "instances.references: no instance is called 'North'.",
        "instances.references: there is none for 'north', 'east'.",
    ]


def test_what_only_leaves_out_is_not_missed_but_a_pattern_that_keeps_nothing_is(caplog):
    planned(train=list(BEST), references=BEST, only=["n*"])
    assert not caplog.messages
    planned(train=list(BEST), test=["east"], only=["n*", "East"])
    assert "no instance matches East" in caplog.text and "no test instance" in caplog.text


def test_a_published_table_may_have_a_title_and_decimal_commas(tmp_path):
    text = "Table 4\npaper;Reference;measure;instances\n0,25;35,5;min_dev;a\n"
    (tmp_path / "t.csv").write_text(text)
    [row] = plan(published="t.csv", folder=tmp_path).published
    assert row == {"paper": "0,25", "reference": "35.5", "measure": "min_dev", "instances": "a"}
    (tmp_path / "t.csv").write_text(text.replace("Reference", "paper"))
    with pytest.raises(InputError, match="two columns are called paper"):
        plan(published="t.csv", folder=tmp_path)


@pytest.mark.parametrize("as_file", [True, False])
@pytest.mark.parametrize("form", ["s/{}.txt", "./d/s/{}.txt", "/data/d/s/{}", "d\\s\\{}.txt", "{}"])
def test_references_and_features_are_found_by_the_same_rules(tmp_path, monkeypatch, form, as_file):
    monkeypatch.setenv("HOME", str(tmp_path))
    table = {form.format("a"): 1, form.format("b"): 3}
    if as_file:
        table["other/a.txt"] = 9
        (tmp_path / "t.csv").write_text("".join(f"{key},{n}\n" for key, n in table.items()))
        table = "~/t.csv"
    train = ["d/s/a.txt", {"instance": "d/s/b.txt", "arguments": ["-k"]}]
    resolved = plan(
        solver={"command": ["echo", "{x}", "{instance}"]},
        instances={"train": train, "references": table, "features": table},
        parameters={"x": [1, 2]},
        strategy={"kind": "search"},
    )
    assert resolved.references == {"d/s/a.txt": 1, "d/s/b.txt -k": 3}
    assert resolved.features.tolist() == [[-1], [1]]


def test_the_closest_name_counts_and_two_as_close_must_agree():
    train = ["x/a.txt", "y/a.txt"]
    found = planned(train=train, references={"a.txt": 2, "/data/y/a": 3}).references
    assert found == {"x/a.txt": 2, "y/a.txt": 3}
    with pytest.raises(InputError, match=r"are both about x/a\.txt"):
        planned(train=train, references={"/old/x/a.txt": 1, "/new/x/a.txt": 2})
