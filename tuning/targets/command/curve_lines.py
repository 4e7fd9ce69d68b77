"""Takes the lines `curve EFFORT VALUE` out of a command's output, as it prints them."""

import re

from tuning.runs.curve import GrowingCurve

_NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LINE = re.compile(rb"^curve[ \t]+(%b)[ \t]+(%b)[ \t\r]*\n" % (_NUMBER, _NUMBER), re.MULTILINE)
_LONGEST_LINE = 200  # bytes


class CurveLines:
    """A filter for the chunks of a program's standard output.

    Args:
        curve: it gets the points, and raises what ends the run.
    """

    def __init__(self, curve: GrowingCurve) -> None:
        self._curve = curve
        self._unfinished = b""  # the start of a line that may yet be a point
        self._is_amid_a_line = False  # which is no point

    def __call__(self, chunk: bytes) -> bytes:
        """Gives what is left of a chunk. An empty one says that the output has ended."""
        if not chunk:
            last, self._unfinished = self._unfinished, b""
            return last and _LINE.sub(self._take, last + b"\n")
        rest_of_line = b""
        if self._is_amid_a_line:
            rest_of_line, end, chunk = chunk.partition(b"\n")
            rest_of_line += end
            self._is_amid_a_line = not end
        lines, end, self._unfinished = (self._unfinished + chunk).rpartition(b"\n")
        others = rest_of_line + _LINE.sub(self._take, lines + end)
        if len(self._unfinished) > _LONGEST_LINE:
            others += self._unfinished
            self._unfinished = b""
            self._is_amid_a_line = True
        return others

    def _take(self, line: re.Match[bytes]) -> bytes:
        self._curve.add(*map(_number, line.groups()))
        return b""


def _number(word: bytes) -> float:
    if word.lstrip(b"+-").isdigit() and len(word) < 99:
        return int(word)
    return float(word)
