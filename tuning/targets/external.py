"""A solver that swarmtune never starts: the user makes its runs, and tells them to a `Tuner`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt
from tuning.space.parameter import Json
from tuning.targets.declarations import Declarations
from tuning.targets.evaluator import Evaluator
from tuning.targets.function.target import Function
from tuning.targets.target import Definition
from tuning.targets.user_solver import UserSolver


class External(UserSolver):
    """`external = "oven"`. Only that name tells it from another solver."""

    key = "external"
    needs_runner: ClassVar[bool] = False

    def __init__(self, definition: Definition) -> None:
        self.takes_cutoff = definition.has_cutoff
        super().__init__(definition)

    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        if not isinstance(source, str) or not source.strip():
            raise InputError(f'give it a name, as in external = "oven"; found {excerpt(source)}.')
        self.name = source
        self._receives = {"instance", *limits}
        return {self.key: source}, []

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        raise InputError(
            f"the solver {self.name} is external, so swarmtune cannot make its runs. Make them "
            "yourself, and tell them to a tuning.Tuner."
        )

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        return Function.arguments(revision, names, params)
