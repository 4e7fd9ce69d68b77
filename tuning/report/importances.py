"""How much each parameter of a search matters, by two measures, and why the measures differ."""

from typing import NamedTuple

import pandas as pd

from solvers.parameters import show
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.surrogate import ParameterEffect
from tuning.storage.ablation import Ablation

NEAR = "near the best"
WHOLE = "over the whole space"
NOTABLE = 0.25  # a difference between two shares of a parameter, from which it is explained
MOST_EXPLAINED = 2  # parameters


class Importances(NamedTuple):
    """Each parameter's share of the effects, and what the shares near the leader come from.

    Attributes:
        leader: the number of the configuration around which the effects are predicted.
        near: by name, as one parameter moves and the configuration stays good. It lacks those that
            are not tuned in the leader.
        whole: by name, over the whole space.
        effects: by name, the most important first.
        ceiling: the highest cost of a good configuration.
    """

    leader: int
    near: "pd.Series[float]"
    whole: "pd.Series[float]"
    effects: dict[str, ParameterEffect]
    ceiling: float

    @property
    def names(self) -> list[str]:
        """All parameters, with those first that matter most near the leader."""
        return list(dict.fromkeys([*self.near.index, *self.whole.index]))


def importances(snapshot: Snapshot, leader: int) -> Importances | None:
    """Gives both measures, or None if chance explains the runs.

    Args:
        snapshot: a study whose strategy is a search.
        leader: the number of its best configuration.
    """
    whole = _over_the_whole_space(snapshot)
    if not whole.any():
        return None
    params = snapshot.params[leader]
    effects = snapshot.surrogate.effects(leader)
    ceiling = snapshot.surrogate.highest_good_cost()
    changes = {
        name: effects[name].mean_change(params[name], ceiling)
        for name in whole.index
        if name in effects
    }
    near = pd.Series(changes, dtype=float).sort_values(ascending=False, kind="stable")
    near /= near.sum() or 1
    return Importances(leader, near, whole, {name: effects[name] for name in near.index}, ceiling)


def share_text(share: float) -> str:
    """Writes a share as a percentage, and a missing one as a hyphen."""
    if pd.isna(share):
        return "-"
    if share >= 0.005:
        return f"{share:.0%}"
    return "<1%"


def against_the_whole_space(shares: Importances) -> list[str]:
    """Explains the parameters that matter far less near the leader than over the whole space."""
    said = []
    for name in _largest(shares.whole - shares.near):
        effect = shares.effects[name]
        lows, _, _ = effect.costs
        cause = "The whole space also counts what it does in poor configurations."
        if (lows > shares.ceiling).any():
            cause = "Some of its values are poor, and only the whole space counts those."
        said.append(
            f"{name} has {share_text(shares.whole[name])} {WHOLE}, but "
            f"{share_text(shares.near[name])} {NEAR}. {cause}"
        )
    return said


def against_the_ablation(snapshot: Snapshot, shares: Importances, ablation: Ablation) -> list[str]:
    """Explains how an ablation's shares differ from the importances."""
    said = [
        "These shares are measured, and say what each change from the defaults gained. An "
        "importance is predicted, and says what other values of a parameter would cost."
    ]
    if not ablation["interval"][0] > 0:  # no share is known
        return said
    gained = pd.Series(0.0, shares.names)
    for step in ablation["path"]:
        gained[step["parameter"]] = step["share"] or 0
        gained = gained.drop(list(step["also"]), errors="ignore")  # theirs is not told apart
    most = pd.concat([shares.near, shares.whole], axis=1).max(axis=1)
    for name in _largest(most - gained):
        measure = NEAR if shares.near.get(name, 0) > shares.whole[name] else WHOLE
        opening = f"{name} has {share_text(most[name])} of the importance {measure}"
        said.append(f"{opening}, but {_why_little_gain(snapshot, name, gained[name], ablation)}")
    return said


def _why_little_gain(snapshot: Snapshot, name: str, share: float, ablation: Ablation) -> str:
    """Ends the sentence on a parameter that is important, and has only this share of the gain."""
    baseline = snapshot.study.baseline
    recommended = snapshot.recommended
    if name not in recommended:
        return "it is inactive in the recommendation, so it has no part in the gain."
    if all(step["parameter"] != name for step in ablation["path"]):
        return "it keeps its default, so it has no part in the gain."
    if name not in baseline:
        return f"{share:.0%} of the gain, which counts only its step to {show(recommended[name])}."
    step = f"from its default of {show(baseline[name])} to {show(recommended[name])}"
    before, after = snapshot.surrogate.costs([recommended | {name: baseline[name]}, recommended])
    if (before - after) / ablation["gain"] - share < NOTABLE:
        return f"{share:.0%} of the gain, which counts only the step {step}, and no poorer value."
    return (
        f"{share:.0%} of the gain. The model expects more of the step {step} than these runs "
        "found. It may be wrong, or the step may pay only after the later changes."
    )


def _largest(differences: "pd.Series[float]") -> list[str]:
    return list(differences[differences >= NOTABLE].nlargest(MOST_EXPLAINED).index)


def _over_the_whole_space(snapshot: Snapshot) -> "pd.Series[float]":
    """Gives the shares that the search has stored, or else those of a model of its runs so far."""
    shares = None
    if snapshot.finished:
        shares = snapshot.importance()
    if shares is None:
        return snapshot.surrogate.importance()
    return shares
