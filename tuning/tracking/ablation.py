"""What MLflow shows of an ablation."""

import math
from collections import defaultdict
from collections.abc import Iterator

from solvers.parameters import Params
from tuning.analysis.snapshot import Snapshot
from tuning.report.ablation import label
from tuning.report.choice import Marks
from tuning.runs.blocks import Stage
from tuning.storage.ablation import Ablation
from tuning.tracking.keys import Keys

ABLATION = "ablation"  # a tag, and the prefix of metrics


def ablation_marks(snapshot: Snapshot) -> defaultdict[int, Marks]:
    """Gives each configuration's part in the ablation. Most have none."""
    marks: defaultdict[int, Marks] = defaultdict(lambda: Marks(tags={}, metrics={}, words=[]))
    ablation = snapshot.ablation
    if ablation is None:
        return marks
    start = marks[snapshot.conclusion.baseline]
    start.tags[ABLATION] = "the defaults"
    start.metrics[f"{ABLATION}.step"] = 0

    steps = zip(ablation["path"], _configurations_on_the_path(snapshot, ablation), strict=True)
    for place, (step, number) in enumerate(steps, 1):
        low, high = step["interval"] or (math.nan, math.nan)
        share = math.nan if step["share"] is None else step["share"]
        figures = {"step": place, "share": share, "share_low": low, "share_high": high}
        marks[number].metrics.update({f"{ABLATION}.{key}": value for key, value in figures.items()})
        marks[number].tags[ABLATION] = label(step)
        marks[number].words.append(f"ablation step {place}")
    if ablation["fewest"]:
        fewest = snapshot.number_of(ablation["fewest"]["params"])
        assert fewest is not None
        marks[fewest].tags.setdefault(ABLATION, "the fewest changes")
        marks[fewest].words.append("fewest changes")
    return marks


def ablation_figures(ablation: Ablation, keys: Keys) -> dict[str, float]:
    """Gives the parent's metrics: the whole gain, and each parameter's share of it."""
    low, high = ablation["interval"]
    figures = {"gain": ablation["gain"], "gain_low": low, "gain_high": high}
    for step in ablation["path"]:
        if step["share"] is not None:
            figures[f"share/{keys.parameters[step['parameter']]}"] = step["share"]
    return {f"{ABLATION}.{key}": value for key, value in figures.items()}


def _configurations_on_the_path(snapshot: Snapshot, ablation: Ablation) -> Iterator[int]:
    """Gives the number of the configuration after each step.

    A step does not list what it switches off. But only one configuration agrees with all values
    so far, since the values decide which parameters are active.
    """
    runs = snapshot.all_runs
    measured = runs["configuration"][runs["stage"] == Stage.PATH].unique().tolist()
    values: Params = dict(snapshot.params[snapshot.conclusion.baseline])
    for step in ablation["path"]:
        values |= {step["parameter"]: step["value"], **step["also"]}
        yield next(
            number for number in measured if snapshot.params[number].items() <= values.items()
        )
