"""Turns a scenario's training and test instances into a study's table `[instances]`."""

import glob
import os
import re
import shlex
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.errors import InputError, excerpt, located
from swarmtune.text import read_text
from tuning.importers.instance_lists import study_entry, unseen_in_training
from tuning.importers.irace.command import command_line
from tuning.importers.irace.scenario import IraceScenario, is_of_irace_3
from tuning.importers.shell import Shell, quote_around
from tuning.targets.dependencies import absolute, digest, files_in

MAX_CLASSES = 20

_LIST_OPTIONS = {"train": "instances", "test": "testInstances"}


class _IraceInstance(NamedTuple):
    target: Path | str  # a text, if it names no file
    arguments: tuple[str, ...] = ()

    def file_name(self) -> str:
        return os.path.basename(self.target)

    def identity(self) -> Hashable:
        if isinstance(self.target, str):
            return (self.target, self.arguments)
        digests = map(digest, files_in(self.target))
        return (self.file_name(), self.arguments, *digests)

    def name_from(self, base: Path) -> str:
        if isinstance(self.target, str):
            return self.target
        return _path_from(base, self.target)


class _InstanceSet(NamedTuple):
    instances: list[_IraceInstance]
    folder: Path | None = None  # if they are all the files in it


def instances_table(scenario: IraceScenario, run_in: Path, shell: Shell) -> dict[str, Any]:
    """Gives the study's table `[instances]`.

    Args:
        scenario: irace's scenario.
        run_in: the folder in which the runner works.
        shell: splits each line into the instance and its arguments.
    """
    reader = _InstanceReader(scenario, run_in, shell)
    train = reader.read("train")
    test = _without_training_instances(reader.read("test"), train, scenario.notes)
    if test.instances and "{instanceID}" in command_line(scenario.options):
        first_id = len(train.instances) + 1
        scenario.notes.append(
            f"Test instances get the ids {first_id}, {first_id + 1}, ..., not 1t, 2t, ..."
        )
    base = _base_folder(train.instances + test.instances, scenario.home, run_in)
    block_size = int(scenario.options.get("blockSize", 1))
    return {
        "folder": str(base),
        "train": _study_entries(train, base),
        "test": _study_entries(test, base) or None,
        "features": _classes(train.instances, block_size, base, scenario.notes),
    }


class _InstanceReader:
    """Finds the instances as irace does: in a list of the scenario, in a file, or in a folder."""

    def __init__(self, scenario: IraceScenario, run_in: Path, shell: Shell) -> None:
        self._options = scenario.options
        self._notes = scenario.notes
        self._home = scenario.home
        self._run_in = run_in
        self._shell = shell

    def read(self, role: str) -> _InstanceSet:
        """Reads the instances of the role "train" or "test"."""
        lines = self._options.get(_LIST_OPTIONS[role])
        if lines:
            return self._from_lines(role, lines, folder=None, place=role)

        file = self._options.get(f"{role}InstancesFile")
        folder = self._options.get(f"{role}InstancesDir")
        lines = []
        if file:
            lines = _lines_of(file)
        if role == "train" and folder is None:
            folder = self._default_folder(lines)
        if lines:
            return self._from_lines(role, lines, folder, place=file)
        if folder:
            return self._from_folder(Path(folder))
        return _InstanceSet([])

    def _default_folder(self, lines: list[str]) -> str | None:
        """Gives irace 3's default, ./Instances, only for a scenario that irace 4 would refuse."""
        folder = self._home / "Instances"
        if not lines or (is_of_irace_3(self._options) and folder.is_dir()):
            self._notes.append("trainInstancesDir is not set, so it is ./Instances, as in irace 3.")
            return str(folder)
        first_name, *_ = lines[0].split()
        if os.path.exists(folder / first_name) and not os.path.exists(self._run_in / first_name):
            self._notes.append(
                f"{excerpt(first_name)} is passed as it is, as in irace 4. For irace 3's default, "
                'set trainInstancesDir = "./Instances".'
            )
        return None

    def _from_folder(self, folder: Path) -> _InstanceSet:
        if not os.path.isdir(folder):
            self._notes.append(f"There is no {folder} yet.")
        contents = glob.glob("**/*", root_dir=folder, recursive=True)
        names = sorted(name for name in contents if os.path.isfile(folder / name))
        in_locale_order = sorted(names, key=lambda name: name.casefold().replace("_", " "))
        if names != in_locale_order:
            self._notes.append(
                f"The files in {folder} get their ids in ASCII order, not in the locale's."
            )
        return _InstanceSet([_IraceInstance(folder / name) for name in names], folder)

    def _from_lines(
        self, role: str, lines: list[str], folder: str | None, place: object
    ) -> _InstanceSet:
        call = command_line(self._options)
        with located(place):
            rows = self._split(lines, folder, quote_around("{instance}", call))
        names = []
        instances = []
        for name, *arguments in rows:
            names.append(name)
            instances.append(_IraceInstance(self._file_or_text(name), tuple(arguments)))

        has_arguments = any(instance.arguments for instance in instances)
        if has_arguments and re.search(r"\{instance\}\S", call):
            self._notes.append(
                "What follows {instance} in its word is joined to the instance. irace joins it to "
                "the instance's last argument."
            )
        if folder:
            self._note_first_missing_file(instances)
        else:
            self._note_first_relative_path(names, instances)
        distinct = list(dict.fromkeys(instances))
        if len(distinct) < len(instances):
            self._notes.append(
                f"A {role} instance that is listed twice counts once, so later ids are lower."
            )
        return _InstanceSet(distinct)

    def _split(self, lines: list[str], folder: str | None, quote: str) -> list[list[str]]:
        """Gives the words that irace's shell makes of each line, within the call's quotes."""
        prefix = ""
        if folder:  # irace puts it in front of every line, also of one that is a full path
            prefix = shlex.quote(f"{folder}/")
        rows = [self._shell.words(f"{prefix}{quote}{line}{quote}") for line in lines]
        return [words for words in rows if words]

    def _file_or_text(self, name: str) -> Path | str:
        if name:
            path = absolute(self._run_in, name)
            if os.path.exists(path):
                return path
        return name

    def _note_first_missing_file(self, instances: list[_IraceInstance]) -> None:
        for instance in instances:
            if isinstance(instance.target, str):
                self._notes.append(f"There is no {instance.target} yet.")
                return

    def _note_first_relative_path(self, names: list[str], instances: list[_IraceInstance]) -> None:
        for name, instance in zip(names, instances, strict=True):
            if isinstance(instance.target, Path) and not os.path.isabs(name):
                self._notes.append(
                    f"The runner gets a full path, where irace passes {excerpt(name)}."
                )
                return


def _lines_of(file: str) -> list[str]:
    lines = []
    for line in read_text(Path(file)).split("\n"):
        content, _, _ = line.partition("#")
        if content.strip():
            lines.append(content.strip())
    if not lines:
        raise InputError(f"{file}: it lists no instance. Write one on each line.")
    return lines


def _without_training_instances(
    test: _InstanceSet, train: _InstanceSet, notes: list[str]
) -> _InstanceSet:
    unseen = unseen_in_training(
        test.instances, train.instances, _IraceInstance.file_name, _IraceInstance.identity
    )
    left_out = len(test.instances) - len(unseen)
    if not left_out:
        return test
    notes.append(f"{left_out} test entries are also for training, so they are left out.")
    return _InstanceSet(unseen)


def _base_folder(instances: list[_IraceInstance], home: Path, run_in: Path) -> Path:
    """Chooses the folder from which the study's paths of instances start."""
    for instance in instances:
        # A study would take a text for a file, if its folder had one of that name.
        if isinstance(instance.target, str) and os.path.exists(home / instance.target):
            return run_in
    return home


def _classes(
    train: list[_IraceInstance], block_size: int, base: Path, notes: list[str]
) -> dict[str, list[int]] | None:
    """Gives each training instance its class as features, if the scenario has blocks.

    A block of irace's has one instance of each class, so that no class decides alone. As features,
    the classes keep a search's first instances in balance too.
    """
    if block_size <= 1:
        return None
    if block_size > MAX_CLASSES or len(train) % block_size or len(train) == block_size:
        notes.append(
            f"blockSize is not used: it takes two or more whole blocks, of up to {MAX_CLASSES}."
        )
        return None
    notes.append("blockSize gives the features: an instance's place in its block is its class.")
    features = {}
    for position, instance in enumerate(train):
        name = " ".join([instance.name_from(base), *map(shlex.quote, instance.arguments)])
        indicators = [0] * block_size
        indicators[position % block_size] = 1
        features[name] = indicators
    return features


def _study_entries(instance_set: _InstanceSet, base: Path) -> list[Any]:
    if instance_set.folder:
        folder = glob.escape(_path_from(base, instance_set.folder))
        return [os.path.join(folder, "**", "*")]
    return [
        study_entry(instance.name_from(base), instance.arguments)
        for instance in instance_set.instances
    ]


def _path_from(base: Path, path: Path) -> str:
    """Gives a relative path to what lies in `base` or beside it, and else the full path."""
    if path.is_relative_to(base):
        return os.path.relpath(path, base)
    if path.is_relative_to(base.parent) and base == base.resolve():  # a link's `..` leads elsewhere
        return os.path.relpath(path, base)
    return str(path)
