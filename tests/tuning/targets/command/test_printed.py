"""The number on a command's last line."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuning.runs.figures import Unreadable
from tuning.targets.command.printed import last_line


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("step 1\nBest 12.5 after 3 s\n\n  \n", 12.5),
        ("cost=-3\r\n", -3),
        ("10%\r100%\r7", 7),
        ("\x1b[1;32m42\x1b[0m", 42),
        ("x2 = 1.5D+03", 1500),
        ("information: .5e1, 3", 5),
        (str(2**63 + 1), 2**63 + 1),
    ],
)
def test_the_value_is_the_first_number_on_the_last_line(output, value):
    assert last_line(output.encode(), True) == value


@pytest.mark.parametrize("output", ["", "3\ndone", "nan 3", "-Inf", "NA", "1e999", "1,234", "3,5"])
def test_what_is_no_value(output):
    with pytest.raises(Unreadable):
        last_line(output.encode(), True)


@given(st.floats(-1e99, 1e99), st.sampled_from(["{!r}", "cost: {:.17g} in 3 s", "{:.17e}"]))
def test_a_printed_number_comes_back_exactly(number, form):
    assert last_line(form.format(number).encode(), True) == number


@pytest.mark.parametrize(
    "output",
    [
        'step 1\n{"value": 7, "solved": false}\n',
        "{'value': 7, 'solved': False}",
        '{"value": 9}\n{\r\n  "value": 7,\r\n  "solved": false\r\n}\r\n',
        '\ufeff{"value": 7, "solved": false, "value": 7}',
    ],
)
def test_the_output_may_end_with_an_object(output):
    assert last_line(output.encode(), True) == {"value": 7, "solved": False}


@pytest.mark.parametrize(
    "output",
    [
        '{"value": 7}\nDone in 3 s',
        '{"seconds": 3, "value": 7',
        'result: {"seconds": 3}',
        "{seconds: 3}",
        "{'seconds': 3, 'value': np.float64(7)}",
        '{"value": 7, "value": 8}',
    ],
)
def test_no_number_is_picked_from_an_object_that_cannot_be_read(output):
    with pytest.raises(Unreadable):
        last_line(output.encode(), True)


def test_a_plain_number_may_follow_a_log_in_json():
    assert last_line(b'{"step": 1, "value": 9}\n7', True) == 7


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ('{"cost": 17.5, "seconds": 3}', 17.5),
        ('{"run": "no. 3", "Tour_Length": 17}', 17),
        ('{"seconds": 3, "cost": 17.5}', None),
        ('{"iterations": 3}', None),
        ('{"cost": null, "iterations": 3}', None),
        ('{"cost": true}', None),
        ('{"loss": 0.5}', None),
    ],
)
def test_an_object_s_first_number_is_its_value_only_if_it_is_named_so(output, value):
    assert last_line(output.encode(), True, ["value", "loss"]).get("value") == value
