"""Notes in a study's folder which stores have it, so that a later command reaches them too."""

import hashlib
import json
import logging
import os
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from tuning.tracking.store import FILE, LOCAL_URI, Store, choose_store, local_store

_log = logging.getLogger("swarmtune")


def digest_of(store: Store) -> str:
    """Gives a short text that tells a store from others, for the name of a file."""
    return hashlib.sha256(os.fsencode(store.uri + store.artifacts)).hexdigest()[:8]


def remember(folder: Path, store: Store) -> None:
    """Notes that a store has taken the study in a folder. A password is never written down."""
    note = {"uri": store.uri, "folder": str(store.folder), "experiment": store.experiment}
    address = urlsplit(store.uri)
    if "@" in address.netloc or address.query:
        note["uri"] = ""
    name = digest_of(store)
    if store.uri == LOCAL_URI and store.folder == folder.resolve().parent:
        note["folder"] = ""  # it moves along with the study
        name = "local"
    with suppress(OSError):  # a read-only folder
        (folder / f".mlflow-{name}.json").write_text(json.dumps(note))


def stores_of(folder: Path, uri: str | None) -> list[Store]:
    """Gives the stores that are to follow a command which adds to a study.

    Args:
        folder: that of the study.
        uri: the store that the user has named for this command.
    """
    out = folder.resolve().parent
    notes = _notes_in(folder)
    if uri or not notes:  # earlier releases left no note
        store = choose_store(uri, out)
        is_new = store.folder is not None and not (out / FILE).exists()
        return [] if is_new else [store]

    stores = []
    for note in notes:
        if not note["uri"]:
            if not os.environ.get("MLFLOW_TRACKING_URI"):
                _log.warning(
                    "One MLflow store of this study is left out, as its URI may hold a password. "
                    "Name it with --tracking-uri, here or to `swarmtune sync`."
                )
                continue
            store = choose_store(None, out)
        elif not note["folder"]:
            store = local_store(out)
        else:
            store = choose_store(note["uri"], out)
            if store.uri.startswith("sqlite:"):  # its path may be relative
                store = store._replace(folder=Path(note["folder"]))
        stores.append(store._replace(experiment=note["experiment"]))
    return list({digest_of(store): store for store in stores}.values())


def _notes_in(folder: Path) -> list[dict[str, str]]:
    notes = []
    for file in sorted(folder.glob(".mlflow-*.json")):
        with suppress(OSError, ValueError):  # its writer was killed
            notes.append(json.loads(file.read_text()))
    return notes
