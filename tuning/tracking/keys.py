"""The names that a study's parameters, figures and instances have in MLflow, and our tags."""

import re

from tuning.analysis.tables import column_of
from tuning.study.description import Description

CONFIGURATION = "swarmtune.configuration"
LOGGED = "swarmtune.logged"  # how many of a configuration's runs its child has
DESCRIPTION = "mlflow.note.content"
FAULTS = "faults"  # what the judge has against a configuration
STATE = "state"
PROVISIONAL = "provisional"
FINAL = "final"

MOST_INSTANCES = 100  # that get metrics of their own; MLflow draws a chart for each metric
_LONGEST = 200  # of MLflow's 250 characters, which leaves room for a prefix
_LONGEST_HALF = 100  # of a key that is made of two names


class Keys:
    """Gives each of a study's names a key of its own, of the few characters that MLflow takes.

    Args:
        study: the study's description.
        parameter_names: those of all its parameters.

    Attributes:
        parameters: the key of each parameter.
        figures: the key of each objective's figure.
        further: the key of each further objective, by its column in the table of configurations.
        instances: the key of each instance. It is empty if the study has too many.
        cost_mean: the key of the mean cost.
    """

    def __init__(self, study: Description, parameter_names: list[str]) -> None:
        objectives = study.objectives
        self.parameters = _distinct({name: name for name in parameter_names})
        self.figures = _distinct({name: name for name in objectives.by_figure})
        self.further = {
            column_of(objective.figure): column_of(self.figures[objective.figure])
            for objective in objectives.further
        }
        self.cost_mean = f"{objectives.lead.wording.name}_mean"
        self._lead = self.figures[objectives.lead.figure][:_LONGEST_HALF]
        names = [*study.train, *study.test]
        self.instances: dict[str, str] = {}
        if len(names) <= MOST_INSTANCES:
            # Paths differ at their ends.
            self.instances = _distinct({name: name[-_LONGEST_HALF:] for name in names})

    def as_metric(self, parameter: str) -> str:
        """Gives the key of the metric that holds a numeric parameter."""
        return f"param.{self.parameters[parameter]}"

    def mean_on(self, instance: str) -> str:
        """Gives the key of the mean cost on an instance. MLflow groups charts by the slash."""
        return f"{self.cost_mean}/{self.instances[instance]}"

    def curve_on(self, instance: str) -> str:
        """Gives the key of a run's curve on an instance."""
        return f"curve/{self.instances[instance]}"

    def figure_on(self, instance: str) -> str:
        """Gives the key of each run's figure on an instance."""
        return f"{self._lead}/{self.instances[instance]}"


def _distinct(wanted: dict[str, str]) -> dict[str, str]:
    """Gives a key for each name, as near to the wanted one as can be."""
    keys: dict[str, str] = {}
    taken = set()
    for name, text in wanted.items():
        key = re.sub(r"[^\w. -]|^\.|^$", "_", text)[:_LONGEST]
        while key in taken or (key != name and key in wanted):
            key += "_"
        keys[name] = key
        taken.add(key)
    return keys
