"""A text as a row of numbers that remembers its lines, for messages and to tell layouts apart."""

import re
from bisect import bisect_right
from decimal import Decimal
from itertools import accumulate

from instances.decimals import to_decimal
from instances.errors import InputError, excerpt, located

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,9})?", re.ASCII)


class Tokens:
    def __init__(self, text: str, first_line: int = 1) -> None:
        lines = [line.split() for line in text.split("\n")]
        self._first_line = first_line
        self._ends = list(accumulate(map(len, lines)))
        self._breaks = set(self._ends)
        self.numbers: list[int | Decimal] = [
            int(word) if len(word) < 19 and word.isascii() and word.isdigit() else _read(word, line)
            for line, words in enumerate(lines, first_line)
            for word in words
        ]

    def __len__(self) -> int:
        return len(self.numbers)

    def line(self, at: int) -> int:
        """The line of token `at`, or of the last token if there are not so many."""
        return self._first_line + bisect_right(self._ends, min(at, len(self) - 1))

    def starts_line(self, at: int) -> bool:
        return at == 0 or at in self._breaks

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


def _read(word: str, line: int) -> Decimal:
    with located(f"line {line}"):
        if not _NUMBER.fullmatch(word):
            raise InputError(
                f"expected a number, found {excerpt(word)}. "
                "Numbers are separated by white space, and decimals have a point."
            )
        return to_decimal(word)
