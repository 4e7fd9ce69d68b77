"""Every layout and format gives the right instance or a refusal, and never another instance."""

import csv
import gzip
import json
import logging
import subprocess
from contextlib import suppress
from itertools import chain

import numpy as np
import pytest
from commands import SWARMTUNE
from hypothesis import given, settings
from hypothesis import strategies as st

import instances
from instances import Covering, InputError, Knapsack, catalogue
from instances.layouts import LAYOUTS, parse

KNAPSACK = Knapsack([90, 80.5, 70, 60], [[11, 13, 15, 3], [12, 14, 16, 2]], [30, 31])
SINGLE = Knapsack([90, 80, 70, 60], [[11, 13, 15, 3]], [30])
COVERING = Covering([20, 30, 40, 50, 60], [[0, 2], [1, 4], [0, 1, 3], [2, 4]])
LP = "\\ made by hand\nMaximize\n obj: 90 a + 80.5 b + 70 c + 60 d\nSubject To\n"
LP += " 11 a + 13 b + 15 c + 3 d <= 30\n -12 a - 14 b - 16 c - 2 d >= -31\nBinary\n a b c d\nEnd\n"
MPS = "NAME k\nROWS\n N obj\n L w\nCOLUMNS\n M 'MARKER' 'INTORG'\n"
MPS += "".join(f" x{p} obj -{p} w {w}\n" for p, w in ((90, 11), (80, 13), (70, 15), (60, 3)))
MPS += " M 'MARKER' 'INTEND'\nRHS\n r w 30\nBOUNDS\n"
MPS += "".join(f" UP b x{p} 1\n" for p in (90, 80, 70, 60)) + "ENDATA\n"
ITEMS = "90 11 12\n80.5 13 14\n70 15 16\n60 3 2\n"
BLOCKS = "90 80.5 70 60\n11 13 15 3\n12 14 16 2\n30 31\n"
PAIRS = "90 11\n80 13\n70 15\n60 3\n"
FILES = [
    (KNAPSACK, "orlib", f"4 2\n{BLOCKS}"),
    (KNAPSACK, "orlib", f"4 2\n0\n{BLOCKS}"),
    (KNAPSACK, "orlib", f"4 2 0\n{BLOCKS}".replace(".", ",")),
    (KNAPSACK, "orlib", f"4 2 0\n{BLOCKS}".replace(" ", ",")),
    (KNAPSACK, "orlib", f"4 2 0;;\n{BLOCKS}".replace(" ", ";").replace(".", ",")),
    (KNAPSACK, "orlib", f"4 2 0\n{BLOCKS}".replace(" ", ", ").replace("80.5", '"80,5"')),
    (
        KNAPSACK,
        "orlib",
        "Problem 7 of 2021\nn = 4, m = 2\n-----\nProfits: 90 80.5 70 60 # in euros\n/* 1 2\n3 */\n"
        "Constraint 1\n11 13 15 3\nConstraint 2: 12 14 16 2\n% capacities\n30 31 // last\n",
    ),
    (KNAPSACK, "sac94", "2 4\nprofits\n90 80.5 70 60\ncapacities 30 31\n11 13 15 3\n12 14 16 2"),
    (KNAPSACK, "capacities-items", f"4 2 0\n30 31\n{ITEMS}"),
    (KNAPSACK, "capacities-items", f"4 2\n30 31\n{ITEMS}"),
    (KNAPSACK, "items-capacities", f"4 2 0\n{ITEMS}30 31\n"),
    (KNAPSACK, "items-capacities", f"4 2\n{ITEMS}30 31\n"),
    (SINGLE, "pisinger", f"4 30\n{PAIRS}"),
    (SINGLE, "pisinger", f"items: 4\ncapacity: 30\nprofit weight\n{PAIRS}1 1 0 1\n"),
    (SINGLE, "pisinger", "4\n1 90 11\n2 80 13\n3 70 15\n4 60 3\n30\n"),
    (SINGLE, "kplib", f"\n4\n30\n\n{PAIRS}"),
    (
        SINGLE,
        "pisinger-csv",
        "k_1\nn 4\nc 30\nz 230\ntime 0.00\n1,90,11,1\n2,80,13,1\n3,70,15,0\n4,60,3,1\n-----\n\n",
    ),
    (SINGLE, "csv", "Weights,Profits,Capacity\n11,90,30\n13,80,\n15,70\n3,60,\n"),
    (SINGLE, "csv", "My items\n\nname\tvalue\tweight\tcapacity\n" + "".join(
        f"x\t{pair}\t30\n".replace(" ", "\t") for pair in PAIRS.splitlines()
    )),
    (KNAPSACK, "csv", "id;profit;w1;w2\na;90;11;12\nb;80,5;13;14\nc;70;15;16\nd;60;3;2\n"
     "capacity;;30;31"),
    (SINGLE, "json", '{"values": [90, 80, 70, 60], "weights": [11, 13, 15, 3], "capacity": 30}'),
    (KNAPSACK, "json", json.dumps({
        "items": [{"profit": p, "weights": w} for p, w in
                  ((90, [11, 12]), (80.5, [13, 14]), (70, [15, 16]), (60, [3, 2]))],
        "capacities": [30, 31],
    })),
    (KNAPSACK, "dzn", "% x\nN=4; c=[90,80.5,70,60]; b=[30,31];\na=[|11,13,15,3|12,14,16,2|];"),
    (KNAPSACK, "dzn", "p=[90,80.5,70,60];c=[30,31];w=array2d(1..4,1..2,[11,12,13,14,15,16,3,2]);"),
    (KNAPSACK, "lp", LP),
    (SINGLE, "mps", MPS),
    (COVERING, "rows0", "4 5\n20 30 40 50 60\n2 0 2\n2 1 4\n3 0 1 3\n2 2 4\n"),
    (COVERING, "rail", "4 5\n20 2 0 2\n30 2 1 2\n40 2 0 3\n50 1 2\n60 2 1 3\n"),
    (COVERING, "columns", "4 5\n20 0 2\n30 1 2\n40 0 3\n50 2\n60 1 3\n"),
    (COVERING, "columns", "4 5\n20 1 3\n30 2 3\n40 1 4\n50 3\n60 2 4\n"),
    (COVERING, "json", '{"costs": [20,30,40,50,60], "rows": [[0,2],[1,4],[0,1,3],[2,4]]}'),
    (COVERING, "dzn", "cost=[20,30,40,50,60]; sets=[{1,3},2..3,{1,4},{3},{2,4}];"),
    (
        Covering([1] * 7, [[(i + step) % 7 for step in (0, 1, 3)] for i in range(7)]),
        "triples",
        "7 7\n" + "".join(f"{i + 1} {(i + 1) % 7 + 1} {(i + 3) % 7 + 1}\n" for i in range(7)),
    ),
]  # fmt: skip


@pytest.mark.parametrize(("expected", "layout", "text"), FILES, ids=[row[1] for row in FILES])
def test_each_kind_is_told_and_can_be_named(expected, layout, text):
    for told in (None, layout):
        assert [(parsed.checksum, parsed.layout) for parsed in parse(text, told)] == [
            (expected.checksum, layout)
        ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2 0\n5 6 7\n4 3 2\n1 2 3\n9 9\n", r"orlib .* or items-capacities .*--layout"),
        (f"4 30\nweight profit\n{PAIRS}", "its labels name other numbers"),
        (f"4 30\n{PAIRS}1 1 1 1\n", "line 6: this solution does not fit"),
        ("4 1 0\n90 80 70 1,060\n11 13 15 3\n30\n", "1,060 may mark decimals or thousands"),
        ("4 5\n20 2 1 3\n30 2 2 3\n40 2 1 4\n50 1 3\n60 2 4\n", "as rail: line 6"),
        ("profit,weight\n1,2\n3,4\n", "found 0 capacities"),
        ("profit,weight,capacity\n1,2,5\n3,,\n", "line 3: expected a number, found ''"),
        ('{"costs": [1, 2, 3], "rows": [[1, 0, 1], [0, 1, 1]]}', "different whole numbers"),
        ('{"n": 3, "p": [1, 2], "w": [1, 2], "c": 2}', "states the sizes"),
        ("[" * 100_000, "nested too deep"),
        ("cost=[1]; sets=[1..999999999];", "more than the limit"),
        (LP.replace("<= 30", "= 30"), "an equation"),
        (LP.replace(" a b c d", " a b c"), "not binary"),
        (LP.replace("+ 3 d", "- 3 d"), "its signs differ"),
        (LP.replace("+ 60 d", "+ 60 d + 5"), "no plain sum"),
        (LP.replace("90 a", "9007199254740993 a"), "may round"),
        (LP.replace("11 a", "1e-12 a"), "HiGHS cannot read"),
        (LP.removesuffix("End\n"), "cut short"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_in_doubt_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def blocks(knapsack, layout):
    p, w, c = (part.tolist() for part in (knapsack.profits, knapsack.weights, knapsack.capacities))
    items = np.array([p, *w], object).T.tolist()
    header = [knapsack.n, knapsack.m, 0]
    return {
        "orlib": [header, p, *w, c],
        "sac94": [header[1::-1], p, c, *w, [0]],
        "capacities-items": [header, c, *items],
        "items-capacities": [header, *items, c],
    }[layout]


@pytest.mark.parametrize(
    ("layout", "in_doubt"),
    [("orlib", 58), ("sac94", 4), ("capacities-items", 0), ("items-capacities", 36)],
)
def test_no_benchmark_is_misread_however_its_lines_are_broken(data, layout, in_doubt):
    names = ["mknap1", "mknap2", "*.100-?[05]", "gk0[1-3]"]
    read = refused = 0
    for knapsack in chain.from_iterable(map(instances.load_all, names)):
        lines = [" ".join(map(str, block)) for block in blocks(knapsack, layout)]
        told = layout if knapsack.n % (knapsack.m + 1) == 0 else None  # both orders fill the lines
        assert parse("\n".join(lines), told)[0].checksum == knapsack.checksum, knapsack.name
        for separator in " \n":
            try:
                [parsed] = parse(separator.join(" ".join(lines).split()))
            except InputError as error:
                refused += "--layout" in str(error)
            else:
                assert parsed.checksum == knapsack.checksum, (knapsack.name, parsed.layout)
                read += 1
    assert (read, refused) == (2 * 76 - in_doubt, in_doubt)


def test_files_as_people_keep_them(data, needs):
    folder = data.parent / "inputs"
    needs(folder.is_dir(), "sample inputs beside the benchmark files")
    rows = list(csv.DictReader((folder / "index.csv").read_text().splitlines()))
    for row in rows:
        if "refuse" in row["note"]:
            with pytest.raises(InputError):
                instances.load(folder / row["file"])
            continue
        instance = instances.load(folder / row["file"])
        assert (instance.n, instance.m) == (int(row["n"]), int(row["m"]))
        if row["known_optimum"]:
            assert instance.best_known in (None, int(row["known_optimum"]))
        if row["note"].startswith("= "):
            assert (
                instance.checksum == catalogue.entries()[row["note"].split()[1].strip(";")].checksum
            )
    assert len(rows) > 10


@pytest.mark.parametrize(
    ("claim", "kept", "why"),
    [(230.5, 230.5, ""), (300, None, "LP bound is"), (200, None, "greedy")],
)
def test_an_optimum_is_a_claim(tmp_path, caplog, monkeypatch, claim, kept, why):
    monkeypatch.setattr(logging.getLogger("swarmtune"), "propagate", True)
    (tmp_path / "a").write_text(f"4 2 {claim}\n{BLOCKS}")
    assert instances.load(tmp_path / "a").best_known == kept
    assert why in caplog.text and bool(why) == bool(caplog.text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"2000000000 5 0\n1 2 3\n", "end after 3 of the 2,000,000,000 profits"),
        (b"2000000000 2000000000\n1 2 3\n", "end after 3 of the 2,000,000,000 costs"),
        (b"2000000000\n1\n2 3\n", "end after 2 of the 4,000,000,000 items' numbers"),
        (None, "more than the limit of 256 MB"),
    ],
    ids=range(4),
)
def test_a_huge_promise_and_a_gzip_bomb_are_refused_in_little_memory(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content or gzip.compress(b"0 " * 5_000_000) * 400)
    capped = 'ulimit -v 700000; OPENBLAS_NUM_THREADS=1 "$0" instances show "$1"'
    done = subprocess.run(["sh", "-c", capped, SWARMTUNE, tmp_path / "a"], capture_output=True)
    assert done.returncode == 2, done.stderr
    assert message in done.stderr.decode()


PIECES = [
    *[
        "0",
        "1",
        "7",
        "\n",
        ",",
        ";",
        ".",
        "-",
        '"',
        "[",
        "]",
        "{",
        "}",
        ":",
        "=",
        "|",
        "#",
        "/*",
        "e",
    ],
    " ",
    "",
    "99999999999",
    "1e999",
]
OURS = [name for name in LAYOUTS if name not in ("lp", "mps")]


@settings(max_examples=2000)
@given(
    st.sampled_from([text for _, layout, text in FILES if layout in OURS]),
    st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 6), st.sampled_from(PIECES)), max_size=4
    ),
    st.none() | st.sampled_from(OURS),
)
def test_a_damaged_file_gives_instances_or_our_own_error(text, edits, layout):
    for at, length, piece in edits:
        at %= len(text) + 1
        text = text[:at] + piece + text[at + length :]
    with suppress(InputError):
        assert all(parsed.n >= 1 and parsed.checksum for parsed in parse(text, layout))
