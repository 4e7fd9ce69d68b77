"""Studies that an earlier release ran: each strategy with each kind of target.

Each has its finished record, one that Ctrl-C interrupted, and what that release gave for it.
"""

import io
import json
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from commands import results, timeless
from studies import RECORDS, run_quickly

from tuning.storage.beginning import SCHEDULE
from tuning.storage.folder import writing

STORED = RECORDS / "format-2-studies"
NAMES = sorted(file.stem for file in STORED.glob("*.toml"))


def copy_of(name, folder, state=None):
    """Copies a study and gives its file. With a `state`, its record is in `folder / name`."""
    for file in (f"{name}.toml", "solver.py", "solver.sh"):
        shutil.copy(STORED / file, folder)
    if state:
        (folder / name).mkdir()
        shutil.copy(STORED / name / f"{state}.db", folder / name / "record.db")
    return folder / f"{name}.toml"


def begin_with_former_schedule(file, out):
    """Leaves a study without runs, as a release before the search's closing runs would begin it."""
    with writing(run_quickly(file, out, stop_after=0).folder) as record:
        record.drop_fact(SCHEDULE)
        for batch in record.facts("batch "):
            record.drop_fact(f"batch {batch}")


def with_the_proposals_of(finished, folder):
    """Gives a search the batches that another release went on to propose.

    A later one may propose better. All else has to stay: blocks, seeds, caps, charges and choice.
    """
    with closing(sqlite3.connect(f"file:{finished}?immutable=1", uri=True)) as stored:
        rows = stored.execute("SELECT key, json FROM facts WHERE key GLOB 'batch *'").fetchall()
    with closing(sqlite3.connect(f"{folder}/record.db")) as record, record:
        record.executemany("INSERT OR IGNORE INTO facts VALUES (?, ?)", rows)


def nearly(data):
    """Makes every float approximate, as another processor may round a model's figures otherwise."""
    if isinstance(data, dict):
        return {key: nearly(value) for key, value in data.items()}
    if isinstance(data, list):
        return list(map(nearly, data))
    if isinstance(data, float):
        return pytest.approx(data, rel=1e-6, abs=1e-9)
    return data


def expected(name, file):
    """Gives the text of a file that is stored with a study."""
    return (STORED / name / file).read_text()


def known(now, stored, changed=()):
    """Cuts today's data down to the keys of the stored data. Those in `changed` are as stored."""
    if isinstance(stored, dict):
        compared = [key for key in stored if key not in changed]
        return stored | {key: known(now[key], stored[key], changed) for key in compared}
    if isinstance(stored, list) and len(now) == len(stored):
        return [known(*pair, changed) for pair in zip(now, stored, strict=True)]
    return now


def changed_in(result, is_run_today=False):
    """Gives the keys of an export whose values may differ from the stored ones."""
    changed = ["versions"]
    has_failures = result.configurations["failed"].any()
    if has_failures and (is_run_today or result.importance is None):
        changed.append("estimate")  # it now prices failures in full
    if is_run_today:  # a new interval allows for skewness
        changed += ["interval", "improvement_low", "improvement_high"]
    return changed


def assert_as_stored(result, is_run_today=False):
    """Asserts that a study has the runs and the export that are stored under its name."""
    name = result.folder.name
    runs = pd.read_csv(io.StringIO(expected(name, "results.csv")))
    # Whole numbers must be equal. An LP bound's last digit depends on the version of HiGHS.
    pd.testing.assert_frame_equal(timeless(results(result.folder)), timeless(runs), rtol=1e-11)
    export = json.loads(expected(name, "export.json"))
    assert known(result.export(), export, changed_in(result, is_run_today)) == nearly(export)
    low, high = result.confirmation["interval"]
    least, most = export["confirmation"]["interval"]
    assert low <= least + 1e-9 and most - 1e-9 <= high
