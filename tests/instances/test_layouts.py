import gzip

import pytest
from generated import coverings, knapsacks, optimum
from hypothesis import given, settings
from hypothesis import strategies as st

import instances
from instances import Covering, InputError, Knapsack
from instances.covering_layouts import rows_text
from instances.knapsack_layouts import orlib_text
from instances.layouts import parse

SMALL = Knapsack([10, 20.5, 30], [[1, 2, 3], [4, 5, 6]], [7, 8])
ORLIB = "3 2 30\n10 20.5 30\n1 2 3\n4 5 6\n7 8\n"
SAC94 = "2 3\n10 20.5 30\n7 8\n1 2 3\n4 5 6\n30\n"
COLLECTION = f"Prose, with 2 numbers.\n+++\n problem A.DAT\n+++\n{SAC94}+++\nproblem B.DAT\n{SAC94}"


@pytest.mark.parametrize(
    ("text", "layout", "count", "best_known"),
    [
        (ORLIB, "orlib", 1, 30),
        (ORLIB.replace("3 2 30", "3 2 0"), "orlib", 1, None),
        (f"2\n{ORLIB}\n{ORLIB}", "orlib", 2, 30),
        (f"2 {ORLIB} {ORLIB}".replace("\n", " "), "orlib", 2, 30),
        (SAC94, "sac94", 1, 30),
        (SAC94.removesuffix("30\n"), "sac94", 1, None),
        (COLLECTION, "sac94", 2, 30),
    ],
)
def test_each_layout_gives_the_same_instance(text, layout, count, best_known):
    parsed = [(k.checksum, k.layout, k.best_known) for k in parse(text)]
    assert parsed == [(SMALL.checksum, layout, best_known)] * count


@given(knapsacks())
def test_what_is_written_reads_back(knapsack):
    told = "orlib" if knapsack.n <= knapsack.m + 1 else None  # its lines could then be items
    assert [parsed.checksum for parsed in parse(orlib_text(knapsack), told)] == [knapsack.checksum]


@pytest.mark.parametrize(
    "content",
    [
        *(ORLIB.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ORLIB.replace("\n", "\r\n").encode(),
        ORLIB.replace("\n", "\r").encode() + b"\x1a",
        ORLIB.replace(" ", "\t").encode(),
        ORLIB.replace(" ", "\xa0").encode("cp1252"),
        gzip.compress(ORLIB.encode(), mtime=0),
    ],
    ids=range(10),
)
def test_encodings_and_line_ends_do_not_matter(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    assert instances.load(tmp_path / "a").checksum == SMALL.checksum


@pytest.mark.parametrize("text", [ORLIB, f"2\n{ORLIB}{ORLIB}"])
def test_a_file_cut_anywhere_is_refused_with_the_place(text):
    for end in range(1, len(text) - 1):
        with pytest.raises(InputError, match=r"line \d+: the numbers end"):
            parse(text[:end])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ORLIB.replace("5 6", "five 6").encode(), "line 4: expected a number, found 'five'"),
        (ORLIB.replace("5 6", "nan 6").encode(), "line 4: expected a number, found 'nan'"),
        (ORLIB.replace("5 6", "1_0 6").encode(), "line 4: expected a number, found '1_0'"),
        (ORLIB.replace("5 6", "-5 6").encode(), "line 4: expected a number of 0 or more"),
        (ORLIB.replace("5 6", "1e999999 6").encode(), "line 4: .* more than 60 digits"),
        (ORLIB.replace("3 2 30", "2.5 2 30").encode(), "line 1: expected the number of items"),
        ((ORLIB + "9 9\n").encode(), "line 6: 2 numbers are left over"),
        (b"2000000000 2000000000 0\n1 2", "line 2: the numbers end after 2 of the 2,000,000,000"),
        (COLLECTION[:-3].replace("4 5 6", "4 x 6").encode(), "line 9: expected a number"),
        (b" \n", "the file holds no numbers"),
        (b"PK\x03\x04\x00\x00", "this is not a text file"),
        (gzip.compress(ORLIB.encode())[:-12], "the gzip data is cut short"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_named_with_the_place(tmp_path, content, message):
    (tmp_path / "bad.txt").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.txt: {message}"):
        instances.load(tmp_path / "bad.txt")


def test_two_readings_are_named_and_layout_decides():
    text = "2 2 5 4 3 3 1 1 1 3 3"
    with pytest.raises(InputError, match=r"orlib .* or sac94 .*--layout"):
        parse(text)
    assert parse(text, "orlib")[0].profits.tolist() == [4, 3]
    assert parse(text, "sac94")[0].profits.tolist() == [5, 4]


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*"0123 \n", "1.5", "-", "e", "problem A.DAT\n"])).map(" ".join))
def test_any_text_gives_instances_or_our_own_error(text):
    try:
        parsed = parse(text)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert parsed and all(knapsack.n >= 1 for knapsack in parsed)


COVERING = Covering([2, 3.5, 4], [[0, 2], [1], [0, 1, 2], [2]])
ROWS = "4 3\n2 3.5 4\n2\n1 3\n1\n2\n3\n3 2 1\n1\n3\n"
RAIL = "4 3\n2 2 1 3\n3.5 2 2 3\n4 3 1 3 4\n"


@pytest.mark.parametrize(("text", "layout"), [(ROWS, "rows"), (RAIL, "rail")])
def test_both_covering_layouts_give_the_same_instance(text, layout):
    [covering] = parse(text)
    assert (covering.problem, covering.layout, covering.checksum) == (
        "scp",
        layout,
        COVERING.checksum,
    )
    for end in range(4, len(text) - 1):
        with pytest.raises(InputError, match=r"line \d+: the numbers end"):
            parse(text[:end], layout)


@given(coverings())
def test_a_covering_reads_back_and_its_lp_bound_is_a_bound(covering):
    assert parse(rows_text(covering), "rows")[0].checksum == covering.checksum
    assert covering.lp_bound <= optimum(covering) * (1 + 1e-7)
    assert covering.duals.sum() == pytest.approx(covering.lp_bound)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS.replace("\n1\n2\n", "\n0\n"), "no column covers row 2 of 4"),
        (RAIL.replace("3 1 3 4", "2 1 3"), "no column covers row 4 of 4"),
        (ROWS.replace("3 2 1", "3 2 4"), "line 8: the columns of row 3 must be .* 1 to 3; found 4"),
        (ROWS.replace("3 2 1", "3 2 3"), "line 8: the columns of row 3 must be different"),
    ],
    ids=range(4),
)
def test_a_bad_covering_is_refused_with_the_row(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
