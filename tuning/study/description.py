"""A study as its record knows it, where its solver and its instances are no longer at hand."""

from solvers.parameters import Params
from tuning.objectives.objectives import Objectives
from tuning.runs.blocks import Stage
from tuning.runs.limits import EFFORTS, Fidelities
from tuning.space.parameter import Json, Parameter
from tuning.strategies.registry import stored_settings
from tuning.study.confirmation import Sizes, confirming_blocks
from tuning.targets.registry import is_external, kind_in_record


class Description:
    """Everything that decides a study's runs.

    Args:
        identity: what `Plan.identity` gave.
        has_noise: whether a repeated run has given something else.

    Attributes:
        target: the kind of its solver.
        reuses_runs: whether the choosing takes the solver as deterministic.
        is_deterministic: whether it does, and no repeated run has shown otherwise.
        train: the names of the training instances.
        limits: those of a full run.
        fidelities: the limit that is a range, if one is.
        assumed: the parameters whose defaults we chose.
        objectives: they give costs only `against` the record's references.
    """

    def __init__(self, identity: Json, has_noise: bool = False) -> None:
        self.identity = identity
        self.name: str = identity["name"]
        self.seed: int = identity["seed"]
        self.solver: str = identity["solver"]
        self.revision = identity["solver_revision"]
        self.target = kind_in_record(self.revision)
        self.reuses_runs: bool = identity.get("deterministic", False)
        self.is_deterministic = self.reuses_runs and not has_noise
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
        self.fidelities = None
        if "fidelities" in identity:
            self.fidelities = Fidelities(**identity["fidelities"])
        cutoff = identity["limits"].get("cutoff")
        exact = identity.get("exact", False)
        self.objectives = Objectives.from_json(identity.get("objectives"), cutoff, exact)
        self.strategy = stored_settings(identity["strategy"])
        self.confirmations = {Stage(name): size for name, size in identity["confirmation"].items()}

    @property
    def how_to_resume(self) -> str:
        """What its owner has to do for it to go on."""
        if is_external(self.target):
            return "make a new `tuning.Tuner` of the same study, and go on asking and telling"
        return "run the same `swarmtune run` command again"

    @property
    def effort(self) -> str:
        """The unit of its curves' efforts, as far as that is known."""
        unit = "evaluations" if self.target.obeys_limits else "effort"
        return next((name for name in EFFORTS if name in self.limits), unit)

    def confirming_instances(self, sizes: Sizes) -> list[str]:
        """Gives the names of the instances on which a confirmation of these sizes runs."""
        met = []
        for stage, count in sizes.items():
            names = self.test if stage == Stage.TEST else self.train
            for blocks in confirming_blocks(count, names):
                met += names[blocks.start : blocks.stop]
        return met
