"""Takes the comments and labels out of a file of numbers, and keeps what they say of them."""

import re
from typing import NamedTuple

# The roles that a label can give a number. Each is what its word starts with.
PROFIT = "profit"
WEIGHT = "weight"
CAPACITY = "capacit"

_COMMENT = re.compile(r"#|//|%|/\*")
_LABEL = re.compile(r"\W*[^\W\d]|[^\w]+$")  # a line that opens with a word, or is only a rule
_NUMBERS = re.compile(r'"?[-+.\d][-+.,;"\deE\s]*')
_BEFORE_A_NUMBER = re.compile(r'[\s,;]"?(?=[-+.\d])')
_SETTINGS = re.compile(r"(?:[^\W\d][\w ]{0,40}[:=] *[\d.]+[,; ]*){2,4}$")  # n = 100, m = 5
_ROLE = re.compile(f"{PROFIT}|{WEIGHT}|{CAPACITY}", re.IGNORECASE)
# Any other word before a single number is a heading, as in "Constraint 3".
_LABEL_OF_A_SINGLE_NUMBER = re.compile(
    r"\W*([nmczb]|opt.*|best.*|.*(items|objects|variables|constraints|knapsacks|dimensions|rows"
    r"|columns|instances|problems)|.*capacit\D*|(profit|weight)s)\W*",
    re.IGNORECASE,
)
_MAX_LABEL_WORDS = 6  # a longer remark is prose, and says nothing sure of the next number


class Stripped(NamedTuple):
    """A file's numbers without its words, and what the words said."""

    text: str  # with every line in its place
    labels: dict[int, str]  # by line, from 0: the role that it gives the next number, or ""
    header: int  # how many labelled single numbers open the file


def without_words(text: str) -> Stripped:
    """Removes the comments and labels from a file of numbers."""
    if not re.search(r"[^\d\s.,;]", text):
        return Stripped(text, labels={}, header=0)
    lines = without_block_comments(text).split("\n")
    labels: dict[int, str] = {}
    header = 0
    is_in_header = True
    for index, line in enumerate(lines):
        content, *remarks = _COMMENT.split(line, maxsplit=1)
        content = content.strip()
        label = ""
        if _LABEL.match(content):
            label, content = _label_and_numbers(content)
            labels[index] = _role(label)
        elif remarks and not content:
            role = _role(remarks[0])
            if role:
                labels[index] = role
        if content and is_in_header:
            is_in_header = bool(label) and _role(label) not in (PROFIT, WEIGHT)
            if is_in_header:
                header += len(content.split())
        lines[index] = content
    return Stripped("\n".join(lines), labels, header)


def without_block_comments(text: str) -> str:
    """Removes each `/* comment */` but keeps its line ends, so that lines keep their numbers."""
    pieces = []
    position = 0
    while True:
        start = text.find("/*", position)
        if start < 0:
            break
        end = text.find("*/", start + 2)
        if end < 0:
            break
        line_ends = "\n" * text.count("\n", start, end)
        pieces += [text[position:start], " ", line_ends]
        position = end + 2
    return "".join(pieces) + text[position:]


def _label_and_numbers(line: str) -> tuple[str, str]:
    """Splits a line into its label and those numbers after it that are data."""
    if len(line) < 200 and _SETTINGS.match(line):
        return "settings", " ".join(re.findall(r"[:=] *([\d.]+)", line))
    end = _end_of_label(line)
    label = line[:end]
    numbers = line[end:].strip(" \t,;")
    if not label or not _NUMBERS.fullmatch(numbers):
        return line, ""
    is_single = not re.search(r"[\s;,]", numbers)
    if is_single and not _LABEL_OF_A_SINGLE_NUMBER.fullmatch(label[:100]):
        return label, ""
    return label, numbers


def _end_of_label(line: str) -> int:
    """A label ends with its last `:` or `=`, or else before the first number. 0 means neither."""
    last_sign = max(line.rfind(":"), line.rfind("="))
    if last_sign >= 0:
        return last_sign + 1
    gap = _BEFORE_A_NUMBER.search(line)
    if gap:
        return gap.start()
    return 0


def _role(label: str) -> str:
    if len(label.split()) > _MAX_LABEL_WORDS:
        return ""
    match = _ROLE.search(label)
    if match is None:
        return ""
    return match.group().lower()
