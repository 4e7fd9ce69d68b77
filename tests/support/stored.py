"""Studies that an earlier release ran: each strategy with each kind of target.

Each has its finished record, one that Ctrl-C interrupted, and what that release gave for it.
"""

import io
import json
import shutil

import pandas as pd
import pytest
from commands import results, timeless
from studies import RECORDS

STORED = RECORDS / "format-2-studies"
NAMES = sorted(file.stem for file in STORED.glob("*.toml"))


def copy_of(name, folder, state=None):
    """Gives the study file. With a `state`, its record is in `folder / name`."""
    for file in (f"{name}.toml", "solver.py", "solver.sh"):
        shutil.copy(STORED / file, folder)
    if state:
        (folder / name).mkdir()
        shutil.copy(STORED / name / f"{state}.db", folder / name / "record.db")
    return folder / f"{name}.toml"


def nearly(data):
    """Another processor may round a model's figures differently."""
    if isinstance(data, dict):
        return {key: nearly(value) for key, value in data.items()}
    if isinstance(data, list):
        return list(map(nearly, data))
    return pytest.approx(data, rel=1e-6, abs=1e-9) if isinstance(data, float) else data


def expected(name, file, is_run_today=False):
    """After a failure, today's search runs its leader again. What that gives is in `today`."""
    today = STORED / name / "today" / file
    return (today if is_run_today and today.exists() else STORED / name / file).read_text()


def known(now, stored, changed=()):
    """Of today's data, the keys that the stored data has. Those in `changed` are as stored."""
    if isinstance(stored, dict):
        return {k: v if k in changed else known(now[k], v, changed) for k, v in stored.items()}
    if isinstance(stored, list) and len(now) == len(stored):
        return [known(*pair, changed) for pair in zip(now, stored, strict=True)]
    return now


def changed_in(result, is_run_today=False):
    """Estimates price failures in full, and a new interval allows for skewness."""
    is_priced = (is_run_today or result.importance is None) and result.configurations[
        "failed"
    ].any()
    wider = ["interval", "improvement_low", "improvement_high"]
    return ["versions", *["estimate"] * bool(is_priced), *wider * is_run_today]


def assert_as_stored(result, is_run_today=False):
    name = result.folder.name
    runs = pd.read_csv(io.StringIO(expected(name, "results.csv", is_run_today)))
    # Whole numbers must be equal. An LP bound's last digit depends on the version of HiGHS.
    pd.testing.assert_frame_equal(timeless(results(result.folder)), timeless(runs), rtol=1e-11)
    export = json.loads(expected(name, "export.json", is_run_today))
    assert known(result.export(), export, changed_in(result, is_run_today)) == nearly(export)
    (low, high), (least, most) = result.confirmation["interval"], export["confirmation"]["interval"]
    assert low <= least + 1e-9 and most - 1e-9 <= high
