"""The one place where a user's file becomes text."""

import gzip
import io
import math
import zlib
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

from swarmtune.errors import InputError

MAX_BYTES = 256 * 2**20
MAX_RATIO = 200  # of unzipped to zipped, beyond the first megabytes; benchmark files have 2 to 10

_GZIP_MARK = b"\x1f\x8b"
_ENCODINGS = [
    "ascii",  # only if this is listed does the search stop at text that reads well as UTF-8
    "utf_8",
    "utf_16",
    "utf_16_le",
    "utf_16_be",
    "utf_32",
    "cp1252",
    "latin_1",  # takes the five bytes that cp1252 lacks, as in a comment in another code page
]


def read_text(path: Path) -> str:
    """Gives a file's text, unzipped and decoded, with `\\n` for every line end."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: Path) -> bytes:
    """Gives a file's bytes as they are stored, unless there are more than `MAX_BYTES`."""
    try:
        with path.open("rb") as file:
            return _read_up_to(file, MAX_BYTES, str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None


def decode(content: bytes, source: str) -> str:
    """Turns a file's bytes into text, with `\\n` for every line end.

    Args:
        content: the bytes, plain or zipped by gzip.
        source: what messages call the file.
    """
    matches = from_bytes(
        unzip(content, source),
        cp_isolation=_ENCODINGS,
        threshold=math.inf,  # by default it refuses what is unlike prose, as many tables are
        preemptive_behaviour=False,  # a word such as `encoding: ascii` may be a solver's option
    )
    # The library ranks by likeness to prose, and would garble a table of names such as λ_0.txt.
    match = max(matches, key=_is_utf_8, default=None)
    text = str(match)
    if match is None or "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as plain text.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\x1a")  # DOS editors end a file with Ctrl-Z


def _is_utf_8(match: CharsetMatch) -> bool:
    return match.encoding in ("ascii", "utf_8") and "\0" not in str(match)


def unzip(content: bytes, source: str) -> bytes:
    """Unzips gzip data. Other bytes are given back as they are.

    Args:
        content: a file's bytes.
        source: what messages call the file.
    """
    if not content.startswith(_GZIP_MARK):
        return _read_up_to(io.BytesIO(content), MAX_BYTES, source)
    try:
        return _read_up_to(gzip.GzipFile(fileobj=io.BytesIO(content)), unzips_to(content), source)
    except (EOFError, OSError, zlib.error):
        raise InputError(
            f"{source}: the gzip data is cut short or damaged. Get the file again."
        ) from None


def unzips_to(content: bytes) -> int:
    """Gives the most bytes that this zipped content is allowed to unzip to."""
    return min(MAX_BYTES, max(16 * 2**20, MAX_RATIO * len(content)))


def _read_up_to(file: io.BufferedIOBase, limit: int, source: str) -> bytes:
    """Reads in parts, since one large read reserves the whole limit at once."""
    parts = []
    size = 0
    while part := file.read(2**20):
        parts.append(part)
        size += len(part)
        if size > limit:
            message = f"{source}: it holds more than the limit of {limit >> 20} MB"
            if limit < MAX_BYTES:
                message += " for a zipped file of its size. Unzip it first"
            raise InputError(f"{message}.")
    return b"".join(parts)
