"""Works out an export: the parameter sets that a study gives, and what is known of them."""

import copy
import logging
from collections.abc import Sequence
from typing import NamedTuple

from swarmtune.errors import InputError
from tuning.analysis.groups import Group, by_group
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import WORSE
from tuning.report import soundness
from tuning.report.choice import Choice, choice_of
from tuning.report.export_formats import Export, Format, format_named
from tuning.report.findings import findings_of
from tuning.report.front import MeanBounds
from tuning.report.parameter_sets import set_entries
from tuning.space.parameter import Json

EXPORT_FORMAT = 1


class Picking(NamedTuple):
    """What to export in place of the recommendation, or beside it.

    Attributes:
        by: the word `instance`, or patterns for the names of a group of instances.
        fewest: whether to export the fewest changes that an ablation has found.
        at_least: lower bounds, which pick a member of a front.
        at_most: upper bounds, which do the same.
    """

    by: str | Sequence[str] = ()
    fewest: bool = False
    at_least: MeanBounds | None = None
    at_most: MeanBounds | None = None

    @property
    def has_bounds(self) -> bool:
        """Whether a member of a front is to be picked."""
        return bool(self.at_least or self.at_most)


NO_PICKING = Picking()


def export(snapshot: Snapshot, top: int, picking: Picking = NO_PICKING) -> Json:
    """Gives an export as plain data. An unfinished study gives its leaders so far.

    Args:
        snapshot: the study.
        top: how many parameter sets, the first one included.
        picking: what to export in place of the recommendation, or beside it.
    """
    exported = _worked_out(snapshot, top, picking)
    log_warnings(warnings(exported, format_named("json")))
    return exported.document


def export_as(
    snapshot: Snapshot, form: str, top: int | None = None, picking: Picking = NO_PICKING
) -> str:
    """Gives an export as text. `form` names a format, and the rest is as for `export_for`."""
    chosen = format_named(form)
    exported = export_for(snapshot, chosen, top, picking)
    log_warnings(warnings(exported, chosen))
    return chosen.write(exported)


def log_warnings(said: Sequence[str]) -> None:
    """Shows a Python program's user what the commands print."""
    for warning in said:
        logging.getLogger("swarmtune").warning("%s", warning)


def export_for(snapshot: Snapshot, form: Format, top: int | None, picking: Picking) -> Export:
    """Works out an export that is to be written in a format.

    Args:
        snapshot: the study.
        form: the format.
        top: how many parameter sets, or None for as many as suit the format.
        picking: what to export in place of the recommendation, or beside it.
    """
    if top is None:
        table_sets = choice_of(snapshot).table_sets
        if picking.has_bounds:
            table_sets = 1
        top = form.default_sets or table_sets
    return _worked_out(snapshot, top, picking)


def warnings(exported: Export, form: Format) -> list[str]:
    """Gives what the judge has against the first set, and what the format has no place for."""
    said = exported.cautions()
    if exported.snapshot.finished:
        said += soundness.of_the_answers(exported.snapshot)
    if form.has_failures:
        return said
    for line, ranked in enumerate(exported.sets(), 1):
        if ranked.entry.get("failed"):
            runs = f"{ranked.entry['failed']:,} of {ranked.entry['failed_of']:,} runs"
            said.append(f"The parameters of set {line} failed in {runs}.")
    return said


def recommendation_warnings(snapshot: Snapshot) -> list[str]:
    """Gives what `warnings` gives for a finished study's recommendation."""
    return warnings(_worked_out(snapshot, 1, NO_PICKING), format_named("json"))


def should_be_taken(snapshot: Snapshot) -> bool:
    """Says whether a finished study's recommendation is sound, and not known to be worse."""
    confirmed = snapshot.conclusion.confirmation
    verdict = choice_of(snapshot).deciding_verdict(confirmed.verdict)
    return verdict != WORSE and not confirmed.faults


def confirmation(snapshot: Snapshot) -> Json:
    """Gives the confirmation of a finished study's recommendation, as an export has it."""
    conclusion = snapshot.conclusion
    study = snapshot.study
    cost = snapshot.wording.name
    entries = conclusion.confirmation.to_json(cost)
    share = snapshot.undetected_share
    if share is not None:
        entries["undetected_share"] = share
    entries["on"] = conclusion.decided_on
    entries["baseline"] = snapshot.params[conclusion.baseline]
    if study.assumed:
        entries["assumed"] = study.assumed
    for role, comparison in conclusion.comparisons.items():
        if role != conclusion.decided_on:
            entries[role] = comparison.to_json(cost)
    return copy.deepcopy(entries)


def _worked_out(snapshot: Snapshot, top: int, picking: Picking) -> Export:
    if picking.fewest:  # an ablation is about one objective, however many the study has
        return Export(_of_fewest(snapshot, picking), snapshot, Choice(snapshot))
    choice = choice_of(snapshot)
    if picking.by:
        choice.check_groups()
    place = 0
    if picking.has_bounds:
        place = choice.picked(picking.at_least or {}, picking.at_most or {})
    document = _of_leaders(snapshot, top, picking.by)
    return Export(choice.exported(document, place, top), snapshot, choice)


def _of_leaders(snapshot: Snapshot, top: int, by: str | Sequence[str]) -> Json:
    if top < 1:
        raise InputError(f"top must be 1 or more; found {top}.")
    sets = set_entries(snapshot, snapshot.leaders(top))
    if not sets:
        raise InputError(
            f"the study in {snapshot.folder} has not finished, and has no successful run yet. "
            f"Wait for it, or resume it: {snapshot.study.how_to_resume}."
        )
    best, *alternatives = sets
    entries = best | {"confirmation": None, "alternatives": alternatives}
    if snapshot.finished:
        entries["confirmation"] = confirmation(snapshot)
    if by:
        if isinstance(by, str):
            by = [by]
        entries["groups"] = [_group(snapshot, group) for group in by_group(snapshot, by, top)]
    for finding in findings_of(snapshot):
        entries |= finding.export_entries()
    return _document(snapshot, entries)


def _group(snapshot: Snapshot, group: Group) -> Json:
    best, *alternatives = set_entries(snapshot, group.leaders)
    return {
        "group": group.name,
        "instances": group.instances,
        "runs": group.runs,
        **best,
        "overall_estimate": group.overall_estimate,
        "alternatives": alternatives,
    }


def _of_fewest(snapshot: Snapshot, picking: Picking) -> Json:
    if picking.has_bounds:
        raise InputError("the fewest changes are the recommendation's. Leave out the bound.")
    if picking.by:
        raise InputError("the fewest changes are for all instances. Leave out --by or --fewest.")
    cure = "Run `swarmtune ablate` on it."
    if not snapshot.ablation:
        raise InputError(f"the ablation of {snapshot.folder} has not been made. {cure}")
    fewest = snapshot.ablation["fewest"]
    if not fewest:
        raise InputError(f"the ablation of {snapshot.folder} found no gain. {cure}")
    baseline = snapshot.params[snapshot.conclusion.baseline]
    entries: Json = {
        "params": fewest["params"],
        "changes": fewest["changes"],
        "share": fewest["share"],
        "interval": fewest["interval"],
        "confirmation": fewest["confirmation"] | {"on": fewest["on"], "baseline": baseline},
        "alternatives": [],
    }
    return _document(snapshot, copy.deepcopy(entries))


def _document(snapshot: Snapshot, entries: Json) -> Json:
    """Puts what every export says of its study around these entries."""
    study = snapshot.study
    return {
        "format": EXPORT_FORMAT,
        "study": study.name,
        "solver": study.solver,
        **entries,
        "limits": dict(study.limits),
        "seed": study.seed,
        "versions": dict(snapshot.versions),
    }
