"""A study as its record knows it, where its solver and its instances are no longer at hand."""

from collections.abc import Mapping

from solvers.parameters import Params
from tuning.objectives.objective import Objective, Settings
from tuning.objectives.references import References
from tuning.objectives.registry import DEFAULT, OBJECTIVES, TIME
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json, Parameter
from tuning.study.confirmation import confirming_blocks
from tuning.targets.registry import kind_in_record


class Description:
    def __init__(self, identity: Json) -> None:
        self.identity = identity
        self.name: str = identity["name"]
        self.seed: int = identity["seed"]
        self.solver: str = identity["solver"]
        self.revision = identity["solver_revision"]
        self.target = kind_in_record(self.revision)
        self.train: list[str] = list(identity["instances"]["train"])
        self.test: list[str] = list(identity["instances"]["test"])
        self.limits: Params = identity["limits"]
        entries = identity["parameters"].items()
        self.parameters = {name: Parameter.from_json(name, entry) for name, entry in entries}
        self.tuned = [name for name, parameter in self.parameters.items() if parameter.is_tuned]
        self.forbidden: list[str] = identity["forbidden"]
        self.baseline: Params = identity["baseline"]
        self.assumed: list[str] = identity.get("assumed", [])
        objectives = identity.get("objectives", {"value": {}})
        self._kinds = [OBJECTIVES[entry.get("kind", DEFAULT)] for entry in objectives.values()]
        self.entries = [self._settings(figure, entry) for figure, entry in objectives.items()]
        self.objective, self.settings = self._kinds[0], self.entries[0]
        self.has_several = len(self.entries) > 1  # objectives, or one and constraints
        self.is_deterministic: bool = identity.get("deterministic", False)
        self.strategy: Json = identity["strategy"]
        self.is_adaptive = "replicates" not in self.strategy
        self.statistic: str = self.strategy.get("statistic", "mean")
        self.confirmations = {Stage(k): n for k, n in identity["confirmation"].items()}

    def objective_for(self, references: References) -> Objective:
        return self.objective(references, self.settings)

    def others_for(self, references: References) -> list[Objective]:
        """The further objectives, and the constraints."""
        pairs = zip(self._kinds[1:], self.entries[1:], strict=True)
        return [kind(references, settings) for kind, settings in pairs]

    def confirming_instances(self, sizes: Mapping[Stage, int]) -> list[str]:
        return [
            name
            for stage, count in sizes.items()
            for names in [self.test if stage == Stage.TEST else self.train]
            for blocks in confirming_blocks(count, names)
            for name in names[blocks.start : blocks.stop]
        ]

    def _settings(self, figure: str, entry: Json) -> Settings:
        return Settings(
            figure,
            entry.get("failure"),
            entry.get("direction", None if figure == "value" else "minimize"),
            self.identity["limits"]["cutoff"] if entry.get("kind") == TIME else None,
            entry.get("penalty", 10),
            entry.get("at_least"),
            entry.get("at_most"),
        )
