"""Writes `report.html`, one file that needs no network, and its plots beside it."""

import base64
import os
import re
from pathlib import Path
from typing import Any

import jinja2

from instances.errors import InputError, plural
from tuning.analysis.result import Result
from tuning.record import reading, tuned_names
from tuning.report import wording
from tuning.report.figures import rendered
from tuning.report.files import PAGE, PLOT_FILES, PLOTS, stamp
from tuning.report.grids import Grid, fixed, sets_grid
from tuning.report.sections import Heading, Plot, sections
from tuning.studies.writing import toml_text

MAX_ROWS = 2000  # of a table

_NUMERIC = re.compile(r"[-+<]?[\d,.]*(e[-+]\d+)?%?")


def write_report(result: Result, folder: Path) -> Path:
    files, parts = dict[str, bytes](), list[dict[str, Any]]()
    with reading(result.folder) as record:
        study_file = record.fact("study_file")
        for part in sections(result, record):
            if isinstance(part, Plot):
                images = rendered(part.draw, ["png", "pdf"])
                files |= {f"{PLOTS}/{part.name}.{form}": image for form, image in images.items()}
                png = base64.b64encode(images["png"]).decode()
                width = int.from_bytes(images["png"][16:20]) * 2 // 3
                parts.append({"png": png, "width": width, "caption": part.caption})
            elif isinstance(part, Grid):
                parts.append({"table": _table(part)})
            else:
                parts.append(
                    {"heading": part.text} if isinstance(part, Heading) else {"text": part}
                )
    source = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True
    ).from_string(source)
    instances = [[i.name, i.role, _reference(result, i.id), i.checksum] for i in result._instances]
    files[PAGE] = template.render(
        stamp=stamp(result),
        study=result._study,
        **_opening(result),
        parts=parts,
        methods=wording.methods(result) if result.finished else None,
        study_file=study_file,
        resolved=toml_text({k: v for k, v in result._study.items() if k != "instances"}).strip(),
        versions=", ".join(f"{name} {number}" for name, number in result._versions.items()),
        instances=_table(Grid(["instance", "role", "reference", "checksum"], instances)),
    ).encode(errors="replace")
    _replace(folder, files)
    return folder / PAGE


def _opening(result: Result) -> dict[str, Any]:
    study, leaders = result._study, result._leaders(4)
    names = [*study["parameters"]] or list(study["baseline"])
    label = "recommended" if result.finished else "leader so far"
    labels = [label, *(f"alternative {k}" for k in range(1, len(leaders)))]
    sets = {label: one["params"] for label, one in zip(labels, leaders, strict=False)}
    header, rows = sets_grid(
        dict(list(sets.items())[:1]) | {"defaults": study["baseline"]} | sets, names
    )
    if len(leaders) > 1:
        estimates = [fixed(one["estimate"], 4) for one in leaders]
        rows = [*rows, ["estimated gap (%)", estimates[0], "", *estimates[1:]]]
    runs = plural(len(result._runs), "run")
    unfinished = [f"The study has not finished. After {runs}, nothing is confirmed."]
    params = leaders[0]["params"] if leaders else {}
    return {
        "runs": runs,
        "label": label.capitalize(),
        "params": wording.settings(params, tuned_names(study) or list(params)),
        "verdict": result.confirmation["verdict"] if result.finished else "unfinished",
        "sentences": wording.verdict(result) if result.finished else unfinished,
        "sets": _table(Grid(header, rows)),
        "has_alternatives": len(leaders) > 1,
    }


def _reference(result: Result, number: int) -> str:
    if result._references.open[number]:
        return "-"
    kind = result._instances[number].reference_kind.replace("_", " ").replace("lp", "LP")
    return f"{result._references.values[number]:.12g} ({kind})"


def _table(grid: Grid) -> dict[str, Any]:
    rows = [[str(cell) for cell in row] for row in grid.rows[:MAX_ROWS]]
    numeric = [all(_NUMERIC.fullmatch(row[k]) for row in rows) for k in range(len(grid.header))]
    return {
        "header": grid.header,
        "rows": rows,
        "numeric": numeric,
        "more": len(grid.rows) - len(rows),
    }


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
