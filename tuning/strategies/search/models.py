"""The model for each kind of objective."""

from tuning.space.encoding import Encoding
from tuning.strategies.search.model import Model
from tuning.strategies.search.observations import Observations
from tuning.strategies.search.quality_model import QualityModel
from tuning.strategies.search.time_model import TimeModel


def model_of(encoding: Encoding, observations: Observations) -> Model:
    return (TimeModel if observations.cutoff else QualityModel)(encoding, observations)
