"""How likely a configuration's run is to end in a disaster."""

import numpy as np

from tuning.model.gaussian_process import GaussianProcess, TrainingRuns
from tuning.space.parameter import Floats, Mask


class Risk:
    """The share of a configuration's runs that are expected to end in a disaster.

    Scores make light of disasters, so that the model can learn from the other runs. With the risk,
    their price can be put back.

    A configuration's own runs tell its risk. Where some configuration has had both kinds of run,
    one success proves little, and a second model judges by the neighbours too. It is not used
    otherwise: the best settings often lie right beside those that always fail.

    Args:
        design: which configuration ran on which instance.
        disastrous: marks the runs that ended in a disaster.
        weights: how many runs each counts as.

    Attributes:
        observed: the share of disasters among each configuration's own runs.
    """

    def __init__(self, design: TrainingRuns, disastrous: Mask, weights: Floats) -> None:
        configuration_count = len(design.features)
        runs = np.bincount(design.rows, minlength=configuration_count)
        disasters = np.bincount(design.rows, disastrous, minlength=configuration_count)
        self.observed: Floats = disasters / np.maximum(runs, 1)
        self._rate = disastrous.mean()
        self._deviation = disastrous.std()
        self._process: GaussianProcess | None = None
        self._least_share = 0.0

        has_both_kinds = (self.observed > 0) & (self.observed < 1)
        if not has_both_kinds.any():
            return
        standardised = (disastrous - self._rate) / self._deviation
        process = GaussianProcess(design.data(standardised, weights))
        if process.is_significant():
            self._process = process
            self._least_share = max(self._predicted_shares(process, design.features).min(), 0)

    def at(self, features: Floats) -> Floats:
        """Gives the second model's risk for each row, or 0 where there is no such model."""
        if self._process is None:
            return np.zeros(len(features))
        shares = self._predicted_shares(self._process, features)
        # At a disaster's price, the model's ripples in a safe region would decide everything.
        is_risky = shares > self._least_share + self._rate / 2
        return np.where(is_risky, np.minimum(shares, 1), 0)

    def _predicted_shares(self, process: GaussianProcess, features: Floats) -> Floats:
        return np.asarray(self._rate + self._deviation * process.mean(features))
