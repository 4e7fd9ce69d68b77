"""A front in words, as tables, and in an export."""

import copy
from collections.abc import Mapping

import numpy as np

from swarmtune.errors import InputError, listed, plural, unknown
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import Confirmation
from tuning.judge.front import Front, Member
from tuning.judge.judge import BROKEN, KEPT, UNSURE
from tuning.objectives.front import Constraints
from tuning.objectives.objective import Objective
from tuning.report.text_tables import TextTable, figure, sets_text
from tuning.space.parameter import Json

Limits = Mapping[str, float]  # by figure

_STATES = {KEPT: "keeps", UNSURE: "may or may not keep", BROKEN: "BREAKS"}
_VERDICTS = {"better": "better than", "worse": "worse than", "undecided": "not clearly apart from"}


def label(objective: Objective) -> str:
    words = objective.wording
    return words._replace(name=words.quantity).label


def named(front: Front) -> dict[str, Member]:
    members = {f"member {k}": member for k, member in enumerate(front["members"], 1)}
    if len(members) == 1:
        members = {"recommended": front["members"][0]}
    return members | {"defaults": front["baseline"]}


def means_text(snapshot: Snapshot, front: Front) -> TextTable:
    objectives, members = snapshot.objectives.by_figure, named(front)
    has_failures = any(member["failed"] for member in members.values())
    header = ["", *(cell for one in objectives.values() for cell in (label(one), "95% interval"))]
    rows = []
    for name, member in members.items():
        rows.append([name])
        for key in objectives:
            mean, ends = member["objectives"][key], member["intervals"][key]
            digits = _digits([other["objectives"][key] for other in members.values()])
            between = " to ".join(figure(end, digits) for end in ends)
            rows[-1] += [figure(mean, digits), between if ends[0] < ends[1] else "-"]
        rows[-1] += [str(member["failed"])] * has_failures
    return TextTable(header + ["failed runs"] * has_failures, rows)


def params_text(snapshot: Snapshot, front: Front) -> TextTable:
    sets = {name: snapshot.params[one["configuration"]] for name, one in named(front).items()}
    return sets_text(
        {name.removeprefix("member "): one for name, one in sets.items()}, snapshot.study.tuned
    )


def sentences(snapshot: Snapshot, front: Front) -> list[str]:
    """What the verdict, which is about the first objective, leaves out."""
    best, said = front["members"][0], []
    for objective in snapshot.objectives.further:
        key, unit = objective.figure, objective.wording.unit
        ours, baseline = (
            figure(one["objectives"][key], 4) + unit for one in (best, front["baseline"])
        )
        if objective.settings.is_constraint:
            said.append(
                f"It {_STATES[best['bounds'][key]]} the bound on {key}, "
                f"{objective.settings.bound_text()}: its mean is {ours}, and that of the defaults "
                f"{baseline}."
            )
        elif how := _VERDICTS.get(confirmation_of(best, objective).verdict):
            name = objective.wording.quantity
            said.append(f"In {name} it is {how} the defaults: {ours} against {baseline}.")
    if BROKEN in best["bounds"].values():
        said.append("Loosen the bound, or give the study more runs or a wider space.")
    return said


def notes(snapshot: Snapshot, front: Front) -> list[str]:
    best, *others = front["members"]
    if not (others or front["dropped"]):
        return []
    first = snapshot.objectives.lead.wording.quantity
    said = [f"The recommendation is the member that had the best {first} before these runs."]
    if beating := [k for k, one in enumerate(others, 2) if _beats(snapshot, one, best)]:
        said.append(f"On them, member {beating[0]} is as good or better in every objective.")
    if dropped := len(front["dropped"]):
        said.append(
            f"Not shown: {plural(dropped, 'member')} that another beat on these runs, or that "
            "broke a bound."
        )
    return said


def method(snapshot: Snapshot, front: Front) -> str:
    said = [
        f"The mean {label(one)} had to be {one.settings.bound_text()}."
        if one.settings.is_constraint
        else f"A further objective was the mean {label(one)}."
        for one in snapshot.objectives.further
    ]
    if (count := len(front["members"]) + len(front["dropped"])) > 1:
        said.append(
            f"We ran {count} non-dominated configurations again on fresh blocks, having chosen the "
            f"one with the best {snapshot.objectives.lead.wording.quantity} beforehand."
        )
    return " ".join(said)


def confirmation_of(member: Member, objective: Objective) -> Confirmation:
    stored = member["confirmations"][objective.figure]
    return Confirmation.from_json(stored, objective.wording.name)


def entry(snapshot: Snapshot, member: Member) -> Json:
    shown = {"objectives": member["objectives"], "intervals": member["intervals"]}
    bounds = {"bounds": member["bounds"]} if member["bounds"] else {}
    return copy.deepcopy({"params": snapshot.params[member["configuration"]], **shown, **bounds})


def picked(snapshot: Snapshot, at_least: Limits, at_most: Limits) -> int:
    """The place of the member that is best in the first objective without a bound, of those whose
    means keep the bounds."""
    if not snapshot.study.objectives.has_several:
        raise InputError("a bound picks from a front, and this study has one objective. Remove it.")
    assert snapshot.conclusion.front
    members, objectives = snapshot.conclusion.front["members"], snapshot.objectives.by_figure
    if missing := [key for key in {**at_least, **at_most} if key not in objectives]:
        raise unknown("objective", missing[0], objectives)
    means = np.array([list(member["objectives"].values()) for member in members])
    bounds = Constraints(
        np.array([at_least.get(key, -np.inf) for key in objectives]),
        np.array([at_most.get(key, np.inf) for key in objectives]),
    )
    is_broken = np.array([BROKEN in member["bounds"].values() for member in members])
    if not len(places := np.flatnonzero((bounds.excess(means, means) == 0) & ~is_broken)):
        ranges = [
            f"{key} from {figure(column.min(), 4)} to {figure(column.max(), 4)}"
            for key, column, is_free in zip(objectives, means.T, bounds.is_free, strict=True)
            if not is_free
        ]
        raise InputError(f"no member keeps that. The front has {listed(ranges)}. Loosen a bound.")
    is_aim = bounds.is_free & Constraints.of(list(objectives.values())).is_free
    costs = means * [one.quoted(1) for one in objectives.values()]
    return int(places[costs[places, is_aim.argmax()].argmin()])


def _beats(snapshot: Snapshot, member: Member, other: Member) -> bool:
    return all(
        one.quoted(member["objectives"][key]) <= one.quoted(other["objectives"][key])
        for key, one in snapshot.objectives.by_figure.items()
        if not one.settings.is_constraint
    )


def _digits(means: list[float]) -> int:
    """Enough to tell them apart."""
    size, spread = max(map(abs, means)), float(np.ptp(means))
    return min(3 + round(np.log10(size / spread)), 10) if 0 < spread < size else 3
