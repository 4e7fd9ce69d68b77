"""Turns a scenario's instance files into the entries of a study."""

import csv
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.errors import InputError, excerpt, listed, located, plural
from swarmtune.text import read_text
from tuning.importers.instance_lists import study_entry, unseen_in_training
from tuning.importers.smac.scenario import SmacScenario
from tuning.targets.dependencies import absolute, digest, files_in

NO_INSTANCE = "no_instance"
NO_SPECIFICS = "0"

_NO_SEED = "-1"
_ANSWERS = {"SAT", "UNSAT", "SATISFIABLE", "UNSATISFIABLE", "UNKNOWN"}


class SmacInstances(NamedTuple):
    """The training and test instances, each as its name and its specifics.

    Specifics are SMAC's word for a text that the wrapper gets right after the instance.
    `has_seeds` tells whether a list gives its instances seeds.
    """

    train: dict[str, str]
    test: dict[str, str]
    has_seeds: bool = False

    def has_specifics(self) -> bool:
        """Tells whether any instance has specifics of its own."""
        all_specifics = [*self.train.values(), *self.test.values()]
        return any(specifics != NO_SPECIFICS for specifics in all_specifics)


class _Listing(NamedTuple):
    specifics: dict[str, str]  # by the instance's name
    has_seeds: bool = False


def read_instances(scenario: SmacScenario, root: Path, run_in: Path) -> SmacInstances:
    """Reads the training instances, and the test instances that are not among them.

    Args:
        scenario: SMAC's scenario.
        root: the folder from which the scenario's paths start.
        run_in: the folder in which the wrapper runs, from which the instances' paths start.
    """
    if scenario.flag("use_instances") is False or "instance_file" not in scenario.values:
        scenario.notes.append(f"No instances are used, so the wrapper gets {NO_INSTANCE}.")
        return SmacInstances(train={NO_INSTANCE: NO_SPECIFICS}, test={})
    train, has_seeds = _read(scenario, "instance_file", "instance_suffix", root)
    test, test_has_seeds = _read(scenario, "test_instance_file", _test_suffix_key(scenario), root)
    if _ANSWERS.issuperset(train.values()):
        scenario.notes.append(
            "SMAC 2 compares each SAT or UNSAT with the instance's specifics, and swarmtune does "
            "not. Let the wrapper report WRONG where they differ."
        )

    unseen = unseen_in_training(test, train, os.path.basename, lambda name: _identity(name, run_in))
    left_out = len(test) - len(unseen)
    if left_out:
        scenario.notes.append(
            f"Left out of the test, as also for training: {plural(left_out, 'instance')}."
        )
    for name in train:
        if not os.path.isabs(name) and os.path.exists(run_in / name):
            scenario.notes.append(
                f"The wrapper gets a full path, where SMAC passes {excerpt(name)}."
            )
            break
    unseen_test = {name: test[name] for name in unseen}
    return SmacInstances(train, unseen_test, has_seeds or test_has_seeds)


def study_entries(instances: dict[str, str], with_specifics: bool) -> list[Any]:
    """Writes instances as a study's list `train` or `test`.

    Args:
        instances: the specifics of each instance, by its name.
        with_specifics: whether the specifics become the instance's argument.
    """
    if with_specifics:
        return [study_entry(name, [specifics]) for name, specifics in instances.items()]
    return [study_entry(name) for name in instances]


def _identity(name: str, run_in: Path) -> tuple[str, ...]:
    files = files_in(absolute(run_in, name))
    if not files:
        return (name,)
    return (os.path.basename(name), *map(digest, files))


def _test_suffix_key(scenario: SmacScenario) -> str:
    suffix = scenario.values.get("test_instance_suffix")
    if suffix in (None, scenario.values.get("instance_suffix")):
        return "instance_suffix"
    scenario.notes.append(
        "test_instance_suffix is used. SMAC 2.10 filters the test folder by instance_suffix."
    )
    return "test_instance_suffix"


def _read(scenario: SmacScenario, key: str, suffix_key: str, root: Path) -> _Listing:
    if key not in scenario.values:
        return _Listing({})
    path = absolute(root, scenario.values[key])
    with scenario.at(suffix_key):
        ending = _ending(scenario.values.get(suffix_key))
    with scenario.at(key):
        if os.path.isdir(path):
            listing = _from_folder(path, ending)
        else:
            listing = _from_file(path, scenario.notes)
        if not listing.specifics and key == "instance_file":
            raise InputError(f"there is no instance in {path}.")
    if not listing.specifics:
        scenario.notes.append(f"There is no test instance in {path}.")
    return listing


def _ending(suffix: str | None) -> re.Pattern[str] | None:
    if suffix is None:
        return None
    try:
        return re.compile(f"{suffix}$")
    except (re.error, OverflowError, RecursionError):
        raise InputError(
            f"{excerpt(suffix)} is no regular expression. Write, for example, cnf or (cnf|wcnf)."
        ) from None


def _from_folder(folder: Path, ending: re.Pattern[str] | None) -> _Listing:
    """Lists a folder as SMAC 2 does, which enters no folder within it."""
    entries = sorted(entry for entry in folder.glob("*") if not entry.name.startswith("."))
    if ending:
        chosen = [entry for entry in entries if ending.search(entry.name)]
    else:
        chosen = _of_the_only_extension([entry for entry in entries if entry.is_file()])
    return _Listing({str(entry): NO_SPECIFICS for entry in chosen})


def _of_the_only_extension(files: list[Path]) -> list[Path]:
    """Leaves out the files without an extension, such as README, unless there are no others."""
    extensions = sorted({file.suffix for file in files if file.suffix})
    if len(extensions) > 1:
        raise InputError(
            f"the folder has files of several kinds: {listed(extensions, 5)}. Say which are "
            "instances with `instance_suffix`."
        )
    return [file for file in files if file.suffix] or files


def _from_file(path: Path, notes: list[str]) -> _Listing:
    text = read_text(path)
    instances: dict[str, str] = {}
    with located(path):
        rows = _rows(text)
        has_seeds = all(_starts_with_seed(cells) for cells in rows.values())
        for number, cells in rows.items():
            name, specifics = _name_and_specifics(cells, has_seeds, number)
            if instances.setdefault(name, specifics) != specifics:
                raise InputError(f"line {number}: {excerpt(name)} had other specifics above.")
    has_real_seeds = has_seeds and any(cells[0] != _NO_SEED for cells in rows.values())
    if has_real_seeds:
        notes.append(f"The seeds in {path.name} are not used: a confirmation needs fresh ones.")
    elif len(instances) < len(rows):
        notes.append(f"An instance that {path.name} lists twice counts once.")
    return _Listing(instances, has_real_seeds)


def _rows(text: str) -> dict[int, list[str]]:
    """Gives the cells of each line that is no comment, by the line's number."""
    rows = {}
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if line and not line.startswith("#"):
            rows[number] = _cells(line, number)
    return rows


def _cells(line: str, number: int) -> list[str]:
    is_csv = re.search(r'"\s*,|,\s*"', line) or re.fullmatch(r"-?\d+\s*,.*", line)
    if not is_csv and '"' not in line:
        return line.split()
    delimiter = "," if is_csv else " "
    without_tabs = line.replace("\t", " ")
    reader = csv.reader([without_tabs], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(reader)
    except csv.Error:
        raise InputError(f"line {number}: cannot read the quotes in {excerpt(line)}.") from None


def _starts_with_seed(cells: list[str]) -> bool:
    return len(cells) > 1 and bool(re.fullmatch(r"-?\d+", cells[0]))


def _name_and_specifics(cells: list[str], has_seed: bool, number: int) -> tuple[str, str]:
    if has_seed:
        _, name, *specifics = cells
    else:
        name, *specifics = cells
    if len(specifics) > 1 or not name:
        raise InputError(
            f"line {number}: expected [SEED] NAME [SPECIFICS]; found {excerpt(cells)}. Put a "
            "name with spaces in double quotes."
        )
    return name, "".join(specifics) or NO_SPECIFICS
