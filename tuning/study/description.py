"""A study as its record knows it, where its solver and its instances are no longer at hand."""

from solvers.parameters import Params
from tuning.objectives.objectives import Objectives
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json, Parameter
from tuning.strategies.registry import stored_settings
from tuning.study.confirmation import Sizes, confirming_blocks
from tuning.targets.registry import kind_in_record


class Description:
    """Everything that decides a study's runs.

    Args:
        identity: what `Plan.identity` gave.

    Attributes:
        target: the kind of its solver.
        train: the names of the training instances.
        assumed: the parameters whose defaults we chose.
        objectives: they give costs only `against` the record's references.
    """

    def __init__(self, identity: Json) -> None:
        self.identity = identity
        self.name: str = identity["name"]
        self.seed: int = identity["seed"]
        self.solver: str = identity["solver"]
        self.revision = identity["solver_revision"]
        self.target = kind_in_record(self.revision)
        self.is_deterministic: bool = identity.get("deterministic", False)
        self.train: list[str] = list(identity["instances"]["train"])
        self.test: list[str] = list(identity["instances"]["test"])
        self.limits: Params = identity["limits"]
        self.parameters = {
            name: Parameter.from_json(name, entry) for name, entry in identity["parameters"].items()
        }
        self.tuned = [name for name, parameter in self.parameters.items() if parameter.is_tuned]
        self.forbidden: list[str] = identity["forbidden"]
        self.baseline: Params = identity["baseline"]
        self.assumed: list[str] = identity.get("assumed", [])
        cutoff = identity["limits"].get("cutoff")
        exact = identity.get("exact", False)
        self.objectives = Objectives.from_json(identity.get("objectives"), cutoff, exact)
        self.strategy = stored_settings(identity["strategy"])
        self.confirmations = {Stage(name): size for name, size in identity["confirmation"].items()}

    def confirming_instances(self, sizes: Sizes) -> list[str]:
        """Gives the names of the instances on which a confirmation of these sizes runs."""
        met = []
        for stage, count in sizes.items():
            names = self.test if stage == Stage.TEST else self.train
            for blocks in confirming_blocks(count, names):
                met += names[blocks.start : blocks.stop]
        return met
