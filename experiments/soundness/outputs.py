"""Reads what each output says of a finished study, as its user would."""

import csv
import html
import io
import json
import re
import tomllib
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

from mlflow import MlflowClient

from solvers.parameters import show_all, show_only
from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.cli.views.status import show_status
from tuning.cli.views.summary import echo_summary
from tuning.opening import Outputs
from tuning.report.exports import export_as
from tuning.space.parameter import Json
from tuning.tracking.mirror import Mirror

_VERDICTS = {
    "same": r"These are the defaults",
    "undecided": r"[Nn]o better than the defaults on",
    "better": r"(?<![Nn]o )[Bb]etter than the defaults on",
    "worse": r"[Ww]orse than the defaults on",
}
_STATES = {
    "kept": "It keeps the",
    "unsure": "It may or may not keep the",
    "broken": "It BREAKS the",
}


class Claim(NamedTuple):
    """What an output says. A field is None if the output has no place for it.

    Attributes:
        has_params: whether it gives the recommendation's parameters.
        bound: the state of the study's bound, or "" if it has none.
    """

    verdict: str
    has_params: bool
    bound: str | None


def quick_claims(snapshot: Snapshot) -> dict[str, Claim]:
    """Gives what the terminal and the exports say."""
    outputs = Outputs(snapshot.folder.parent, tracking=False, report=False)
    summary = _printed(lambda: echo_summary(snapshot, snapshot.folder.parent, outputs))
    status = json.loads(_printed(lambda: show_status(snapshot.folder, as_json=True)))
    first_row = next(csv.DictReader(io.StringIO(export_as(snapshot, "csv"))))
    params = snapshot.recommended
    shown = snapshot.study.tuned
    if snapshot.study.strategy.favours_defaults:
        baseline = snapshot.study.baseline
        shown = [name for name in shown if params.get(name) != baseline.get(name)] or shown
    return {
        "json": _of_document(snapshot, json.loads(export_as(snapshot, "json"))),
        "toml": _of_document(snapshot, tomllib.loads(export_as(snapshot, "toml"))),
        "csv": Claim(first_row["verdict"], first_row["params.mode"] == params["mode"], None),
        "summary": _of_text(summary, f"Recommended: {show_only(params, shown)}"),
        "status": Claim(status["verdict"], status["leaders"][0]["params"] == params, None),
    }


def slow_claims(snapshot: Snapshot) -> dict[str, Claim]:
    """Gives what the report and a real MLflow store say."""
    page = report.page.write_report(snapshot, snapshot.folder).read_text(encoding="utf-8")
    text = html.unescape(re.sub(r"<[^>]+>", " ", page))
    return {
        "report": _of_text(text, str(snapshot.recommended["mode"])),
        "mlflow": _of_mlflow(snapshot, snapshot.folder.parent),
    }


def _of_mlflow(snapshot: Snapshot, out: Path) -> Claim:
    client = MlflowClient(f"sqlite:///{out / 'mlflow.db'}")
    mirror = Mirror(client, snapshot.folder, str(out / "artifacts"), stepped=lambda: None)
    mirror.update(go_on=lambda: True, is_last=True)
    experiment = client.get_experiment_by_name(snapshot.study.name)
    assert experiment
    (parent,) = client.search_runs([experiment.experiment_id], "tags.verdict != ''")
    tags = parent.data.tags
    states = [state for key, state in tags.items() if key.startswith("bounds.")]
    has_params = tags["recommendation"] == show_all(snapshot.recommended)
    return Claim(tags["verdict"], has_params, "".join(states))


def _of_document(snapshot: Snapshot, document: Json) -> Claim:
    states = document.get("bounds", {}).values()
    has_params = document["params"] == snapshot.recommended
    return Claim(document["confirmation"]["verdict"], has_params, "".join(states))


def _of_text(text: str, params: str) -> Claim:
    text = " ".join(text.split())
    verdicts = [name for name, words in _VERDICTS.items() if re.search(words, text)]
    states = [state for state, words in _STATES.items() if f"{words} bound" in text]
    if verdicts == ["better"] and states == ["unsure"]:
        sentence = re.search(_VERDICTS["better"] + r"[^:.]*", text)
        if not (sentence and "unsure" in sentence.group()):
            verdicts.append("without its doubt")
    return Claim(" ".join(verdicts), params in text, "".join(states))


def _printed(show: Callable[[], None]) -> str:
    with redirect_stdout(io.StringIO()) as text:
        show()
    return text.getvalue()
