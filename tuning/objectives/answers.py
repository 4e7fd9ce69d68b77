"""The answers of an exact solver: all runs that solve an instance must give the same value."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tuning.objectives.outcomes import STATUS_CODES, Outcomes
from tuning.objectives.references import BEST_KNOWN, GIVEN, References
from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Mask

TOLERANCE = 1e-6  # of `exact = true`
NO_VALUE = math.inf  # the answer of a solved run that gave none
LEAST_TO_OUTVOTE = 2  # configurations, against the defaults

Exact = bool | float  # as a study writes it: false, true, or a tolerance


def answer_of(outcome: Outcome) -> float:
    """Gives the value that a run claims to be the solution. It is NaN if the run claims none."""
    if outcome.status != Status.OK or outcome.figure("solved") not in (None, True):
        return math.nan
    if outcome.value is None:
        return NO_VALUE
    return float(outcome.value)


class Accepted(NamedTuple):
    """The answer that an instance's runs are held to.

    Attributes:
        value: NaN if the runs are evenly divided.
        is_reference: whether it comes from outside the study's runs.
        is_disputed: whether the runs leave it open which answer is right.
    """

    value: float
    is_reference: bool = False
    is_disputed: bool = False


@dataclass
class _Vote:
    """The runs that agree on one answer."""

    value: float
    configurations: set[int] = field(default_factory=set)
    runs: int = 0

    def strength(self) -> tuple[int, int]:
        # Configurations count first, since a search gives most runs to the one that it likes.
        return len(self.configurations), self.runs


class Answers:
    """Learns what each instance's answer is, and marks the runs that give another.

    A reference decides if there is one. Otherwise the defaults are believed, since a tuner is drawn
    to settings that cheat, and those soon have the most runs.

    Args:
        references: those of the study's instances.
        exact: if it is false, the answers can be compared, but no run is marked.
    """

    def __init__(self, references: References, exact: Exact) -> None:
        self.exact = exact
        self._rows = references.instances
        self._baseline: int | None = None
        # By instance: how many runs each configuration has with each answer.
        self._given: defaultdict[int, Counter[tuple[float, int]]] = defaultdict(Counter)
        self._accepted: dict[int, Accepted] = {}

    def forget(self) -> None:
        """Forgets all runs."""
        self._given.clear()
        self._accepted.clear()

    def note(self, configuration: int, outcomes: Outcomes, is_baseline: bool) -> None:
        """Learns from some runs of a configuration."""
        if is_baseline:
            self._baseline = configuration
        pairs = zip(outcomes.instances.tolist(), outcomes.answers.tolist(), strict=True)
        for instance, answer in pairs:
            if not math.isnan(answer):
                self._given[instance][answer, configuration] += 1
                self._accepted.pop(instance, None)

    def accepted(self, instance: int) -> Accepted:
        """Gives the answer that the runs on an instance are held to."""
        if instance not in self._accepted:
            self._accepted[instance] = self._reference(instance) or self._by_vote(instance)
        return self._accepted[instance]

    def differing(self, outcomes: Outcomes) -> Mask:
        """Marks the solved runs whose answer is not the accepted one."""
        pairs = zip(outcomes.instances.tolist(), outcomes.answers.tolist(), strict=True)
        return np.array([self._differs(instance, answer) for instance, answer in pairs], bool)

    def disputed(self, outcomes: Outcomes) -> Mask:
        """Marks the solved runs on the instances whose right answer the runs leave open."""
        instances = np.unique(outcomes.instances).tolist()
        open_questions = [instance for instance in instances if self.accepted(instance).is_disputed]
        return np.asarray(np.isin(outcomes.instances, open_questions) & ~np.isnan(outcomes.answers))

    def checked(self, outcomes: Outcomes) -> Outcomes:
        """Gives the runs, with each wrong answer as a run of the status `wrong`."""
        if not self.exact:
            return outcomes
        is_wrong = self.differing(outcomes)
        figures = {}
        for name, column in outcomes.figures.items():
            figures[name] = np.where(is_wrong, math.nan, column)
        statuses = np.where(is_wrong, np.int8(STATUS_CODES[Status.WRONG]), outcomes.statuses)
        return replace(outcomes, statuses=statuses, figures=figures)

    def checked_run(self, run: FinishedRun) -> FinishedRun:
        """Does for one run what `checked` does for many, and says what was wrong."""
        if not self.exact:
            return run
        answer = answer_of(run.outcome)
        if not self._differs(run.instance, answer):
            return run
        message = f"its answer is wrong: it gave {self.contrast(run.instance, answer)}"
        return run._replace(outcome=run.outcome._replace(status=Status.WRONG, message=message))

    def contrast(self, instance: int, answer: float) -> str:
        """Sets an answer beside the accepted one, as in "7 on a, where the reference is 8"."""
        accepted = self.accepted(instance)
        source = "the reference is" if accepted.is_reference else "other runs gave"
        name = self._rows[instance].name
        return f"{_shown(answer)} on {name}, where {source} {_shown(accepted.value)}"

    def _differs(self, instance: int, answer: float) -> bool:
        if math.isnan(answer):
            return False
        accepted = self.accepted(instance).value
        return not (math.isnan(accepted) or self._agree(answer, accepted))

    def _agree(self, first: float, second: float) -> bool:
        if not isinstance(self.exact, bool):
            tolerance = self.exact
        elif first.is_integer() and second.is_integer():  # rounding cannot part these
            tolerance = 0
        else:
            tolerance = TOLERANCE
        return math.isclose(first, second, rel_tol=tolerance, abs_tol=tolerance)

    def _reference(self, instance: int) -> Accepted | None:
        row = self._rows[instance]
        if row.reference_kind in (GIVEN, BEST_KNOWN):
            return Accepted(float(row.reference), is_reference=True)
        return None

    def _by_vote(self, instance: int) -> Accepted:
        votes = self._votes(instance)
        # A run that gave no value cannot outvote one that did.
        votes = [vote for vote in votes if vote.value != NO_VALUE] or votes
        if not votes:
            return Accepted(math.nan)
        if len(votes) == 1:
            return Accepted(votes[0].value)

        of_defaults = [vote for vote in votes if self._baseline in vote.configurations]
        if not of_defaults:
            return _strongest(votes)
        others = set().union(*(vote.configurations for vote in votes)) - {self._baseline}
        are_alone = all(vote.configurations == {self._baseline} for vote in of_defaults)
        unanimous = [vote for vote in votes if vote.configurations == others]
        if are_alone and unanimous and len(others) >= LEAST_TO_OUTVOTE:
            # All the others may well share one fault.
            return _strongest(unanimous)._replace(is_disputed=True)
        return _strongest(of_defaults)

    def _votes(self, instance: int) -> list[_Vote]:
        """Groups an instance's answers. The value of a group is the least in it."""
        votes: list[_Vote] = []
        for (answer, configuration), runs in sorted(self._given[instance].items()):
            if not (votes and self._agree(answer, votes[-1].value)):
                votes.append(_Vote(answer))
            votes[-1].configurations.add(configuration)
            votes[-1].runs += runs
        return votes


def _strongest(votes: list[_Vote]) -> Accepted:
    first, *others = sorted(votes, key=_Vote.strength, reverse=True)
    if others and others[0].strength() == first.strength():
        return Accepted(math.nan, is_disputed=True)
    # More runs do not settle it between configurations, but they do within one.
    is_close_call = any(
        len(other.configurations) == len(first.configurations)
        and other.configurations != first.configurations
        for other in others
    )
    return Accepted(first.value, is_disputed=is_close_call)


def _shown(answer: float) -> str:
    if answer == NO_VALUE:
        return "no value"
    return f"{answer:.12g}"
