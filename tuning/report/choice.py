"""What a study chooses, as users see it: one best configuration, or a trade-off.

Whatever differs between the two is a method here, so that no other module has to ask.
"""

import copy
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import partial
from typing import NamedTuple

from swarmtune.errors import InputError, plural
from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import column_of
from tuning.judge.bounds import KEPT
from tuning.judge.confirmation import SAME, WORSE, Confirmation
from tuning.judge.front import Front
from tuning.objectives.objectives import Objectives
from tuning.report import findings, front, latex, phrases
from tuning.report.front import MeanBounds
from tuning.report.parameter_sets import set_entries
from tuning.report.parts import Heading, Part, Plot, ScreenPart, ScreenTable
from tuning.report.text_tables import figure, quoted
from tuning.space.parameter import Json

FRONT_TAG = "front"

# These keys of an export's confirmation are the same for all members of a front.
_SHARED_KEYS = ("undetected_share", "on", "baseline", "assumed")


class Marks(NamedTuple):
    """What a configuration's run in MLflow gets for its part in the choice.

    Attributes:
        words: they stand before its name.
    """

    tags: dict[str, str]
    metrics: dict[str, float]
    words: list[str]


class Choice:
    """Shows the choice of a study with a single objective: the best configuration.

    Attributes:
        report_sets: how many parameter sets the report opens with.
        table_sets: how many an export as a table has, unless the user says so.
    """

    report_sets = 4
    table_sets = 1

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    # Sentences.

    def verdict_opening(self, clause: str) -> str:
        """Completes the verdict's first clause, such as "Worse than the defaults on ..."."""
        if self._snapshot.conclusion.confirmation.verdict == WORSE:
            return f"{clause}, so keep the defaults"
        return clause

    def deciding_verdict(self, verdict: str) -> str | None:
        """Gives a set's verdict, unless something else may be had in return for a loss."""
        return verdict

    def verdict_sentences(self) -> list[str]:
        """Says what the verdict leaves out, as it is about the first objective."""
        return []

    def method_sentences(self) -> list[str]:
        """Says what else had a part in the choice, for a paper."""
        return []

    def leader_caveats(self) -> list[str]:
        """Says what the leaders of an unfinished study leave out."""
        return []

    def ablation_caveats(self) -> list[str]:
        """Says what an ablation leaves out."""
        return []

    # The terminal, the report and MLflow.

    def screen(self) -> Iterator[ScreenPart]:
        """Gives the tables of a finished study's last screen."""
        return findings.screen(self._snapshot)

    def export_suggestions(self) -> list[list[str]]:
        """Gives the options of further `export` commands that are worth a try."""
        return []

    def sections(self) -> Iterator[Part]:
        """Gives the report's first section."""
        yield from ()

    def marks(self, configuration: int, keys: dict[str, str]) -> Marks:
        """Gives what MLflow shows of a configuration's part in the choice.

        Args:
            configuration: its number.
            keys: MLflow's name for each objective's figure.
        """
        return Marks(tags={}, metrics={}, words=[])

    @staticmethod
    def marked_means(keys: dict[str, str]) -> list[str]:
        """Names the means that `marks` will give. MLflow's ranking needs them before any run."""
        return []

    # Exports.

    def check_groups(self) -> None:
        """Raises `InputError` if no set can be chosen for a group of instances."""

    def picked(self, at_least: MeanBounds, at_most: MeanBounds) -> int:
        """Gives the place of the set that these bounds pick, or raises `InputError`."""
        raise InputError("a bound picks from a front, and this study has one objective. Remove it.")

    def exported(self, document: Json, place: int, top: int) -> Json:
        """Completes an export.

        Args:
            document: the export of the leaders.
            place: that of the set to export, which is 0 unless `picked` gave another.
            top: how many sets it is to have.
        """
        return document

    def csv_cells(self, entry: Json) -> Json:
        """Gives the further cells in the row of an exported set, by their columns."""
        return {}

    def latex_heading(self, entry: Json, by_rank: str) -> str:
        """Gives the heading of an exported set's column.

        Args:
            entry: the set.
            by_rank: its name by its rank, such as "alternative 2".
        """
        return by_rank

    def latex_rows(self, entries: list[Json]) -> list[list[str]]:
        """Gives the further rows below these exported sets and the defaults."""
        return []

    def latex_caption(self, confirmation: Confirmation, failures: str) -> str:
        """Gives what a table's caption says of the confirmation, as LaTeX.

        Args:
            confirmation: that of the first set.
            failures: what there is to say of its failed runs.
        """
        if confirmation.verdict == SAME:
            return ""
        lead = self._snapshot.objectives.lead
        unit = latex.escaped(lead.wording.unit)
        quantity = latex.escaped(lead.wording.quantity)
        ours = _in_maths(lead.quoted(confirmation.cost), unit)
        baseline = _in_maths(lead.quoted(confirmation.baseline_cost), unit)
        difference = latex.escaped(lead.wording.difference)
        gain = f"{_in_maths(confirmation.improvement)} {difference}".rstrip()
        interval = " to ".join(_in_maths(end) for end in confirmation.interval)
        return (
            f"The recommendation's mean {quantity} is {ours} against {baseline}, a "
            f"gain of {gain} (95\\% interval for {phrases.scope(confirmation)}: {interval}). "
            f"{latex.escaped(failures)}"
        ).rstrip()


class PendingTradeOff(Choice):
    """Shows the choice of an unfinished study with several objectives, or with constraints."""

    report_sets = 1

    def deciding_verdict(self, verdict: str) -> str | None:
        defaults = self._snapshot.judgement(self._snapshot.conclusion.baseline)
        is_traded = self._snapshot.objectives.most_members > 1 or not defaults.may_be_offered
        return None if verdict == WORSE and is_traded else verdict

    def leader_caveats(self) -> list[str]:
        rule = "the first objective alone, and by no bound"
        if not self._snapshot.objectives.constraints.is_free.all():
            rule = "the first objective, among those that keep the bounds so far"
        return [f"Until it has finished, its leaders go by {rule}."]

    @staticmethod
    def marked_means(keys: dict[str, str]) -> list[str]:
        return [f"front.{key}" for key in keys.values()]

    def check_groups(self) -> None:
        raise InputError("a group's choice is for one objective. Leave out --by.")

    def picked(self, at_least: MeanBounds, at_most: MeanBounds) -> int:
        confirmed = self._snapshot.conclusion.front  # this refuses an unfinished study
        assert confirmed
        return front.picked(self._snapshot, confirmed, at_least, at_most)


class TradeOff(PendingTradeOff):
    """Shows the choice of such a study once it has finished: a front of one or more members.

    Args:
        snapshot: the study.
        confirmed: its front.
    """

    def __init__(self, snapshot: Snapshot, confirmed: Front) -> None:
        super().__init__(snapshot)
        self._front = confirmed
        self._members = confirmed["members"]
        self._has_rivals = len(self._members) > 1
        self.table_sets = len(self._members)

    def verdict_opening(self, clause: str) -> str:
        # One objective cannot say which configuration to keep.
        return f"In {self._snapshot.wording.quantity}, {clause[0].lower()}{clause[1:]}"

    def verdict_sentences(self) -> list[str]:
        return front.sentences(self._snapshot, self._front)

    def method_sentences(self) -> list[str]:
        return front.method(self._snapshot, self._front)

    def leader_caveats(self) -> list[str]:
        return []

    def ablation_caveats(self) -> list[str]:
        return [
            f"The path is about the {self._snapshot.wording.quantity} alone. The fewest changes "
            "keep the bounds, if there are any."
        ]

    def screen(self) -> Iterator[ScreenPart]:
        snapshot = self._snapshot
        count = snapshot.tuning_runs["configuration"].nunique() - len(snapshot.partly_run)
        noun = "front" if self._has_rivals else "best"
        yield f"\nThe {noun} of {plural(count, 'configuration')}, over {phrases.basis(snapshot)}"
        yield ScreenTable(front.means_text(snapshot, self._front), "<>")
        if self._has_rivals:
            yield ""
            yield ScreenTable(front.params_text(snapshot, self._front), "<>")
        notes = front.notes(snapshot, self._front)
        if notes:
            yield "\n" + phrases.wrapped(" ".join(notes))

    def export_suggestions(self) -> list[list[str]]:
        """Suggests a bound of two digits that the middle member keeps."""
        if not self._has_rivals:
            return []
        further = self._snapshot.objectives.further
        objective = next(other for other in further if not other.settings.is_constraint)
        middle = self._members[len(self._members) // 2]
        option = "--at-most"
        rounding = ROUND_CEILING
        if objective.quoted(1) < 0:  # more is better
            option = "--at-least"
            rounding = ROUND_FLOOR
        mean = repr(middle["objectives"][objective.figure])
        bound = float(Context(2, rounding).create_decimal(mean))
        return [[option, f"{objective.figure}={bound:g}"]]

    def sections(self) -> Iterator[Part]:
        snapshot = self._snapshot
        if self._has_rivals:
            yield Heading("The front")
        else:
            yield Heading("The objectives")
        basis = phrases.basis(snapshot)
        caption = f"Means over {basis}, with 95% intervals."
        if self._front["baseline"]["bounds"]:
            caption += " A dotted line is a bound."
        if any(member["failed"] for member in front.named(self._front).values()):
            caption += " The means include penalties for failed runs."
        draw = partial(report.front_plot.pairs, self._front, snapshot.objectives.by_figure)
        yield Plot("front", draw, caption)
        yield front.means_text(snapshot, self._front)
        yield front.params_text(snapshot, self._front)
        notes = front.notes(snapshot, self._front)
        notes.append(f"The sections below are about the {snapshot.wording.quantity} alone.")
        yield " ".join(notes)

    def marks(self, configuration: int, keys: dict[str, str]) -> Marks:
        marks = Marks(tags={}, metrics={}, words=[])
        for name, member in front.named(self._front).items():
            if member["configuration"] != configuration:
                continue
            if name != "defaults":
                marks.tags[FRONT_TAG] = name
            for figure_name, state in member["bounds"].items():
                marks.tags[f"bounds.{keys[figure_name]}"] = state
            for figure_name, key in keys.items():
                low, high = member["intervals"][figure_name]
                marks.metrics[f"front.{key}"] = member["objectives"][figure_name]
                marks.metrics[f"front.{key}_low"] = low
                marks.metrics[f"front.{key}_high"] = high
        if self._has_rivals and FRONT_TAG in marks.tags:
            marks.words.append(f"front {marks.tags[FRONT_TAG]}")
        return marks

    def exported(self, document: Json, place: int, top: int) -> Json:
        """Makes the member at `place` the exported set, and the others its alternatives."""
        snapshot = self._snapshot
        entries = []
        for number, member in enumerate(self._members, 1):
            entries.append({"member": number} | front.entry(snapshot, member))
        numbers = [member["configuration"] for member in self._members]
        estimates = snapshot.configurations["estimate"][numbers]
        sets = set_entries(snapshot, snapshot.with_params(estimates))
        for exported, entry in zip(sets, entries, strict=True):
            exported |= copy.deepcopy(entry)

        document = document | sets.pop(place)
        if sets:
            document["alternatives"] = sets[: top - 1]
        document["confirmation"] = self._confirmation(document["confirmation"], place)
        document["front"] = entries
        document["defaults"] = front.entry(snapshot, self._front["baseline"])
        return document

    def csv_cells(self, entry: Json) -> Json:
        if "member" not in entry:  # an alternative to the only member
            return {}
        cells = {"member": entry["member"]}
        for name, mean in entry["objectives"].items():
            column = column_of(name)
            cells[column] = mean
            cells[f"{column}_low"], cells[f"{column}_high"] = entry["intervals"][name]
        for name, state in entry.get("bounds", {}).items():
            if any(member["bounds"][name] != KEPT for member in self._members):
                cells[f"bounds.{name}"] = state
        return cells

    def latex_heading(self, entry: Json, by_rank: str) -> str:
        if self._has_rivals:
            return f"member {entry['member']}"
        return by_rank

    def latex_rows(self, entries: list[Json]) -> list[list[str]]:
        columns = [entry.get("objectives", {}) for entry in entries]
        columns.append(self._front["baseline"]["objectives"])
        rows = []
        for objective in self._snapshot.objectives:
            cells = [figure(means.get(objective.figure), 4) for means in columns]
            rows.append([f"mean {front.label(objective)}", *cells])
        return rows

    def latex_caption(self, confirmation: Confirmation, failures: str) -> str:
        return f"The means are over {latex.escaped(phrases.basis(self._snapshot))}."

    def _confirmation(self, of_recommended: Json, place: int) -> Json:
        """Gives a member's confirmation, with that in each further objective under `others`."""
        others = copy.deepcopy(self._members[place]["confirmations"])
        in_lead = others.pop(self._snapshot.objectives.lead.figure)
        if place == 0:
            return of_recommended | {"others": others}
        shared = {key: value for key, value in of_recommended.items() if key in _SHARED_KEYS}
        return in_lead | shared | {"others": others}


def choice_of(snapshot: Snapshot) -> Choice:
    """Gives what shows a study's choice."""
    if snapshot.front:
        return TradeOff(snapshot, snapshot.front)
    return kind_of_choice(snapshot.objectives)(snapshot)


def kind_of_choice(objectives: Objectives) -> type[Choice]:
    """Gives the class that shows the choice of a study, until that has a front."""
    return PendingTradeOff if objectives.has_several else Choice


def _in_maths(number: float, unit: str = "") -> str:
    """Writes a number in maths mode. There a word would lose its space and be set in italics."""
    digits = latex.number(quoted(number))
    if unit.startswith(" "):
        return f"${digits}${unit}"
    return f"${digits}{unit}$"
