"""What was released keeps working. Stored studies hold the keys and columns of outputs."""

from pathlib import Path

from interface import lines

RELEASED = Path(__file__).with_name("interface.txt").read_text().splitlines()


def test_no_public_name_argument_or_flag_has_gone_or_changed():
    assert sorted(set(RELEASED) - set(lines())) == []


def test_each_new_one_is_listed_as_released():
    assert sorted(set(lines()) - set(RELEASED)) == []
