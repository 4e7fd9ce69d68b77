"""An ablation in words, as a table, and as a document."""

import copy

from solvers.parameters import show_all
from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import Confirmation
from tuning.report import verdict
from tuning.report.text_tables import TextTable, fixed, places, quoted
from tuning.space.parameter import Json
from tuning.storage.ablation import SHARE_TO_KEEP, Ablation, Fewest, Step

_VERDICTS = {"better": "better than", "worse": "worse than", "undecided": "not clearly better than"}


def document(snapshot: Snapshot, found: Ablation) -> Json:
    """With the objective's name for a cost."""

    def named(entries: Json) -> Json:
        return {key.replace("cost", snapshot.wording.name): one for key, one in entries.items()}

    plain: Json = copy.deepcopy(dict(found))
    del plain["recommended"]
    return {"study": snapshot.study.name, **named(plain), "path": list(map(named, plain["path"]))}


def label(step: Step) -> str:
    also = f" (with {show_all(step['also'])})" if step["also"] else ""
    return show_all({step["parameter"]: step["value"]}) + also


def path_text(snapshot: Snapshot, found: Ablation) -> TextTable:
    decimals, has_failures = places(abs(found["gain"])), any(one["failed"] for one in found["path"])
    rows = [["the defaults", fixed(found["baseline_cost"], decimals), "", "", ""]]
    for step in found["path"]:
        share = "-" if step["share"] is None else f"{step['share']:.0%}"
        cells = [fixed(step["cost"], decimals), share, _between(step["interval"]) or "-"]
        rows.append([label(step), *cells, str(step["failed"])])
    header = ["change", f"mean {snapshot.wording.label}", "share", "95% interval", "failed runs"]
    width = len(header) - (not has_failures)
    return TextTable(header[:width], [row[:width] for row in rows])


def sentences(snapshot: Snapshot, found: Ablation) -> list[str]:
    low, high = map(quoted, found["interval"])
    said = [
        f"All changes together gain {verdict.difference(snapshot, found['gain'])} on the training "
        f"instances, 95% interval {low} to {high}, in {plural(found['blocks'], 'run')} each."
    ]
    if any(step["failed"] for step in found["path"]):
        said.append(verdict.price(snapshot))
    if snapshot.objectives.further:
        said.append(f"This is about the {snapshot.wording.quantity} alone, and heeds no bound.")
    if not found["interval"][0] > 0:
        said.append("That is no clear gain, so no share of it is known. More replicates may tell.")
    elif found["interval"][0] < found["gain"] / 2:
        said.append("That leaves the shares rough. More replicates would narrow them.")
    return said + (_fewest(snapshot, found["fewest"]) if found["fewest"] else [])


def _fewest(snapshot: Snapshot, fewest: Fewest) -> list[str]:
    found = Confirmation.from_json(fewest["confirmation"], snapshot.wording.name)
    where = "test" if fewest["on"] == "test" else "training"
    said = [
        f"The fewest changes that kept {SHARE_TO_KEEP:.0%} of it: {show_all(fewest['changes'])}."
    ]
    if (share := fewest["share"]) is not None:
        how_sure = f", 95% interval {between}" if (between := _between(fewest["interval"])) else ""
        said.append(
            f"Run again on the {where} instances, they keep "
            f"{'only ' * (share < SHARE_TO_KEEP)}{share:.0%} of the gain{how_sure}."
        )
    return [*said, f"They are {_VERDICTS[found.verdict]} the defaults on {verdict.scope(found)}."]


def _between(interval: list[float] | None) -> str:
    return " to ".join(f"{round(100 * end)}%" for end in interval or ())
