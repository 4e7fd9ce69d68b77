"""A front in words and as tables, and the member that a bound picks from it."""

import copy
import math
from collections.abc import Mapping

import numpy as np

from swarmtune.errors import InputError, listed, plural, unknown
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import failed_runs
from tuning.judge.bounds import BROKEN, KEPT, UNSURE
from tuning.judge.confirmation import BETTER, UNDECIDED, WORSE, Confirmation
from tuning.judge.front import Front, Member
from tuning.objectives.front import Constraints
from tuning.objectives.objective import Objective
from tuning.report import soundness
from tuning.report.text_tables import TextTable, figure, sets_text
from tuning.space.parameter import Floats, Json

MeanBounds = Mapping[str, float]  # by figure

_STATES = {KEPT: "keeps", UNSURE: "may or may not keep", BROKEN: "BREAKS"}
_VERDICTS = {BETTER: "better than", WORSE: "worse than", UNDECIDED: "not clearly apart from"}


def label(objective: Objective) -> str:
    """Gives an objective's quantity with its unit, for an axis or a column."""
    wording = objective.wording
    return wording._replace(name=wording.quantity).label


def named(front: Front) -> dict[str, Member]:
    """Gives the members and the defaults, by the names that tables have for them."""
    members = {f"member {number}": member for number, member in enumerate(front["members"], 1)}
    if len(members) == 1:
        members = {"recommended": front["members"][0]}
    return members | {"defaults": front["baseline"]}


def means_text(snapshot: Snapshot, front: Front) -> TextTable:
    """Lays out each member's mean in each objective, with its interval."""
    members = named(front)
    table = TextTable([""], [[name] for name in members])
    for objective in snapshot.objectives:
        means = [member["objectives"][objective.figure] for member in members.values()]
        intervals = [member["intervals"][objective.figure] for member in members.values()]
        digits = _digits_to_tell_apart(means)
        table = table.with_column(label(objective), [figure(mean, digits) for mean in means])
        table = table.with_column("95% interval", [_between(ends, digits) for ends in intervals])
    failed = [member["failed"] for member in members.values()]
    if any(failed):
        table = table.with_column("failed runs", failed)
    return table


def params_text(snapshot: Snapshot, front: Front) -> TextTable:
    """Lays out the members' tuned parameters side by side."""
    sets = {}
    for name, member in named(front).items():
        sets[name.removeprefix("member ")] = snapshot.params[member["configuration"]]
    return sets_text(sets, snapshot.study.tuned)


def sentences(snapshot: Snapshot, front: Front) -> list[str]:
    """Says what the verdict leaves out, as it is about the first objective."""
    recommended = front["members"][0]
    judgement = snapshot.judgement(recommended["configuration"])
    said = []
    for objective in snapshot.objectives.further:
        name = objective.figure
        wording = objective.wording
        ours = figure(recommended["objectives"][name], 4) + wording.unit
        baseline = figure(front["baseline"]["objectives"][name], 4) + wording.unit
        if objective.settings.is_constraint:
            keeps = _STATES[recommended["bounds"][name]]
            said.append(
                f"It {keeps} the bound on {name}, {objective.settings.bound_text()}: its mean is "
                f"{ours}, and that of the defaults {baseline}."
            )
            said.append(judgement.constraints[name].doubt or "")
            continue
        verdict = Confirmation.from_json(recommended["confirmations"][name], wording.name).verdict
        unsure = soundness.unsure_clause(judgement) if verdict == BETTER else ""
        if verdict in _VERDICTS:
            said.append(
                f"In {wording.quantity} it is {_VERDICTS[verdict]} the defaults{unsure}: {ours} "
                f"against {baseline}."
            )
    if judgement.broken_bounds:
        said.append("Loosen the bound, or give the study more runs or a wider space.")
    return said


def notes(snapshot: Snapshot, front: Front) -> list[str]:
    """Says how to read the tables of a front that had several members."""
    recommended, *others = front["members"]
    if not (others or front["dropped"]):
        return []
    quantity = snapshot.wording.quantity
    said = [f"The recommendation is the member that had the best {quantity} before these runs."]
    for number, member in enumerate(others, 2):
        if _is_no_worse(snapshot, member, recommended):
            said.append(f"On them, member {number} is as good or better in every objective.")
            break
    if front["dropped"]:
        dropped = plural(len(front["dropped"]), "member")
        fault = "broke a bound"
        if len(failed_runs(snapshot.runs)):
            fault = "failed, answered wrongly or broke a bound"
        said.append(f"Not shown: {dropped} that another beat on these runs, or that {fault}.")
    return said


def method(snapshot: Snapshot, front: Front) -> list[str]:
    """Says what the further objectives were and how the front was confirmed, for a paper."""
    said = []
    for objective in snapshot.objectives.further:
        if objective.settings.is_constraint:
            said.append(f"The mean {label(objective)} had to be {objective.settings.bound_text()}.")
        else:
            said.append(f"A further objective was the mean {label(objective)}.")
    count = len(front["members"]) + len(front["dropped"])
    if count > 1:
        said.append(
            f"We ran {count} non-dominated configurations again on fresh blocks, having chosen the "
            f"one with the best {snapshot.wording.quantity} beforehand."
        )
    return said


def entry(snapshot: Snapshot, member: Member) -> Json:
    """Gives a member as an export has it."""
    exported = {
        "params": snapshot.params[member["configuration"]],
        "objectives": member["objectives"],
        "intervals": member["intervals"],
    }
    if member["bounds"]:
        exported["bounds"] = member["bounds"]
    return copy.deepcopy(exported)


def picked(snapshot: Snapshot, front: Front, at_least: MeanBounds, at_most: MeanBounds) -> int:
    """Gives the place of the best member whose means keep some bounds, if the judge allows it.

    The best is the best in the first objective that has no bound, here or in the study.

    Args:
        snapshot: the study.
        front: its front.
        at_least: the lower bounds.
        at_most: the upper bounds.

    Raises:
        InputError: if a bound is on no objective, or no member is left.
    """
    objectives = snapshot.objectives.by_figure
    for name in [*at_least, *at_most]:
        if name not in objectives:
            raise unknown("objective", name, objectives)
    bounds = Constraints(
        low=np.array([at_least.get(name, -np.inf) for name in objectives]),
        high=np.array([at_most.get(name, np.inf) for name in objectives]),
    )
    means = np.array([list(member["objectives"].values()) for member in front["members"]])
    numbers = [member["configuration"] for member in front["members"]]

    within = np.flatnonzero(bounds.excess(means, means) == 0).tolist()
    if not within:
        ranges = _ranges(list(objectives), means, bounds)
        raise InputError(f"no member keeps that. The front has {ranges}. Loosen a bound.")
    usable = [place for place in within if snapshot.judgement(numbers[place]).may_be_offered]
    if not usable:
        raise InputError(
            "each member that keeps that gave a wrong answer, failed, or went beyond one of the "
            "study's own bounds. Loosen a bound."
        )

    column = int((bounds.is_free & snapshot.objectives.constraints.is_free).argmax())
    objective = list(objectives.values())[column]
    return min(usable, key=lambda place: objective.quoted(means[place, column]))


def _ranges(names: list[str], means: Floats, bounds: Constraints) -> str:
    """Says between which means the members lie, in each objective that has a bound."""
    ranges = []
    for name, column, is_free in zip(names, means.T, bounds.is_free, strict=True):
        if not is_free:
            ranges.append(f"{name} from {figure(column.min(), 4)} to {figure(column.max(), 4)}")
    return listed(ranges)


def _is_no_worse(snapshot: Snapshot, member: Member, other: Member) -> bool:
    for name, objective in snapshot.objectives.by_figure.items():
        cost = objective.quoted(member["objectives"][name])
        other_cost = objective.quoted(other["objectives"][name])
        if cost > other_cost and not objective.settings.is_constraint:
            return False
    return True


def _between(interval: list[float], digits: int) -> str:
    low, high = interval
    if low < high:
        return f"{figure(low, digits)} to {figure(high, digits)}"
    return "-"


def _digits_to_tell_apart(means: list[float]) -> int:
    size = max(abs(mean) for mean in means)
    spread = float(np.ptp(means))
    if not 0 < spread < size:
        return 3
    return min(3 + round(math.log10(size / spread)), 10)
