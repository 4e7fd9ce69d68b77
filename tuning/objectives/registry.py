"""The objectives, by their `kind` in a study's `[objectives]`."""

from tuning.objectives.gap import Gap
from tuning.objectives.mean import Mean
from tuning.objectives.objective import Objective
from tuning.objectives.time import Time

OBJECTIVES: dict[str, type[Objective]] = {
    "gap": Gap,
    "mean": Mean,
    "time": Time,
}
