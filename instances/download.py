"""Finds a catalogue file on this machine, or downloads it into the user's cache."""

import hashlib
import http.client
import logging
import os
import tempfile
import urllib.error
import urllib.request
from pathlib import Path, PurePosixPath

from instances.cache import cache_folder
from instances.catalogue import Source
from swarmtune.errors import InputError
from swarmtune.text import MAX_BYTES, unzip

_log = logging.getLogger("swarmtune")


def provided(source: Source) -> Path | None:
    """Finds the file in the folder that `SWARMTUNE_DATA` names."""
    folder = os.environ.get("SWARMTUNE_DATA")
    if not folder:
        return None
    return _plain_or_zipped(Path(folder).expanduser() / source.file)


def cached(source: Source) -> Path | None:
    """Finds the file in the user's cache."""
    return _plain_or_zipped(_place_in_cache(source))


def download(source: Source) -> Path:
    """Puts the file into the cache, but only whole and with the right hash."""
    target = _place_in_cache(source)
    addresses = _addresses(source)
    _log.info("Downloading %s", source.file)
    causes = []
    for address in addresses:
        try:
            _store(_checked_content(address, source), target)
            return target
        except urllib.error.HTTPError as error:
            error.close()
            causes.append(f"{address}: HTTP {error.code}")
        except (OSError, ValueError, http.client.HTTPException) as error:
            causes = [f"{address}: {getattr(error, 'reason', error)}"]
            break
    raise InputError(
        f"could not download {source.file} ({causes[0]}). Get {source.url} another way and save "
        f"it as {target}, or as {source.file} in a folder that SWARMTUNE_DATA names."
    )


def _addresses(source: Source) -> list[str]:
    mirror = os.environ.get("SWARMTUNE_MIRROR", "").rstrip("/")
    if not mirror:
        return [source.url]
    names = [source.file, source.file + ".gz", PurePosixPath(source.url).name]
    return [f"{mirror}/{name}" for name in names]


def _checked_content(address: str, source: Source) -> bytes:
    with urllib.request.urlopen(address, timeout=30) as response:
        content = unzip(response.read(MAX_BYTES + 1), source.file)
    if hashlib.sha256(content).hexdigest() != source.sha256:
        raise ValueError("its SHA-256 hash is not the catalogue's")
    return content


def _store(content: bytes, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        part = Path(scratch, target.name)
        part.write_bytes(content)
        part.replace(target)


def _place_in_cache(source: Source) -> Path:
    return cache_folder() / "instances" / source.file


def _plain_or_zipped(path: Path) -> Path | None:
    for candidate in (path, path.with_name(path.name + ".gz")):
        if candidate.is_file():
            return candidate
    return None
