"""Writes `report.html`, one file that needs no network, and its plots beside it."""

import base64
import os
import re
from pathlib import Path

import jinja2

from swarmtune.errors import InputError, plural
from tuning.analysis.snapshot import Snapshot
from tuning.report import wording
from tuning.report.figures import rendered
from tuning.report.files import PAGE, PLOT_FILES, PLOTS, stamp
from tuning.report.sections import Heading, Plot, sections
from tuning.report.text_tables import TextTable, fixed, sets_text
from tuning.report.verdict import FIRST_ONLY, verdict
from tuning.space.parameter import Json
from tuning.storage.folder import reading
from tuning.toml import toml_text

MAX_ROWS = 2000  # of a table

_NUMERIC = re.compile(r"[-+<]?[\d,.]*(e[-+]\d+)?%?")


def write_report(snapshot: Snapshot, folder: Path) -> Path:
    files: dict[str, bytes] = {}
    parts: list[Json] = []
    with reading(snapshot.folder) as record:
        study_file = record.fact("study_file")
        for part in sections(snapshot, record):
            if isinstance(part, Plot):
                images = rendered(part.draw, ["png", "pdf"])
                files |= {f"{PLOTS}/{part.name}.{form}": image for form, image in images.items()}
                png = base64.b64encode(images["png"]).decode()
                width = int.from_bytes(images["png"][16:20]) * 2 // 3
                parts.append({"png": png, "width": width, "caption": part.caption})
            elif isinstance(part, TextTable):
                parts.append({"table": _table(part)})
            elif isinstance(part, Heading):
                parts.append({"heading": part.text})
            else:
                parts.append({"text": part})
    source = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    rows = snapshot.references.instances
    instances = [[row.name, row.role, _reference(snapshot, row.id), row.checksum] for row in rows]
    files[PAGE] = template.render(
        stamp=stamp(snapshot),
        study=snapshot.study,
        definition=snapshot.wording.definition,
        **_opening(snapshot),
        parts=parts,
        methods=wording.methods(snapshot) if snapshot.finished else None,
        study_file=study_file,
        resolved=toml_text(
            {k: v for k, v in snapshot.study.identity.items() if k != "instances"}
        ).strip(),
        versions=", ".join(f"{name} {number}" for name, number in snapshot.versions.items()),
        instances=_table(TextTable(["instance", "role", "reference", "checksum"], instances)),
    ).encode(errors="replace")
    _replace(folder, files)
    return folder / PAGE


def _opening(snapshot: Snapshot) -> Json:
    study, leaders = (
        snapshot.study,
        snapshot.leaders(1 if snapshot.study.objectives.has_several else 4),
    )
    label = "recommended" if snapshot.finished else "leader so far"
    params = leaders[0][0] if leaders else {}
    sets = ({label: params} if leaders else {}) | {"defaults": study.baseline}
    sets |= {f"alternative {k}": other for k, (other, _) in enumerate(leaders[1:], 1)}
    header, rows = sets_text(sets, list(study.parameters) or list(study.baseline))
    if len(leaders) > 1:
        first, *others = (fixed(estimate, 4) for _, estimate in leaders)
        rows = [*rows, [f"estimated {snapshot.wording.label}", first, "", *others]]
    if snapshot.failures(params):
        rows = [*rows, ["failed runs", *(str(snapshot.failures(one)) for one in sets.values())]]
    runs = plural(len(snapshot.runs), "run")
    unfinished = [f"The study has not finished. After {runs}, nothing is confirmed."]
    unfinished += [FIRST_ONLY] * study.objectives.has_several
    return {
        "runs": runs,
        "label": label.capitalize(),
        "params": wording.settings(params, study.tuned or list(params)),
        "verdict": snapshot.conclusion.confirmation.verdict if snapshot.finished else "unfinished",
        "sentences": verdict(snapshot) if snapshot.finished else unfinished,
        "sets": _table(TextTable(header, rows)),
        "has_alternatives": len(leaders) > 1,
    }


def _reference(snapshot: Snapshot, number: int) -> str:
    if snapshot.references.is_open[number]:
        return "-"
    kind = (
        snapshot.references.instances[number].reference_kind.replace("_", " ").replace("lp", "LP")
    )
    return f"{snapshot.references.values[number]:.12g} ({kind})"


def _table(table: TextTable) -> Json:
    rows = [[str(cell) for cell in row] for row in table.rows[:MAX_ROWS]]
    numeric = [all(_NUMERIC.fullmatch(row[k]) for row in rows) for k in range(len(table.header))]
    more = len(table.rows) - len(rows)
    return {"header": table.header, "rows": rows, "numeric": numeric, "more": more}


def _replace(folder: Path, files: dict[str, bytes]) -> None:
    """Each file appears whole, and the page last."""
    try:
        for name in PLOT_FILES - files.keys():  # of an earlier report
            (folder / name).unlink(missing_ok=True)
        for name, content in files.items():
            (file := folder / name).parent.mkdir(parents=True, exist_ok=True)
            draft = file.with_name(f".{file.name}.{os.getpid()}")
            try:
                draft.write_bytes(content)
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Use --out.") from None
