"""Files of instances' features."""

import math
import random

import numpy as np
import pytest

import tuning
from tuning.importers.features import read_features
from tuning.study.features import standardised

NAMES = ["set/a.cnf", "set/b.cnf"]
PLAIN = {"set/a.cnf": [1.5, 20], "set/b.cnf": [3, 40]}


def read(folder, text, names=NAMES):
    (folder / "f.csv").write_text(text)
    return read_features(folder / "f.csv", names)


@pytest.mark.parametrize(
    "text",
    [
        "INSTANCE_NAME , x, y\nset/a.cnf, 1.5, 20\nother/a.cnf, 7, 7\nset/b.cnf, 3, 40\n",
        "set/b.cnf,3,40\nset/a.cnf,1.5,2e1\nset/b.cnf,3,40",
        "My features\n\nname;x;y;\n./set/a.cnf;1,5;20;\n./set/b.cnf;3;40;\n",
        "x\tname\ty\n1.5\ta\t20\n3\tb\t40\n",
        ",x,y\n/data/set/a.cnf,1.5,20\nC:\\data\\set\\b.cnf,3,40\n",
    ],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, text):
    assert read(tmp_path, text) == PLAIN


def test_missing_values_and_words(tmp_path):
    text = "a,-512,sat,1\nb,,SAT,-1024.0\nc,4,unsat,NA\nd x,2,unsat,3"
    features = read(tmp_path, text, ["a", "b", "c '--deep'", "d x"])
    nan = math.nan
    expected = [[nan, 1, 0, 1], [nan, 1, 0, nan], [4, 0, 1, nan], [2, 0, 1, 3]]
    np.testing.assert_equal(list(features.values()), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c.cnf,1\n", "no row names a training instance, such as 'set/a.cnf'"),
        ("", "no row names"),
        ("a\nb\n", "only names"),
        ("a,1,2\nb,3\n", "line 2 has 2 cells"),
        ("a,1\nb,2\na,3\n", "lines 1 and 3 are both about set/a.cnf"),
        ("name,x\na,1\nb,2O\n", "line 3: '2O' stands among numbers"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(tuning.InputError, match=f"f.csv.*{message}"):
        read(tmp_path, text)


def test_a_short_name_that_fits_two_instances_is_refused(tmp_path):
    with pytest.raises(tuning.InputError, match="fits x/a and y/a"):
        read(tmp_path, "a,1\n", ["x/a", "y/a"])


def test_a_damaged_file_gives_features_or_our_own_error(tmp_path):
    rng = random.Random(1)
    outcomes = set()
    for _ in range(400):
        text = list('name,x,y\na,1.5,"20"\nb,3,-512\n')
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice(["", "e999", *',;"\n\t .-/\\a0\0'])
        try:
            rows = read(tmp_path, "".join(text)).values()
            outcomes.add(np.isfinite(standardised(np.array(list(rows)))).all())
        except tuning.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_many_instances_may_share_a_file_name_and_have_many_families(tmp_path):
    names = [f"d{k}/inst.cnf" for k in range(2000)]
    text = "".join(f"inst.cnf,/data/{name},{k},family{k // 2}\n" for k, name in enumerate(names))
    features = read(tmp_path, text, names)
    assert [features[name][1] for name in names] == list(range(2000))
    assert features["d3/inst.cnf"] == [1, 3, 0, 1, *[0] * 198]
