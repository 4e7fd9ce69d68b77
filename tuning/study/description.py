"""A study as its record knows it, where its solver and its instances are no longer at hand."""

from solvers.parameters import Params
from tuning.objectives.registry import DEFAULT, OBJECTIVES
from tuning.space.parameter import Json, Parameter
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
        kind = identity["objectives"]["value"]["kind"] if "objectives" in identity else DEFAULT
        self.objective = OBJECTIVES[kind]
        self.strategy: Json = identity["strategy"]
        self.is_adaptive = "replicates" not in self.strategy
        self.statistic: str = self.strategy.get("statistic", "mean")
