"""Checks a user's function without running it, and finds its files."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

from solvers.parameters import Params
from tuning.runs.limits import EFFORTS
from tuning.space.parameter import Json
from tuning.targets.bundle import Bundle
from tuning.targets.command.template import field_values, fill
from tuning.targets.declarations import Declarations
from tuning.targets.dependencies import absolute, module_files, needed, own_paths
from tuning.targets.evaluator import Evaluator
from tuning.targets.function.evaluator import FunctionEvaluator, NamedFunction, argument_names
from tuning.targets.function.fingerprint import Fingerprint
from tuning.targets.function.named import defined_arguments, find_function
from tuning.targets.function.origins import MAIN
from tuning.targets.target import Definition
from tuning.targets.user_solver import UserSolver


class Function(UserSolver):
    """A user's Python function, given as an object or as a text such as `mine.py:solve`.

    Args:
        definition: what the study says of it.
    """

    key = "function"
    how_to_receive = "Give the function an argument `{}`."
    needs_runner: ClassVar[bool] = False

    _source: NamedFunction | Fingerprint
    _arguments: list[str] | None

    def __init__(self, definition: Definition) -> None:
        self._has_cutoff = definition.has_cutoff
        super().__init__(definition)

    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        if callable(source):
            identity, first_files = self._inspect_object(source)
        else:
            identity, first_files = self._inspect_text(source)
        # Where the source does not show its arguments, the workers look at the function itself.
        self._receives = set(EFFORTS).intersection(self._arguments or EFFORTS)
        self.takes_cutoff = self._has_cutoff and "cutoff" in (self._arguments or ())
        return identity, needed([*first_files, *listed], self._folder, self._paths)

    def _inspect_object(self, function: Any) -> tuple[Json, list[Path]]:
        script = getattr(sys.modules.get(MAIN), "__file__", None)
        if script:
            self._home = absolute(Path(), script).parent
        self._arguments = argument_names(function)
        self._paths = own_paths()
        fingerprint = Fingerprint(function, self._paths, self._home)
        self._source = fingerprint
        self._texts = fingerprint.reach.contents.texts
        self._modules = fingerprint.reach.contents.libraries | fingerprint.reach.imported()
        self.name = _name_of(function)
        return {"function": self.name, "uses": fingerprint.digests}, list(fingerprint.files)

    def _inspect_text(self, written: Any) -> tuple[Json, list[Path]]:
        function, self._paths = find_function(written, self._folder)
        self._source = function
        self.name = written
        self._arguments = defined_arguments(function, self._paths)
        files = list(module_files(function.module, self._paths))
        if function.file:
            files.append(Path(function.file))
        if not files:
            self._modules = {function.module}
            self._elsewhere = list(module_files(function.module, own_paths()))
        return {"function": written}, files

    def comparable(self, stored: Any) -> Any:
        """Gives the function's revision in a form that can be compared with a record's.

        A module that the function imports when it is called has its variables only from then on.
        So a module's variable that only one of the two revisions has makes no difference.

        Args:
            stored: the revision that the record has.
        """
        if not isinstance(self._source, Fingerprint):
            return self.revision
        uses = dict(self.revision["uses"])
        stored_uses = stored.get("uses", {})
        for name in uses.keys() ^ stored_uses.keys():
            if "." not in name:
                continue
            if name in stored_uses:
                uses[name] = stored_uses[name]
            else:
                del uses[name]
        return self.revision | {"uses": uses}

    def known_by(self, digest_of: Callable[[Any, Sequence[Path]], tuple[str, list[Path]]]) -> Json:
        """Gives its revision as it would be with another digest of the function.

        Args:
            digest_of: takes the function and the folders of the user's modules. It gives a digest,
                and the files of the modules that the function needs.
        """
        if not isinstance(self._source, Fingerprint):
            return dict(self.revision)
        digest, modules = digest_of(self._source.function, self._paths)
        files = needed([*modules, *self._listed], self._folder, self._paths)
        return {
            "function": self.revision["function"],
            "digest": digest,
            "direction": self.direction,
            "code": self._code({*files, *needed(self._listed, self._folder)}),
        }

    def forgive_changes(self) -> None:
        """Accepts what runs in this process have changed, so that the study can be resumed here."""
        if isinstance(self._source, Fingerprint):
            self._source.forgive_changes()

    def unwatched(self) -> list[str]:
        """Describes what may decide its runs, and could change without our noticing."""
        if isinstance(self._source, Fingerprint):
            return [*self._source.reach.unseen, *super().unwatched()]
        return super().unwatched()

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        """Gives what makes this function's runs.

        Args:
            ships: whether the workers lack the user's files.
            verbose: whether to print each call, and the function's output.
        """
        return FunctionEvaluator(
            source=self._source,
            paths=[str(path) for path in self._paths],
            modules=self._modules_to_import(),
            folder=str(self._folder),
            bundle=Bundle.of(self._files, ships),
            verbose=verbose,
        )

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        """Gives a configuration as the words `--NAME VALUE` for each parameter."""
        values = field_values(params, {name: name for name in params})
        template = [[f"--{name}", f"{{{name}}}"] for name in params]
        return fill(template, values)

    def _modules_to_import(self) -> set[str]:
        """Gives the top-level names of the user's modules that the evaluator has to import."""
        if isinstance(self._source, Fingerprint):  # the caller has imported them
            return set()
        names = set()
        for file in self._files:
            for path in self._paths:
                if file.suffix == ".py" and file.is_relative_to(path):
                    top_level = file.relative_to(path).parts[0]
                    names.add(top_level.removesuffix(".py"))
        return names


def _name_of(function: Any) -> Any:
    unwrapped = getattr(function, "func", function)  # of a `functools.partial`
    return getattr(unwrapped, "__name__", type(function).__name__)
