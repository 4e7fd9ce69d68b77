"""How likely a configuration's run is to end in a disaster, and what that would cost."""

import numpy as np

from tuning.model.gaussian_process import GaussianProcess, TrainingRuns
from tuning.space.parameter import Floats, Mask


class Risk:
    """Scores make light of disasters, so that the model can learn from the other runs. This puts
    their price back.

    A configuration's own runs tell its risk. Where some configuration has had both kinds of run,
    one success proves little, and a second model judges by the neighbours too. It is not used
    otherwise: the best settings often lie right beside those that always fail.
    """

    def __init__(self, design: TrainingRuns, disastrous: Mask, weights: Floats) -> None:
        rows, features = design.rows, design.features
        runs, disasters = (np.bincount(rows, one, len(features)) for one in (None, disastrous))
        own = disasters / np.maximum(runs, 1)
        self._rate, self._deviation = disastrous.mean(), disastrous.std()
        self._process, self._least = None, 0.0
        if ((own > 0) & (own < 1)).any():
            standard = (disastrous - self._rate) / self._deviation
            process = GaussianProcess(design.data(standard, weights))
            if process.is_significant():
                self._process = process
                self._least = max(self._modelled(process, features).min(), 0)
        self.own: Floats = own

    def at(self, features: Floats) -> Floats:
        if self._process is None:
            return np.zeros(len(features))
        shares = self._modelled(self._process, features)
        # At a disaster's price, the model's ripples in a safe region would decide everything.
        return np.where(shares > self._least + self._rate / 2, np.minimum(shares, 1), 0)

    def _modelled(self, process: GaussianProcess, features: Floats) -> Floats:
        return np.asarray(self._rate + self._deviation * process.mean(features))
