"""A large study is accepted with work in proportion to its size, or refused by a stated limit."""

import cProfile
import pstats

import numpy as np
import pytest
from studies import plan

from tuning import InputError
from tuning.space.encoding import APART, Encoding
from tuning.space.parameter import Levels, Parameter
from tuning.targets.declarations import declare

SHARE = {"low": 0.0, "high": 1.0}


def planned(**more):
    whole = {"instances": ["a"], "parameters": {"x": SHARE}, "strategy": {"runs": 100_000}} | more
    words = [f"{{{name}}}" for name in ("instance", *whole["parameters"])]
    return plan(solver={"command": ["echo", *words]}, **whole)


def switches(n):
    return {f"x{k}": [0, 1] for k in range(n)}


def total(n):
    return "+".join(switches(n))


GROWING = {
    "parameters": lambda n: {"parameters": {f"x{k}": SHARE for k in range(n)}},
    "levels": lambda n: {"parameters": {"x": [f"v{k}" for k in range(10 * n)]}},
    "sum": lambda n: {"parameters": switches(n), "forbidden": [f"{total(n)} > {n - 1}"]},
    "list": lambda n: {
        "parameters": {"x": range(2 * n), "y": SHARE | {"when": f"x in {list(range(n))}"}}
    },
    "rules": lambda n: {
        "parameters": {"x": range(5), "y": range(5)},
        "forbidden": [f"x == 1 and y > {k / n}" for k in range(n)],
    },
    "chain": lambda n: {
        "parameters": {"x0": [0, 1]}
        | {f"x{k + 1}": {"levels": [0, 1], "when": f"x{k} == 1"} for k in range(n)}
    },
    "instances": lambda n: {
        "instances": {
            "train": [f"i{k}" for k in range(n)],
            "test": [f"t{k}" for k in range(n)],
            "references": {f"{role}{k}": 1 for k in range(n) for role in "it"},
        }
    },
}


@pytest.mark.parametrize("kind", GROWING)
def test_four_times_the_size_takes_at_most_five_times_the_calls(kind):
    def calls(n):
        with cProfile.Profile() as profile:
            planned(**GROWING[kind](n))
        return pstats.Stats(profile).total_calls

    planned(**GROWING[kind](3))  # loads what is loaded on first use
    assert calls(120) < 5 * calls(30)


def test_more_parameters_and_terms_than_python_can_recurse_into():
    rule = f"{total(1200)} > 1199"
    space = declare(switches(1200)).space([rule])
    assert space.forbids(dict.fromkeys(space.parameters, 1))
    assert not space.forbids(space.baseline()) and len(space.baseline()) == 1200


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": dict.fromkeys(switches(10_001), 1)}, "the limit is 10,000"),
        ({"parameters": {"x": range(10**12)}}, "limit of 100,000 levels"),
        ({"forbidden": ["x+" * 2000 + "x > 1"]}, "more than 2,000 terms"),
        ({"forbidden": ["x+" * 9000 + "x > 1"]}, "more than 2,000 terms"),
        ({"forbidden": ["(1+" * 60 + "x" + ")" * 60 + " > 1"]}, "nested more than 50 deep"),
        ({"parameters": switches(400), "strategy": {"kind": "taguchi"}}, "2 and 370 more levels"),
        ({"parameters": switches(60), "strategy": {"kind": "grid"}}, r"about 10\^18 combinations"),
    ],
    ids=range(7),
)
def test_a_limit_is_stated(changes, message):
    with pytest.raises(InputError, match=message):
        planned(**changes)


def test_very_many_categories_are_equally_far_apart_in_few_columns():
    encoding = Encoding([Parameter("x", Levels([f"v{k}" for k in range(20_000)]))])
    points = np.array([encoding.encode({"x": f"v{k}"}) for k in range(0, 20_000, 500)])
    features = encoding.features(np.vstack([points, [np.nan]]))[0]
    assert features.shape[1] < 100 and not features[-1].any()
    assert np.linalg.norm(features[1:-1] - features[0], axis=1) == pytest.approx(APART, rel=0.25)
