"""An ablation in words, as a table, and as a document."""

import copy

from solvers.parameters import show_all
from swarmtune.errors import listed, plural
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import BETTER, UNDECIDED, WORSE, Confirmation
from tuning.report import phrases, soundness
from tuning.report.choice import choice_of
from tuning.report.text_tables import TextTable, fixed, places, quoted
from tuning.space.parameter import Json
from tuning.storage.ablation import SHARE_TO_KEEP, Ablation, Fewest, Step

_VERDICTS = {BETTER: "better than", WORSE: "worse than", UNDECIDED: "not clearly better than"}


def document(snapshot: Snapshot, ablation: Ablation) -> Json:
    """Gives what `swarmtune ablate --json` prints, with the objective's name for a cost."""
    cost = snapshot.wording.name
    entries: Json = copy.deepcopy(dict(ablation))
    del entries["recommended"]
    entries["path"] = [_renamed(step, cost) for step in entries["path"]]
    return {"study": snapshot.study.name} | _renamed(entries, cost)


def label(step: Step) -> str:
    """Writes a step's change, with what changes along with it."""
    change = show_all({step["parameter"]: step["value"]})
    if step["also"]:
        change += f" (with {show_all(step['also'])})"
    return change


def path_text(snapshot: Snapshot, ablation: Ablation) -> TextTable:
    """Lays out the steps from the defaults to the recommendation."""
    decimals = places(abs(ablation["gain"]))
    rows = [["the defaults", fixed(ablation["baseline_cost"], decimals), "", ""]]
    for step in ablation["path"]:
        share = "-"
        if step["share"] is not None:
            share = f"{step['share']:.0%}"
        interval = "-"
        if step["interval"]:
            interval = _percentages(step["interval"])
        rows.append([label(step), fixed(step["cost"], decimals), share, interval])
    table = TextTable(["change", f"mean {snapshot.wording.label}", "share", "95% interval"], rows)
    failed = [step["failed"] for step in ablation["path"]]
    if any(failed):
        table = table.with_column("failed runs", ["", *failed])
    return table


def sentences(snapshot: Snapshot, ablation: Ablation) -> list[str]:
    """Says what all changes gain, how sure that is, and what the fewest changes keep of it."""
    low, high = ablation["interval"]
    gain = phrases.difference(snapshot, ablation["gain"])
    said = [
        f"All changes together gain {gain} on the training instances, 95% interval {quoted(low)} "
        f"to {quoted(high)}, in {plural(ablation['blocks'], 'run')} each."
    ]
    if any(step["failed"] for step in ablation["path"]):
        said.append(phrases.price(snapshot))
    said += choice_of(snapshot).ablation_caveats()
    if not low > 0:
        said.append("That is no clear gain, so no share of it is known. More replicates may tell.")
    elif low < ablation["gain"] / 2:
        said.append("That leaves the shares rough. More replicates would narrow them.")
    if ablation["fewest"]:
        said += _on_the_fewest(snapshot, ablation["fewest"])
    return said


def _on_the_fewest(snapshot: Snapshot, fewest: Fewest) -> list[str]:
    changes = show_all(fewest["changes"])
    said = [f"The fewest changes that kept {SHARE_TO_KEEP:.0%} of it: {changes}."]
    if fewest["share"] is not None:
        kept = f"{fewest['share']:.0%} of the gain"
        if fewest["share"] < SHARE_TO_KEEP:
            kept = f"only {kept}"
        if fewest["interval"]:
            kept += f", 95% interval {_percentages(fewest['interval'])}"
        role = phrases.ROLE_WORDS[fewest["on"]]
        said.append(f"Run again on the {role} instances, they keep {kept}.")
    confirmation = Confirmation.from_json(fewest["confirmation"], snapshot.wording.name)
    scope = phrases.scope(confirmation)
    judgement = snapshot.judgement_of_fewest(fewest)
    unsure = ""
    if confirmation.verdict == BETTER and judgement.unsure_bounds:
        unsure = f", but the bound on {listed(judgement.unsure_bounds)} is unsure"
    said.append(f"They are {_VERDICTS[confirmation.verdict]} the defaults on {scope}{unsure}.")
    if judgement.faults:
        said += soundness.cautions(judgement, verdict=None)
    return said


def _renamed(entries: Json, cost: str) -> Json:
    return {key.replace("cost", cost): value for key, value in entries.items()}


def _percentages(interval: list[float]) -> str:
    return " to ".join(f"{round(100 * end)}%" for end in interval)
