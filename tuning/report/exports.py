"""An export, and each of its formats."""

import copy
import io
import json
import shlex
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError, plural, unknown
from tuning.analysis.groups import Group, by_group
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import column_of
from tuning.judge.confirmation import Confirmation
from tuning.judge.front import Front
from tuning.report import front, latex, verdict
from tuning.report.text_tables import figure, quoted, sets_text, write_csv
from tuning.space.parameter import Json
from tuning.toml import toml_text

EXPORT_FORMAT = 1

_OF_ALL = ("undetected_share", "on", "baseline", "assumed")  # of a confirmation: alike for a front


class Picking(NamedTuple):
    """What to export in place of the recommendation, or beside it."""

    by: str | Sequence[str] = ()
    fewest: bool = False
    at_least: front.Limits | None = None
    at_most: front.Limits | None = None

    @property
    def has_bounds(self) -> bool:
        return bool(self.at_least or self.at_most)


USUAL = Picking()


def export(snapshot: Snapshot, top: int, picking: Picking = USUAL) -> Json:
    by = picking.by
    if picking.fewest:
        return _fewest(snapshot, picking)
    if by and snapshot.study.objectives.has_several:
        raise InputError("a group's choice is for one objective. Leave out --by.")
    at_least, at_most = picking.at_least or {}, picking.at_most or {}
    place = front.picked(snapshot, at_least, at_most) if picking.has_bounds else 0
    if top < 1:
        raise InputError(f"top must be 1 or more; found {top}.")
    if not (sets := as_json(snapshot, snapshot.leaders(top))):
        raise InputError(
            f"the study in {snapshot.folder} has not finished, and has no successful run yet. "
            "Wait for it, or resume it with the same `swarmtune run` command."
        )
    shares = snapshot.importance() if snapshot.finished else None
    groups = by_group(snapshot, [by] if isinstance(by, str) else by, top) if by else []
    document = {
        "format": EXPORT_FORMAT,
        "study": snapshot.study.name,
        "solver": snapshot.study.solver,
        **sets[0],
        "confirmation": confirmation(snapshot) if snapshot.finished else None,
        "alternatives": sets[1:],
        **({"groups": [_group(snapshot, one) for one in groups]} if by else {}),
        **({} if shares is None else {"importance": shares.to_dict()}),
        "limits": dict(snapshot.study.limits),
        "seed": snapshot.study.seed,
        "versions": dict(snapshot.versions),
    }
    return (
        _with_front(document, snapshot, snapshot.front, place, top) if snapshot.front else document
    )


def export_as(
    snapshot: Snapshot, form: str, top: int | None = None, picking: Picking = USUAL
) -> str:
    require_format(form)
    if top is None:
        is_table = form in ("csv", "latex") and snapshot.front and not picking.has_bounds
        members = len(snapshot.front["members"]) if snapshot.front and is_table else 1
        top = 4 if form in ("json", "toml") else members
    return FORMATS[form][1](export(snapshot, top, picking), snapshot)


def require_format(form: str) -> None:
    if form not in FORMATS:
        raise unknown("format", form, FORMATS)


def confirmation(snapshot: Snapshot) -> Json:
    conclusion, study = snapshot.conclusion, snapshot.study
    found = {
        role: one.to_json(snapshot.wording.name) for role, one in conclusion.comparisons.items()
    }
    share = conclusion.confirmation.undetected_share(study.is_deterministic)
    about: Json = {} if share is None else {"undetected_share": share}
    about |= {"on": conclusion.decided_on, "baseline": snapshot.params[conclusion.baseline]}
    about |= {"assumed": study.assumed} if study.assumed else {}
    return copy.deepcopy({**found.pop(conclusion.decided_on), **about, **found})


def as_json(snapshot: Snapshot, sets: Sequence[tuple[Params, float | None]]) -> list[Json]:
    """If any run of the study has failed, each set says how many of its own have."""
    found = []
    for params, estimate in sets:
        found.append({"params": params, "estimate": estimate})
        if failures := snapshot.failures(params):
            found[-1] |= {"failed": failures.failed, "failed_of": failures.runs}
    return found


def warnings(snapshot: Snapshot, form: str, top: int | None, picking: Picking) -> list[str]:
    """Gives what the judge has against the exported sets, and what the format has no place for."""
    has_bounds = not snapshot.objectives.constraints.is_free.all()
    if not (has_bounds or snapshot.configurations["failed"].any() or picking.fewest):
        return []
    document = export(snapshot, top or 1, picking)
    said = []
    number = snapshot.number_of(document["params"])
    assert number is not None
    judgement = snapshot.judgement(number)
    if judgement.wrong:
        said.append(f"These parameters gave a wrong answer in {plural(judgement.wrong, 'run')}.")
    said += [f"These parameters break the bound on {key}." for key in judgement.broken_bounds]
    if form != "args":
        return said
    for line, (_, _, entry) in enumerate(_sets(document), 1):
        if entry.get("failed"):
            runs = f"{entry['failed']:,} of {entry['failed_of']:,} runs"
            said.append(f"The parameters of set {line} failed in {runs}.")
    return said


def _with_front(document: Json, snapshot: Snapshot, found: Front, place: int, top: int) -> Json:
    """The member at `place` is the exported set, and the others are its alternatives."""
    members, estimates = found["members"], snapshot.configurations["estimate"]
    entries = [{"member": k, **front.entry(snapshot, one)} for k, one in enumerate(members, 1)]
    pairs = snapshot.with_params(estimates[[one["configuration"] for one in members]])
    sets = [one | own for one, own in zip(as_json(snapshot, pairs), entries, strict=True)]
    document |= copy.deepcopy(sets.pop(place))
    if sets:
        document["alternatives"] = copy.deepcopy(sets[: top - 1])
    first, *others = copy.deepcopy(members[place]["confirmations"]).items()
    if place:
        about = {key: one for key, one in document["confirmation"].items() if key in _OF_ALL}
        document["confirmation"] = first[1] | about
    document["confirmation"]["others"] = dict(others)
    return document | {"front": entries, "defaults": front.entry(snapshot, found["baseline"])}


def _fewest(snapshot: Snapshot, picking: Picking) -> Json:
    if picking.has_bounds:
        raise InputError("the fewest changes are the recommendation's. Leave out the bound.")
    if picking.by:
        raise InputError("the fewest changes are for all instances. Leave out --by or --fewest.")
    if not (snapshot.ablation and (found := copy.deepcopy(snapshot.ablation["fewest"]))):
        why = "found no gain" if snapshot.ablation else "has not been made"
        raise InputError(f"the ablation of {snapshot.folder} {why}. Run `swarmtune ablate` on it.")
    usual = export(snapshot, 1)
    about = {"on": found["on"], "baseline": usual["confirmation"]["baseline"]}
    return {
        **{key: usual[key] for key in ("format", "study", "solver")},
        **{key: dict(found)[key] for key in ("params", "changes", "share", "interval")},
        "confirmation": found["confirmation"] | about,
        **{key: usual[key] for key in ("alternatives", "limits", "seed", "versions")},
    }


def _confirmed(document: Json, snapshot: Snapshot) -> Confirmation:
    return Confirmation.from_json(document["confirmation"], snapshot.wording.name)


def _group(snapshot: Snapshot, group: Group) -> Json:
    best, *others = as_json(snapshot, group.leaders)
    about = {"group": group.name, "instances": group.instances, "runs": group.runs}
    return {**about, **best, "overall_estimate": group.overall_estimate, "alternatives": others}


def _json(document: Json, snapshot: Snapshot) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _args(document: Json, snapshot: Snapshot) -> str:
    """A line for each set. With groups, a comment names each."""
    study, lines = snapshot.study, []
    for group, rank, one in _sets(document):
        if group is not None and rank == 1:
            lines.append(f"# {group!r}")
        words = study.target.arguments(study.revision, list(study.parameters), one["params"])
        lines.append(shlex.join(words))
    return "\n".join(lines) + "\n"


def _csv(document: Json, snapshot: Snapshot) -> str:
    rows = []
    for group, rank, one in _sets(document):
        row: Json = {"rank": rank} if group is None else {"group": group, "rank": rank}
        row |= {f"params.{name}": value for name, value in one["params"].items()}
        row |= {key: one[key] for key in ("estimate", "failed", "failed_of") if key in one}
        row |= {"member": one["member"]} if "member" in one else {}
        for key, mean in one.get("objectives", {}).items():
            row[column := column_of(key)] = mean
            row[f"{column}_low"], row[f"{column}_high"] = one["intervals"][key]
        if snapshot.finished and rank == 1 and group is None:
            found = _confirmed(document, snapshot)
            row |= {snapshot.wording.name: found.cost, "improvement": found.improvement}
            row["improvement_low"], row["improvement_high"] = found.interval
            row |= {"scope": found.scope, "verdict": found.verdict}
            if found.speed_up_interval:
                row["speed_up"] = found.speed_up
                row["speed_up_low"], row["speed_up_high"] = found.speed_up_interval
        rows.append(row)
    write_csv(pd.DataFrame(rows, dtype=object), text := io.StringIO())
    return text.getvalue()


def _latex(document: Json, snapshot: Snapshot) -> str:
    study, sets = snapshot.study, {}
    first = "recommended" if snapshot.finished else "leader"
    for group, rank, one in _sets(document):
        label = f"alternative {rank - 1}" if rank > 1 else first
        if "member" in one and document["front"][1:]:
            label = f"member {one['member']}"
        sets[label if group is None else f"{group}{f' ({rank})' * (rank > 1)}"] = one["params"]
    sets["default" if "default" not in sets else "the default"] = study.baseline
    header, rows = sets_text(sets, list(study.parameters) or list(study.baseline))
    if snapshot.failures(study.baseline) and "changes" not in document:
        rows = [*rows, ["failed runs", *(str(snapshot.failures(one)) for one in sets.values())]]
    for key, objective in snapshot.objectives.by_figure.items() if "front" in document else ():
        entries = [*(one for _, _, one in _sets(document)), document["defaults"]]
        means = [figure(one.get("objectives", {}).get(key), 4) for one in entries]
        rows = [*rows, [f"mean {front.label(objective)}", *means]]
    cells: list[Any] = [header, *rows]
    caption = f"Parameters of {latex.escaped(study.solver)}."
    if "groups" in document:  # there may be many, so each gets a row
        cells = [["instances", *(row[0] for row in rows)], *list(zip(*cells, strict=True))[1:]]
    elif "front" in document:
        caption += f" The means are over {latex.escaped(verdict.basis(snapshot))}."
    elif snapshot.finished and (found := _confirmed(document, snapshot)).verdict != "same":
        failures = "" if "changes" in document else verdict.failures(snapshot)
        caption += f"{_gain(snapshot, found)} {latex.escaped(failures)}".rstrip()
    return latex.table(cells, caption)


def _gain(snapshot: Snapshot, found: Confirmation) -> str:
    words, unit = snapshot.wording, latex.escaped(snapshot.wording.unit)
    ours, baseline = map(snapshot.objectives.lead.quoted, (found.cost, found.baseline_cost))
    numbers = [
        latex.number(quoted(x)) for x in (ours, baseline, found.improvement, *found.interval)
    ]
    gain = f"${numbers[2]}$ {words.difference}".rstrip()
    return (
        f" The recommendation's mean {words.quantity} is ${numbers[0]}{unit}$ against "
        f"${numbers[1]}{unit}$, a gain of {gain} (95\\% interval for {verdict.scope(found)}: "
        f"${numbers[3]}$ to ${numbers[4]}$)."
    )


def _sets(document: Json) -> list[tuple[str | None, int, Json]]:
    """Each parameter set, with its group and its rank there."""
    return [
        (part.get("group"), rank, one)
        for part in document.get("groups", [document])
        for rank, one in enumerate([part, *part["alternatives"]], 1)
    ]


FORMATS: dict[str, tuple[str, Callable[[Json, Snapshot], str]]] = {  # with its file in MLflow
    "json": ("export.json", _json),
    "toml": ("export.toml", lambda document, _: toml_text(document)),
    "args": ("export-args.txt", _args),
    "csv": ("export.csv", _csv),
    "latex": ("export.tex", _latex),
}
