import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances import InputError
from solvers import registry
from solvers.conditions import Condition

BFOA = registry.get("bfoa")


def test_bfoa_has_the_papers_defaults():
    assert BFOA.complete({}) == {
        "N": 40,
        "S": 3,
        "L": 3,
        "b": 30,
        "repair": "ro1",
        "transfer": "s2",
        "discretization": "standard",
        "move": "always",
        "guide": "generation",
        "pair": "bit",
        "start": "random",
    }


def test_a_conditional_parameter_is_there_only_when_active():
    assert "alpha" not in BFOA.complete({"alpha": 0.5})
    assert BFOA.complete({"discretization": "static"})["alpha"] == 1 / 3


def test_a_value_has_one_spelling():
    assert repr(BFOA.complete({"N": np.int32(40), "S": 3.0, "b": 30})) == repr(BFOA.complete({}))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n": 4}, "Did you mean 'N'"),
        ({"tranfser": "s1"}, "Did you mean 'transfer'"),
        ({"repair": "RO1"}, "Did you mean 'ro1'"),
        ({"N": 1}, "N must be a whole number from 2 to 10000; found 1"),
        ({"N": 4.5}, "whole number"),
        ({"S": True}, "whole number"),
        ({"b": float("nan")}, "b must be a number"),
        ({"b": "30"}, "b must be a number"),
        ({"move": ["always"]}, "unknown move"),
    ],
)
def test_bad_values_are_refused(params, message):
    with pytest.raises(InputError, match=message):
        BFOA.complete(params)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("S == 3 and L == 3", True),
        ("S == 1 or not L < 3", True),
        ("1 < S <= 2", False),
        ("N * (S + 1) > 159.5", True),
        ("-S == N % 3 - 4", True),
        ("transfer in ['s1', \"s2\"]", True),
        ("N not in (20, 40)", False),
        ("'ro1' != repair", False),
        ("N / (S - 3) > 0", False),
        # alpha is inactive, so what depends on it is unknown, which does not hold.
        ("alpha > 0.1", False),
        ("not alpha > 0.1", False),
        ("alpha != 0.1", False),
        ("alpha > 0.1 or S == 3", True),
        ("not (alpha > 0.1 and S == 1)", True),
    ],
)
def test_conditions(text, holds):
    assert Condition(text, BFOA.declared).holds(BFOA.complete({})) is holds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s == 1", "Did you mean 'S'"),
        ("discretization == 'statik'", "Did you mean 'static'"),
        ("discretization == static", "Text needs quotes"),
        ("N == '4'", "text where a number is needed"),
        ("repair > 'ro1'", "no order"),
        ("N", "a number where true or false is needed"),
        ("S = 1", "cannot read"),
        ("S == 1 && L == 1", "cannot read"),
        ("N in []", "empty"),
        ("len('x') == 1", "not a condition"),
        ("N.real == 1", "unknown parameter 'N.real'"),
        ("N << 99 > 1", "not a condition"),
        ("-" * 200 + "N > 1", "nested"),
        ("N == 1 or " * 3000 + "N == 1", "longer than"),
    ],
    ids=range(14),
)
def test_bad_conditions_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        Condition(text, BFOA.declared)


def test_a_condition_is_never_executed(tmp_path):
    with pytest.raises(InputError):
        Condition(f"open({str(tmp_path / 'made')!r}, 'w') == 1", BFOA.declared)
    assert not list(tmp_path.iterdir())


WORDS = "N alpha repair 'ro1' 0 1.5 1e999 == < in not and or ( ) [ ] , - * / % true \0 '".split()  # noqa: SIM905


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(WORDS), max_size=7).map(" ".join))
def test_any_text_gives_a_truth_or_our_own_error(text):
    try:
        assert Condition(text, BFOA.declared).holds(BFOA.complete({})) in (True, False)
    except InputError as error:
        assert str(error).startswith(repr(text))
