"""The model for each kind of objective."""

from tuning.model.model import Model
from tuning.model.observations import Observations
from tuning.model.quality_model import QualityModel
from tuning.model.time_model import TimeModel
from tuning.space.encoding import Encoding


def model_of(encoding: Encoding, observations: Observations) -> Model:
    return (TimeModel if observations.cutoff else QualityModel)(encoding, observations)
