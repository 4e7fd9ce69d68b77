"""`kind = "list"`: configurations that the study names, each of which meets the defaults.

Nothing is chosen here, so each gets only one run on each training instance. That shows a broken
set-up early. The confirmation then has them all.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from solvers.parameters import Params, show
from swarmtune.errors import InputError, excerpt, located, plural
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json
from tuning.space.space import Space
from tuning.space.tables import value_of
from tuning.strategies.findings import Findings
from tuning.strategies.settings import StrategySettings
from tuning.strategies.strategy import (
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
    TuningProblem,
)
from tuning.targets.target import Advice
from tuning.validation import Count

MAX_CONFIGURATIONS = 100
MAX_NAME = 100  # characters


class ListSettings(StrategySettings):
    """The table `[strategy]` of a list."""

    configurations: dict[str, Any] = {}
    replicates: Count = 10

    @property
    def named_configurations(self) -> Mapping[str, Any]:
        return self.configurations

    @property
    def confirming_seeds(self) -> int:
        return max(self.replicates, 2)  # one seed would leave an instance's spread unknown

    def advised(self, advice: Advice) -> Self:
        return self.model_copy(update={"configurations": dict(advice.named)})

    def brief(self) -> Json:
        return self.to_json() | {"configurations": ",".join(self.configurations)}

    def to_json(self) -> Json:
        return {key: getattr(self, key) for key in ("kind", "configurations", "replicates")}

    def method(self, configurations: int, runs: int, cost: str, findings: Findings) -> str:
        return f"We had named {plural(len(self.configurations), 'configuration')} beforehand."


class NamedList:
    """Hands all its configurations to the confirmation."""

    table = ListSettings

    def __init__(self, settings: ListSettings, problem: TuningProblem) -> None:
        written = settings.configurations
        if not 0 < len(written) <= MAX_CONFIGURATIONS:
            raise InputError(
                f"a list needs 1 to {MAX_CONFIGURATIONS} configurations; found {len(written)}. "
                "Write, for example, configurations = { last_year = { N = 20 } } under [strategy]."
            )
        self._named = {}
        for name, values in written.items():
            with located(f"strategy.configurations.{name}"):
                _check_name(name)
                self._named[name] = _completed(problem.space, values)
        self.settings = settings.model_copy(update={"configurations": self._named})
        self._blocks = range(problem.instances)

    def configurations(self) -> int:
        return len(self._named)

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: len(self._named) * len(self._blocks)}

    def least_runs(self) -> int:
        return 1

    def start(self, context: Context) -> None:
        self._has_asked = False

    def ask(self, recorded: list[Params] | None, size: int | None = None) -> Batch | None:
        if self._has_asked:
            return None
        self._has_asked = True
        named = self._named.items()
        return Batch([Request(params, name, Stage.TUNE, self._blocks) for name, params in named])

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        pass

    def recommend(self) -> Recommendation:
        first = next(iter(self._named.values()))
        return Recommendation(first, contenders=self._named)


def _check_name(name: str) -> None:
    if not (name.strip() and name.isprintable() and len(name) <= MAX_NAME) or name == "defaults":
        raise InputError(f"{excerpt(name)} cannot be its name. Choose a short one of its own.")


def _completed(space: Space, written: Mapping[str, Any] | Path) -> Params:
    """Checks a configuration's values, and fills it up with the defaults."""
    if isinstance(written, Path):
        raise InputError(
            f"only a profile reads an options file such as {written.name}. Give an export that "
            "ends in .json or .toml, or a table of values."
        )
    given = {}
    for name, value in written.items():
        declared = space.solver.parameter(name)
        given[declared.name] = declared.check(value_of(value))
    params = space.with_defaults(given)
    for name, value in given.items():
        if name not in params or params[name] != value:
            raise InputError(
                f"{name} cannot be {show(value)}, since it is inactive here, or [parameters] does "
                "not let it vary. Remove it, or give it a range or levels there."
            )
    if space.forbids(params):
        raise InputError("it is forbidden. Remove it, or loosen the rule.")
    return params
