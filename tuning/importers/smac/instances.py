"""A scenario's instance files, as the entries of a study."""

import csv
import glob
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.errors import InputError, excerpt, located, plural
from swarmtune.text import read_text
from tuning.importers.smac.scenario import Scenario
from tuning.targets.dependencies import absolute, digest, files_in

NO_INSTANCE = "no_instance"
NO_SPECIFICS = "0"


class Listed(NamedTuple):
    """The specifics of each instance, by its name."""

    train: dict[str, str]
    test: dict[str, str]

    def has_specifics(self) -> bool:
        return any(one != NO_SPECIFICS for group in self for one in group.values())


def read_instances(scenario: Scenario, root: Path, run_in: Path) -> Listed:
    if scenario.flag("use_instances") is False or "instance_file" not in scenario.values:
        scenario.notes.append(f"No instances are used, so the wrapper gets {NO_INSTANCE}.")
        return Listed({NO_INSTANCE: NO_SPECIFICS}, {})
    train, test = (_read(scenario, role, root) for role in ("", "test_"))
    unseen = _unseen(test, train, run_in)
    if seen := len(test) - len(unseen):
        scenario.notes.append(
            f"Left out of the test, as also for training: {plural(seen, 'instance')}."
        )
    relative = (name for name in train if not os.path.isabs(name))
    if name := next((name for name in relative if os.path.exists(run_in / name)), ""):
        scenario.notes.append(f"The wrapper gets a full path, where SMAC passes {excerpt(name)}.")
    return Listed(train, unseen)


def entries(group: dict[str, str], with_specifics: bool) -> list[Any]:
    if with_specifics:
        return [{"instance": name, "arguments": [text]} for name, text in group.items()]
    return [{"instance": name} if glob.has_magic(name) else name for name in group]


def _read(scenario: Scenario, role: str, root: Path) -> dict[str, str]:
    if (key := f"{role}instance_file") not in scenario.values:
        return {}
    with scenario.at(key):
        if os.path.isdir(path := absolute(root, scenario.values[key])):
            suffix = scenario.values.get(f"{role}instance_suffix", "")
            names = (str(file) for file in files_in(path) if not file.name.startswith("."))
            found = {name: NO_SPECIFICS for name in names if name.endswith(suffix)}
        else:
            found = _listed(path, scenario.notes)
        if not found and not role:
            raise InputError(f"there is no instance in {path}.")
    return found


def _listed(path: Path, notes: list[str]) -> dict[str, str]:
    lines = enumerate(map(str.strip, read_text(path).split("\n")), 1)
    found: dict[str, str] = {}
    with located(path):
        rows = {k: _cells(line, k) for k, line in lines if line and not line.startswith("#")}
        has_seeds = all(len(row) > 1 and re.fullmatch(r"-?\d+", row[0]) for row in rows.values())
        for number, row in rows.items():
            name, *others = row[has_seeds:]
            if len(others) > 1 or not name:
                raise InputError(
                    f"line {number}: expected [SEED] NAME [SPECIFICS]; found {excerpt(row)}. Put a "
                    "name with spaces in double quotes."
                )
            specifics = "".join(others) or NO_SPECIFICS
            if found.setdefault(name, specifics) != specifics:
                raise InputError(f"line {number}: {excerpt(name)} had other specifics above.")
    if has_seeds and rows:
        notes.append(f"The seeds in {path.name} are not used: a confirmation needs fresh ones.")
    elif len(found) < len(rows):
        notes.append(f"An instance that {path.name} lists twice counts once.")
    return found


def _cells(line: str, number: int) -> list[str]:
    is_csv = re.search(r'"\s*,|,\s*"', line) or re.fullmatch(r"-?\d+\s*,.*", line)
    if not is_csv and '"' not in line:
        return line.split()
    try:
        text, mark = line.replace("\t", " "), "," if is_csv else " "
        return next(csv.reader([text], delimiter=mark, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(f"line {number}: cannot read the quotes in {excerpt(line)}.") from None


def _unseen(test: dict[str, str], train: dict[str, str], run_in: Path) -> dict[str, str]:
    """To a study, a copy of a file under the same name is the same instance."""

    def identity(name: str) -> tuple[str, ...]:
        files = files_in(absolute(run_in, name))
        return (os.path.basename(name), *map(digest, files)) if files else (name,)

    shared = set(map(os.path.basename, test)).intersection(map(os.path.basename, train))
    known = {identity(name) for name in train if os.path.basename(name) in shared}
    return {
        name: specifics
        for name, specifics in test.items()
        if os.path.basename(name) not in shared or identity(name) not in known
    }
