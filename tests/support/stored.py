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


def expected(name, file):
    return (STORED / name / file).read_text()


def assert_as_stored(result):
    name = result.folder.name
    runs = pd.read_csv(io.StringIO(expected(name, "results.csv")))
    # Whole numbers must be equal. An LP bound's last digit depends on the version of HiGHS.
    pd.testing.assert_frame_equal(timeless(results(result.folder)), timeless(runs), rtol=1e-11)
    export = json.loads(expected(name, "export.json"))
    assert result.export() == nearly(export) | {"versions": result.export()["versions"]}
