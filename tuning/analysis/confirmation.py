"""Is the recommendation better than the baseline? A paired comparison on fresh seeds."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from tuning.analysis.gaps import Floats


def compare(ours: Floats, baseline: Floats, instances: int) -> dict[str, Any]:
    """Both hold gaps on the same blocks, which go through the instances in two or more cycles.

    The interval is for the mean improvement on these instances. Each is a stratum with its own
    variance, and the degrees of freedom are Satterthwaite's. For one instance that is the paired t.
    """
    gains = (baseline - ours).reshape(-1, instances)
    replicates = len(gains)
    shares = gains.var(axis=0, ddof=1) / (replicates * instances**2)
    improvement, margin = float(gains.mean()), 0.0
    if shares.sum() > 0:
        freedom = (replicates - 1) / ((shares / shares.sum()) ** 2).sum()
        margin = float(stdtrit(freedom, 0.975) * np.sqrt(shares.sum()))
    low, high = improvement - margin, improvement + margin
    return {
        "runs": 2 * gains.size,
        "blocks": gains.size,
        "instances": instances,
        "improvement": improvement,
        "interval": [low, high],
        "verdict": "better" if low > 0 else "worse" if high < 0 else "undecided",
        "gap": float(ours.mean()),
        "baseline_gap": float(baseline.mean()),
    }
