"""The objectives, by their `kind` in a study's `[objectives]`."""

from tuning.objectives.anytime import Anytime
from tuning.objectives.gap import Gap
from tuning.objectives.mean import Mean
from tuning.objectives.objective import Objective, ObjectiveSettings
from tuning.objectives.remaining import TimeOrRemainder
from tuning.objectives.time import Time

OBJECTIVES: dict[str, type[Objective]] = {
    "gap": Gap,
    "mean": Mean,
    "time": Time,
    "anytime": Anytime,
}


def objective_class(settings: ObjectiveSettings) -> type[Objective]:
    """Gives the class for an entry of a study's `[objectives]`."""
    if settings.remaining:
        return TimeOrRemainder
    return OBJECTIVES[settings.kind]
