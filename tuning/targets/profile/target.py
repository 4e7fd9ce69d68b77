"""`solver = "highs"`: a solver whose profile has its space, its files and its checks."""

import logging
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt, listed, located
from tuning.objectives.declaring import SOLVING_SOON
from tuning.objectives.objectives import Objectives
from tuning.space.parameter import Json
from tuning.targets.bundle import Bundle
from tuning.targets.declarations import Declarations
from tuning.targets.dependencies import absolute, needed
from tuning.targets.evaluator import Evaluator
from tuning.targets.function.target import Function
from tuning.targets.profile import questions
from tuning.targets.profile.apart import ask
from tuning.targets.profile.evaluator import ProfileEvaluator, explicit
from tuning.targets.profile.loading import source_of
from tuning.targets.target import Advice, Definition, Instance, OptionsFile
from tuning.targets.user_instances import UserInstance, user_instances
from tuning.targets.user_solver import UserSolver

# By the solver and a model's checksum, since `tune` plans a study twice and models may be large.
_directions: dict[tuple[str, str], str | None] = {}


class Profiled(UserSolver):
    """A solver that has a profile: one of ours, or one of the user's.

    Args:
        definition: what the study says of it.
    """

    key = "profile"
    needs_runner: ClassVar[bool] = True

    def __init__(self, definition: Definition) -> None:
        with located("solver"):
            self._source = source_of(definition.source, definition.folder)
        written = dict(definition.parameters or {})
        inspection = ask(self._source, questions.inspection, written, definition.named)
        self._inspection = inspection
        for note in dict.fromkeys(inspection.notes):
            logging.getLogger("swarmtune").warning("%s", note)
        self.takes_cutoff = definition.has_cutoff
        super().__init__(definition._replace(parameters=inspection.parameters))

        is_for_quality = definition.limits.seconds and not definition.has_cutoff
        allowed = [start for start in inspection.starts if self._allows(start)]
        self.advice = Advice(
            objectives={} if is_for_quality else SOLVING_SOON,
            exact=inspection.exact,
            starts=allowed,
            few_changes=True,
            cpus=inspection.cpus,
            named=inspection.named,
        )

    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        inspection = self._inspection
        self.name = inspection.name
        self._receives = {"seconds"}
        files = []
        if self._source.file:
            file = Path(self._source.file)
            self._paths = [file.parent]
            files = needed([file, *listed], self._folder, self._paths)
        identity = {
            self.key: source,
            "implicit": inspection.implicit,
            "permutes": inspection.permutes,
            "options_file": inspection.options_file,
        }
        return identity, files

    def packages(self) -> dict[str, str]:
        """Gives the solver's version under its name, beside those of the profile's packages."""
        return super().packages() | {self.name: self._inspection.version}

    def instances(self, entry: object, folder: Path, layout: str | None) -> Sequence[Instance]:
        """Gives the models that an entry stands for: a file, a pattern, or a folder of them."""
        if isinstance(entry, str | os.PathLike) and absolute(folder, os.fspath(entry)).is_dir():
            return self._models_in(os.fspath(entry), folder)
        models = user_instances(entry, folder, takes_arguments=False)
        for model in models:
            if not os.path.isfile(model.text):
                raise InputError(f"there is no file {excerpt(model.name)} in {folder.resolve()}.")
        return models

    def check(self, instances: Sequence[Instance], objectives: Objectives) -> None:
        """Has the solver read each model. It also refuses a time that no run could be ended by."""
        timer = objectives.timer
        if timer.cutoff and timer.figure not in self._inspection.clocks:
            raise InputError(
                f"objectives: {self.name} cannot be stopped by `{timer.figure}`. Use "
                f"{' or '.join(self._inspection.clocks)}."
            )
        directions = self._directions(instances)
        others = [name for name, sense in directions.items() if sense not in (None, self.direction)]
        if others and "value" in objectives.by_figure:
            raise InputError(
                f"the study would {self.direction} the value, unlike {listed(others, 3)}. Set "
                f'direction = "{directions[others[0]]}" under [solver], for models of one kind.'
            )

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        inspection = self._inspection
        bundle = Bundle.of(self._files, ships)
        return ProfileEvaluator(
            self._source, inspection.version, inspection.implicit, bundle, verbose
        )

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        """Gives `--NAME=VALUE` for each option that the solver has to be told."""
        words = Function.arguments(revision, names, explicit(params, revision["implicit"]))
        return [f"{flag}={value}" for flag, value in zip(words[::2], words[1::2], strict=True)]

    @staticmethod
    def on_seeds(revision: Any) -> str:
        if not revision["permutes"]:
            return ""
        return (
            "Each seed also permuted its model's rows and columns, so the result is a mean over "
            "all orders of a model, and may differ for the order in its file."
        )

    @staticmethod
    def options_file(revision: Any) -> OptionsFile:
        return OptionsFile(revision["options_file"], partial(_options_text, revision))

    def _allows(self, start: Params) -> bool:
        params = self.space.with_defaults(start)
        return start.items() <= params.items() and not self.space.forbids(params)

    def _models_in(self, name: str, folder: Path) -> list[UserInstance]:
        suffixes = self._inspection.suffixes
        models = []
        for file in sorted(absolute(folder, name).iterdir()):
            is_hidden = file.name.startswith(".")
            if file.is_file() and file.name.lower().endswith(suffixes) and not is_hidden:
                entry = {"instance": os.path.join(name, file.name)}
                models += user_instances(entry, folder, takes_arguments=False)
        if not models:
            raise InputError(f"{excerpt(name)} holds no file that ends in {listed(suffixes, 6)}.")
        return models

    def _directions(self, instances: Sequence[Any]) -> dict[str, str | None]:
        solver = repr((self._source, self._inspection.version, self.revision["code"]))
        unread = [model for model in instances if (solver, model.checksum) not in _directions]
        if unread:
            files = {model.name: model.text for model in unread}
            read = ask(self._source, questions.directions, files)
            _directions.update({(solver, model.checksum): read[model.name] for model in unread})
        return {model.name: _directions[solver, model.checksum] for model in instances}


def _options_text(revision: Any, params: Params, comments: Sequence[str], folder: Path) -> str:
    source = source_of(revision[Profiled.key], folder)
    return ask(source, questions.options_text, explicit(params, revision["implicit"]), comments)
