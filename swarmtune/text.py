"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from swarmtune.errors import InputError

MAX_BYTES = 256 * 2**20
MAX_RATIO = 200  # of unzipped to zipped, beyond the first megabytes; benchmark files have 2 to 10

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, unzipped and decoded, with `\\n` for every line end."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return _up_to(file, MAX_BYTES, str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None


def decode(content: bytes, source: str) -> str:
    content = unzip(content, source)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as plain text.")
    # DOS editors end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def unzip(content: bytes, source: str) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        try:
            return _up_to(gzip.GzipFile(fileobj=io.BytesIO(content)), unzips_to(content), source)
        except (EOFError, OSError, zlib.error):
            raise InputError(
                f"{source}: the gzip data is cut short or damaged. Get the file again."
            ) from None
    return _up_to(io.BytesIO(content), MAX_BYTES, source)


def unzips_to(content: bytes) -> int:
    """At most."""
    return min(MAX_BYTES, max(16 * 2**20, MAX_RATIO * len(content)))


def _up_to(file: io.BufferedIOBase, limit: int, source: str) -> bytes:
    """Reads in parts, since one large read reserves the whole limit at once."""
    parts, size = [], 0
    while part := file.read(2**20):
        parts.append(part)
        if (size := size + len(part)) > limit:
            cure = "" if limit == MAX_BYTES else " for a zipped file of its size. Unzip it first"
            raise InputError(f"{source}: it holds more than the limit of {limit >> 20} MB{cure}.")
    return b"".join(parts)
