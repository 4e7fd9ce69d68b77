"""Writes `report.html`, one file that needs no network, and its plots beside it."""

import base64
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import jinja2

from solvers.parameters import Params
from swarmtune.errors import InputError, plural
from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.report import phrases
from tuning.report.choice import choice_of
from tuning.report.exploration import exploration_of
from tuning.report.files import PAGE, PLOT_FILES, PLOTS, stamp, write_whole
from tuning.report.methods import methods
from tuning.report.page_tables import table_entries
from tuning.report.parts import Heading, Part, Plot
from tuning.report.repeating import repeating
from tuning.report.sections import sections
from tuning.report.text_tables import TextTable, fixed, sets_text
from tuning.report.verdict import verdict
from tuning.space.parameter import Json
from tuning.storage.folder import reading
from tuning.toml import toml_text

PAGE_WIDTH = 900  # pixels
# The pixels that an inch of a figure gets on the page. Its text is an eighth of an inch high.
MOST_PIXELS = 125
LEAST_PIXELS = 76  # a figure that does not fit so is scrolled


def write_report(snapshot: Snapshot, folder: Path) -> Path:
    """Writes the report, and gives the path of its page.

    Args:
        snapshot: the study, finished or not.
        folder: it gets the page, and the folder of the plots.
    """
    files: dict[str, bytes] = {}
    with _collector_paused(), reading(snapshot.folder) as record:
        how_to_repeat = repeating(snapshot, record)
        parts = [_part(part, files) for part in sections(snapshot)]
    resolved = dict(snapshot.study.identity)
    del resolved["instances"]  # they get a table

    source = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = template.render(
        stamp=stamp(snapshot),
        study=snapshot.study,
        runs=plural(snapshot.run_count, "run"),
        definition=snapshot.wording.definition,
        **_answer(snapshot),
        parts=parts,
        repeating=how_to_repeat,
        resolved=toml_text(resolved).strip(),
        versions=", ".join(f"{name} {number}" for name, number in snapshot.versions.items()),
        instances=table_entries(_instances(snapshot)),
    )
    files[PAGE] = page.encode(errors="replace")
    _replace(folder, files)
    return folder / PAGE


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Matplotlib makes many objects that last, so a search for garbage would only take time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _part(part: Part, files: dict[str, bytes]) -> Json:
    """Gives a part as the template takes it. A plot is drawn, and its files join the others."""
    if isinstance(part, Heading):
        return {"heading": part.text}
    if isinstance(part, TextTable):
        return {"table": table_entries(part)}
    if not isinstance(part, Plot):
        return {"text": part}
    figure = report.rendering.rendered(part.draw)
    for form, content in figure.files.items():
        files[f"{PLOTS}/{part.name}.{form}"] = content
    scale = min(MOST_PIXELS, PAGE_WIDTH / figure.inches)
    return {
        "legends": [_image(picture, scale) for picture in figure.legends],
        "images": [_image(picture, scale) for picture in figure.pictures],
        "caption": part.caption,
    }


def _image(picture: "report.rendering.Picture", scale: float) -> Json:
    return {
        "png": base64.b64encode(picture.png).decode(),
        "width": int(picture.inches * scale),
        "least_width": int(picture.inches * LEAST_PIXELS),
        "most_share": round(min(picture.inches / report.figures.WIDTH, 1), 3),  # of a narrow page
    }


def _answer(snapshot: Snapshot) -> Json:
    """Gives the template's entries on the recommendation, or on the leader so far."""
    choice = choice_of(snapshot)
    answer: Json
    if snapshot.finished:
        label = "recommended"
        answer = {
            "verdict": snapshot.conclusion.confirmation.verdict,
            "sentences": verdict(snapshot),
            "methods": methods(snapshot),
        }
    else:
        label = "leader so far"
        runs = plural(snapshot.run_count, "run")
        state = f"The study has not finished. After {runs}, nothing is confirmed."
        answer = {"verdict": "unfinished", "sentences": [state, *choice.leader_caveats()]}

    best = snapshot.leaders(choice.report_sets)
    if best:
        params, _ = best[0]
        answer["params"] = phrases.choice(snapshot.study, params)
    if len(best) > 1:
        answer["on_alternatives"] = exploration_of(snapshot.study).on_alternatives(snapshot)
    sets = table_entries(_sets(snapshot, best, label))
    return answer | {"label": label.capitalize(), "sets": sets}


def _sets(snapshot: Snapshot, best: list[tuple[Params, float]], label: str) -> TextTable:
    """Lays out the leader under this label, then the defaults, and then the alternatives."""
    study = snapshot.study
    sets: dict[str, Params] = {}
    estimates = []
    for params, estimate in best[:1]:
        sets[label] = params
        estimates.append(fixed(estimate, 4))
    sets["defaults"] = study.baseline
    estimates.append("")
    for rank, (params, estimate) in enumerate(best[1:], 1):
        sets[f"alternative {rank}"] = params
        estimates.append(fixed(estimate, 4))

    unchanged = set(study.tuned).difference(phrases.telling(study, *sets.values()))
    names = [name for name in study.parameters or study.baseline if name not in unchanged]
    table = sets_text(sets, names)
    if len(best) > 1:
        table = table.with_row([f"estimated {snapshot.wording.label}", *estimates])
    if snapshot.configurations["failed"].any():
        counts = [str(snapshot.failures(params)) for params in sets.values()]
        table = table.with_row(["failed runs", *counts])
    return table


def _instances(snapshot: Snapshot) -> TextTable:
    references = snapshot.references
    rows = []
    for instance in references.instances:
        reference = "-"
        if not references.is_open[instance.id]:
            kind = instance.reference_kind.replace("_", " ").replace("lp", "LP")
            reference = f"{references.values[instance.id]:.12g} ({kind})"
        rows.append([instance.name, instance.role, reference, instance.checksum])
    return TextTable(["instance", "role", "reference", "checksum"], rows)


def _replace(folder: Path, files: dict[str, bytes]) -> None:
    """Writes the files in their order, so that the page comes last."""
    try:
        for name in PLOT_FILES - files.keys():  # of an earlier report
            (folder / name).unlink(missing_ok=True)
        for name, content in files.items():
            write_whole(folder / name, content)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Use --out.") from None
