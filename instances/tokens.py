"""A text as a row of numbers that remembers its lines, for messages and to tell layouts apart."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterator, MutableSequence
from decimal import Decimal
from typing import Any

import numpy as np

from instances.covering import Numbers
from instances.decimals import to_decimal
from instances.labels import without_words
from swarmtune.errors import InputError, excerpt, located
from swarmtune.notation import Notation
from swarmtune.sheets import NUMBER

MAX_NUMBERS = 50_000_000

_INT64_DIGITS = 18  # every whole number of so many digits fits 64 bits
_LINE = re.compile(r".*\n?")
_WORD = re.compile(r'[^\s;"]+')
_QUOTED = re.compile(r'"([^"]*)"')
_SEPARATING_COMMA = re.compile(r",(?!\d)|(?<![\d])(?<!^),|,[\d.]*,|\.\d*,|,\d*\.", re.MULTILINE)


class Tokens:
    """The numbers of a text, in their order.

    A token is one number, and its place counts from 0. A row is a line that holds numbers. Rows
    count from 0, and lines as in an editor.

    Args:
        text: a file's text, or a part of it.
        first_line: the line of the file that `text` starts on.

    Attributes:
        numbers: the tokens.
        header: how many numbers the file opens with.
        labelled: whether any line has a label.
        roles: by place, what a label says the number is: a profit, a weight or a capacity.
    """

    def __init__(self, text: str, first_line: int = 1) -> None:
        # A list takes five times the memory, so it waits for a number that needs it.
        self.numbers: MutableSequence[Any] = array("q")
        self._line_of_row = array("q")
        self._end_of_row = array("q")
        stripped = without_words(text)
        for line, words in _words_by_line(stripped.text, first_line):
            self._add_row(line, words)
        self.header = stripped.header or self.width(0)
        self.labelled = bool(stripped.labels)
        self.roles: dict[int, str] = {}
        for offset, role in stripped.labels.items():
            if role:
                next_row = bisect_right(self._line_of_row, first_line + offset - 1)
                self.roles[self.start(next_row)] = role

    def _add_row(self, line: int, words: list[str]) -> None:
        if len(self.numbers) + len(words) > MAX_NUMBERS:
            raise InputError(f"line {line}: the limit is {MAX_NUMBERS:,} numbers in a file.")
        if _is_digits("".join(words)) and max(map(len, words)) <= _INT64_DIGITS:
            self.numbers.extend(map(int, words))
        else:
            if not isinstance(self.numbers, list):
                self.numbers = list(self.numbers)
            self.numbers += [_number(word, line) for word in words]
        self._line_of_row.append(line)
        self._end_of_row.append(len(self.numbers))

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def rows(self) -> int:
        """The number of lines that hold numbers."""
        return len(self._end_of_row)

    def is_stream(self) -> bool:
        """Tells whether the rows between the first and the last are all equally long."""
        widths = map(self.width, range(2, self.rows - 1))
        return self.rows > 5 and all(width == self.width(1) for width in widths)

    def wrapped_at(self, spread: float) -> int:
        """Gives the width that the rows between the first and the last are wrapped at, or 0.

        Args:
            spread: by what share a wrapped row may be shorter than the longest.
        """
        widths = set(map(self.width, range(1, self.rows - 1)))
        if not widths or min(widths) < (1 - spread) * max(widths):
            return 0
        return max(widths)

    def start(self, row: int) -> int:
        """Gives the place of a row's first token."""
        if row == 0:
            return 0
        return self._end_of_row[row - 1]

    def width(self, row: int) -> int:
        """Gives how many tokens a row has, which is 0 beyond the last row."""
        if row >= self.rows:
            return 0
        return self._end_of_row[row] - self.start(row)

    def line(self, place: int) -> int:
        """Gives the line of the token at a place, or of the last token if there are not so many."""
        if not self.numbers:
            return 1
        row = bisect_right(self._end_of_row, min(place, len(self) - 1))
        return self._line_of_row[row]

    def starts_line(self, place: int) -> bool:
        """Tells whether the token at a place is the first of its line."""
        row = bisect_right(self._end_of_row, place)
        return place == self.start(row)

    def all_start_lines(self, places: Numbers) -> bool:
        """Tells whether the token at each of these places is the first of its line."""
        starts = np.append(0, self._end_of_row)
        return bool(np.isin(places, starts).all())

    def whole_numbers(self) -> Numbers:
        """Gives the tokens as integers, with -1 for one that is not whole or is far too large."""
        if isinstance(self.numbers, array):
            return np.frombuffer(self.numbers, np.int64)
        return np.array([int(x) if x == int(x) and x < 2**62 else -1 for x in self.numbers])

    def count(self, place: int, what: str, least: int = 1) -> int:
        """Gives a token that must be a whole number.

        Args:
            place: where the token stands.
            what: what a message calls it, such as "the number of items".
            least: the smallest value that it may have.
        """
        if place >= len(self):
            raise self.cut_short(f"before {what}")
        number = self.numbers[place]
        if number < least or number != int(number):
            raise InputError(
                f"line {self.line(place)}: expected {what}, a whole number of {least} or more; "
                f"found {number}."
            )
        return int(number)

    def expect_end(self, place: int) -> None:
        """Refuses the file if it has tokens from this place on."""
        if place < len(self):
            raise InputError(
                f"line {self.line(place)}: {len(self) - place:,} numbers are left over. "
                "Check the header."
            )

    def cut_short(self, where: str) -> InputError:
        """Makes the error for numbers that end too soon.

        Args:
            where: how far they go, such as "before the number of items".
        """
        return InputError(
            f"line {self.line(len(self))}: the numbers end {where}. "
            "The file is cut short or its header is wrong."
        )


def _words_by_line(text: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    if "," in text:
        text = _without_commas(text)
    if ";" in text or '"' in text:
        text = text.replace(";", " ").replace('"', " ")
    for line, content in enumerate(_LINE.finditer(text), first_line):
        words = content.group().split(maxsplit=MAX_NUMBERS)
        if words:
            yield line, words


def _without_commas(text: str) -> str:
    """Turns separating commas into spaces, and rewrites the numbers as Python writes them."""
    if _commas_separate(text):
        parts = text.split('"')
        outside_quotes = parts[::2]
        parts[::2] = [part.replace(",", " ") for part in outside_quotes]
        text = '"'.join(parts)
    notation = Notation(word.group() for word in _WORD.finditer(text))
    return _WORD.sub(lambda word: notation.plain(word.group()) or word.group(), text)


def _commas_separate(text: str) -> bool:
    """A comma belongs to a number if something else separates them, or if it is in quotes."""
    unquoted = _QUOTED.sub("0", text)
    if ";" in unquoted:
        return False
    if _SEPARATING_COMMA.search(unquoted):
        return True
    return not re.search(r"\d[ \t]+\d", unquoted)


def _is_digits(text: str) -> bool:
    return text.isascii() and text.isdigit()


def _number(word: str, line: int) -> int | Decimal:
    if _is_digits(word) and len(word) <= _INT64_DIGITS:
        return int(word)
    with located(f"line {line}"):
        if not NUMBER.fullmatch(word):
            raise InputError(
                f"expected a number, found {excerpt(word)}. Put a label at the start of a line, "
                "and a comment after #."
            )
        return to_decimal(word)
