"""The kind of model that learns each kind of score."""

from tuning.model.model import Model
from tuning.model.observations import Observations
from tuning.model.quality_model import QualityModel
from tuning.model.time_model import TimeModel
from tuning.objectives.scoring import CostScoring, Scoring, TimeScoring
from tuning.space.encoding import Encoding

MODELS: dict[type[Scoring], type[Model]] = {
    CostScoring: QualityModel,
    TimeScoring: TimeModel,
}


def model_kind(observations: Observations) -> type[Model]:
    """Gives the kind of model for these observations."""
    return MODELS[type(observations.scoring)]


def model_of(encoding: Encoding, observations: Observations) -> Model:
    """Fits a model to the observations.

    Args:
        encoding: how configurations become points.
        observations: the runs so far.
    """
    return model_kind(observations)(encoding, observations)
