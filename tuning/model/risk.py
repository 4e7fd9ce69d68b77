"""How likely a configuration's run is to end in a disaster."""

import numpy as np

from tuning.model.gaussian_process import GaussianProcess, TrainingRuns
from tuning.model.hazard import Hazard
from tuning.space.parameter import Floats, Mask

RETRIES = 3  # configurations whose disaster is followed by another run, to see if it was chance
TO_TRY = 0.5  # the probability of a hazard up to which a point is worth a run
TO_TRUST = 0.35  # the same, for a recommendation
SURPRISING = 0.05  # a timeout that is less likely than this is not explained by a slow solver


class Risk:
    """The share of a configuration's runs that are expected to end in a disaster.

    Scores make light of disasters, so that the model can learn from the other runs. With the risk,
    their price can be put back.

    A configuration's own runs tell its risk. Where some configuration has had both kinds of run,
    one success proves little, and two further models judge by the neighbours too: a Gaussian
    process for frequent disasters, and a `Hazard` for rare ones. They are not used otherwise: the
    best settings often lie right beside those that always fail.

    Args:
        design: which configuration ran on which instance.
        disastrous: marks the runs that ended in a disaster.
        weights: how many runs each counts as.
        usual: for a run that was capped or unsolved, how likely that was without any disaster. It
            is 0 for all other runs. Without it, there is no `Hazard`.

    Attributes:
        observed: the share of disasters among each configuration's own runs.
        to_retry: a configuration whose only run ended in a disaster, if it is not yet known whether
            one that has done so can also succeed.
    """

    def __init__(
        self, design: TrainingRuns, disastrous: Mask, weights: Floats, usual: Floats | None = None
    ) -> None:
        configuration_count = len(design.features)
        runs = np.bincount(design.rows, minlength=configuration_count)
        disasters = np.bincount(design.rows, disastrous, minlength=configuration_count)
        self.observed: Floats = disasters / np.maximum(runs, 1)
        self._rate = disastrous.mean()
        self._deviation = disastrous.std()
        self._process: GaussianProcess | None = None
        self._least_share = 0.0
        self._hazard: Hazard | None = None
        self.to_retry: int | None = None
        if usual is not None:
            self._weigh_mishaps(design, disastrous, usual)

        has_both_kinds = (self.observed > 0) & (self.observed < 1)
        if not has_both_kinds.any():
            return
        standardised = (disastrous - self._rate) / self._deviation
        process = GaussianProcess(design.data(standardised, weights))
        if process.is_significant():
            self._process = process
            self._least_share = max(self._predicted_shares(process, design.features).min(), 0)

    def at(self, features: Floats, tolerance: float = TO_TRY) -> Floats:
        """Gives the further models' risk for each row, or 0 where there is no such model."""
        if self._hazard is None:
            return self._by_process(features)
        return np.maximum(self._by_process(features), self._hazard.at(features, tolerance))

    def _weigh_mishaps(self, design: TrainingRuns, disastrous: Mask, usual: Floats) -> None:
        """A mishap is a disaster that no slow solver explains."""
        is_success = ~disastrous & (usual == 0)
        rows = design.rows[disastrous & (usual < SURPRISING)]
        if np.isin(rows, design.rows[is_success]).any():
            if_sound = np.where(is_success, 1, usual)
            features = design.features[design.rows]
            mishaps = np.count_nonzero(~is_success & (usual < SURPRISING))
            self._hazard = Hazard(features, 1.0 * ~is_success, if_sound, int(mishaps))
            return
        is_retried = np.bincount(design.rows)[rows] > 1
        if not is_retried.all() and len(np.unique(rows[is_retried])) < RETRIES:
            self.to_retry = int(rows[~is_retried].max())

    def _by_process(self, features: Floats) -> Floats:
        if self._process is None:
            return np.zeros(len(features))
        shares = self._predicted_shares(self._process, features)
        # At a disaster's price, the model's ripples in a safe region would decide everything.
        is_risky = shares > self._least_share + self._rate / 2
        return np.where(is_risky, np.minimum(shares, 1), 0)

    def _predicted_shares(self, process: GaussianProcess, features: Floats) -> Floats:
        return np.asarray(self._rate + self._deviation * process.mean(features))
