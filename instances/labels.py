"""Takes the comments and labels out of a file of numbers, and keeps what they say of them."""

import re
from typing import NamedTuple

_COMMENT = re.compile(r"#|//|%|/\*")
_LABEL = re.compile(r"\W*[^\W\d]|[^\w]+$")  # a line that opens with a word, or is only a rule
_DATA = r'[-+.\d][-+.,;"\deE\s]*'
_SETTINGS = re.compile(r"(?:[^\W\d][\w ]{0,40}[:=] *[\d.]+[,; ]*){2,4}$")
_ROLE = re.compile(r"profit|weight|capacit", re.IGNORECASE)
# Any other word before a single number is a heading, as in "Constraint 3".
_SCALAR = re.compile(
    r"\W*([nmczb]|opt.*|best.*|.*(items|objects|variables|constraints|knapsacks|dimensions|rows"
    r"|columns|instances|problems)|.*capacit\D*|(profit|weight)s)\W*",
    re.IGNORECASE,
)
_SHORT = 6  # words; a longer remark is prose, and says nothing sure of the next number


class Stripped(NamedTuple):
    text: str  # with every line in its place
    labels: dict[int, str]  # by line, from 0: the role that it gives the next number, or ""
    header: int  # how many labelled single numbers open the file


def without_words(text: str) -> Stripped:
    if not re.search(r"[^\d\s.,;]", text):
        return Stripped(text, {}, 0)
    lines = without_block_comments(text).split("\n")
    labels: dict[int, str] = {}
    header, opening = 0, True
    for number, line in enumerate(lines):
        content, *remark = _COMMENT.split(line, maxsplit=1)
        content, label = content.strip(), ""
        if _LABEL.match(content):
            label, content = _split(content)
            labels[number] = _role(label)
        elif remark and not content and (role := _role(remark[0])):
            labels[number] = role
        if content and opening:
            opening = bool(label) and not _role(label).startswith(("profit", "weight"))
            header += len(content.split()) * opening
        lines[number] = content
    return Stripped("\n".join(lines), labels, header)


def without_block_comments(text: str) -> str:
    kept, at = [], 0
    while (start := text.find("/*", at)) >= 0 and (end := text.find("*/", start + 2)) >= 0:
        kept += [text[at:start], " ", "\n" * text.count("\n", start, end)]
        at = end + 2
    return "".join(kept) + text[at:]


def _split(line: str) -> tuple[str, str]:
    """A line's label, and the numbers after it that are data."""
    if len(line) < 200 and _SETTINGS.match(line):  # n = 100, m = 5
        return "settings", " ".join(re.findall(r"[:=] *([\d.]+)", line))
    cut = max(line.rfind(":"), line.rfind("=")) + 1
    if not cut and (first := re.search(r'[\s,;]"?(?=[-+.\d])', line)):
        cut = first.start()
    label, numbers = line[:cut], line[cut:].strip(" \t,;")
    if not cut or not re.fullmatch(f'"?{_DATA}', numbers):
        return line, ""
    single = len(re.split(r"[\s;,]+", numbers, maxsplit=1)) == 1
    return label, "" if single and not _SCALAR.fullmatch(label[:100]) else numbers


def _role(label: str) -> str:
    found = _ROLE.search(label) if len(label.split()) <= _SHORT else None
    return found[0].lower() if found else ""
