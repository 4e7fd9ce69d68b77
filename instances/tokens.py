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

_LINE = re.compile(r".*\n?")
_QUOTED = re.compile(r'"([^"]*)"')
_SEPARATING_COMMA = re.compile(r",(?!\d)|(?<![\d])(?<!^),|,[\d.]*,|\.\d*,|,\d*\.", re.MULTILINE)


class Tokens:
    """`roles` holds what a label says the number at a place is: profit, weight or capacity."""

    def __init__(self, text: str, first_line: int = 1) -> None:
        # A list takes five times the memory, so it waits for a number that needs it.
        self.numbers: MutableSequence[Any] = array("q")
        self._lines, self._ends = array("q"), array("q")
        text, labels, header = without_words(text)
        for line, words in _words(text, first_line):
            if len(self.numbers) + len(words) > MAX_NUMBERS:
                raise InputError(f"line {line}: the limit is {MAX_NUMBERS:,} numbers in a file.")
            if _are_small("".join(words), max(map(len, words))):
                self.numbers.extend(map(int, words))
            else:
                self.numbers = self.numbers if isinstance(self.numbers, list) else [*self.numbers]
                self.numbers += [int(w) if _are_small(w, len(w)) else _read(w, line) for w in words]
            self._lines.append(line)
            self._ends.append(len(self.numbers))
        self.header = header or self.width(0)  # how many numbers the file opens with
        self.labelled = bool(labels)
        self.roles = {
            self.start(bisect_right(self._lines, first_line + line - 1)): role
            for line, role in labels.items()
            if role
        }

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def rows(self) -> int:
        """How many lines hold numbers."""
        return len(self._ends)

    def is_stream(self) -> bool:
        """Whether the lines between the first and the last are all equally long."""
        widths = map(self.width, range(2, self.rows - 1))
        return self.rows > 5 and all(width == self.width(1) for width in widths)

    def wrapped_at(self, spread: float) -> int:
        """The most numbers on a line between the first and the last, if no such line has fewer by
        more than this share. Else 0."""
        widths = set(map(self.width, range(1, self.rows - 1))) or {0}
        return max(widths) if min(widths) >= (1 - spread) * max(widths) else 0

    def start(self, row: int) -> int:
        return self._ends[row - 1] if row else 0

    def width(self, row: int) -> int:
        return self._ends[row] - self.start(row) if row < self.rows else 0

    def line(self, at: int) -> int:
        """The line of token `at`, or of the last token if there are not so many."""
        return self._lines[bisect_right(self._ends, min(at, len(self) - 1))] if self else 1

    def starts_line(self, at: int) -> bool:
        return at == self.start(bisect_right(self._ends, at))

    def start_lines(self, places: Numbers) -> bool:
        """Whether all of them do."""
        return bool(np.isin(places, np.append(0, self._ends)).all())

    def whole_numbers(self) -> Numbers:
        """With -1 for any other, and for one that is too large to count anything."""
        if isinstance(self.numbers, array):
            return np.frombuffer(self.numbers, np.int64)
        return np.array([int(x) if x == int(x) and x < 2**62 else -1 for x in self.numbers])

    def count(self, at: int, what: str, least: int = 1) -> int:
        """Token `at`, which must be a whole number of `least` or more."""
        if at >= len(self):
            raise self.cut_short(f"before {what}")
        number = self.numbers[at]
        if number < least or number != int(number):
            raise InputError(
                f"line {self.line(at)}: expected {what}, a whole number of {least} or more; "
                f"found {number}."
            )
        return int(number)

    def expect_end(self, at: int) -> None:
        if at < len(self):
            raise InputError(
                f"line {self.line(at)}: {len(self) - at:,} numbers are left over. Check the header."
            )

    def cut_short(self, where: str) -> InputError:
        return InputError(
            f"line {self.line(len(self))}: the numbers end {where}. "
            "The file is cut short or its header is wrong."
        )


def _words(text: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    if "," in text:
        text = _without_commas(text)
    if ";" in text or '"' in text:
        text = text.replace(";", " ").replace('"', " ")
    for line, content in enumerate(_LINE.finditer(text), first_line):
        if words := content[0].split(maxsplit=MAX_NUMBERS):
            yield line, words


def _are_small(digits: str, longest: int) -> bool:
    return longest < 19 and digits.isascii() and digits.isdigit()


def _without_commas(text: str) -> str:
    """A comma belongs to a number if something else separates them, or if it is in quotes."""
    bare = _QUOTED.sub("0", text)
    if ";" not in bare and (_SEPARATING_COMMA.search(bare) or not re.search(r"\d[ \t]+\d", bare)):
        parts = text.split('"')
        text = '"'.join(part if k % 2 else part.replace(",", " ") for k, part in enumerate(parts))
    word = re.compile(r'[^\s;"]+')
    notation = Notation(found[0] for found in word.finditer(text))
    return word.sub(lambda found: notation.plain(found[0]) or found[0], text)


def _read(word: str, line: int) -> Decimal:
    with located(f"line {line}"):
        if not NUMBER.fullmatch(word):
            raise InputError(
                f"expected a number, found {excerpt(word)}. Put a label at the start of a line, "
                "and a comment after #."
            )
        return to_decimal(word)
