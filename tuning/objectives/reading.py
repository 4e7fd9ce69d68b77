"""Makes an `Outcome` of what a solver gave. Workers import this, so it needs no NumPy."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from swarmtune.errors import excerpt, listed
from tuning.runs.claims import CORRECT, SOLVED, check_claim, truth_of
from tuning.runs.curve import CURVE, Curve, CurveMean, curve_in, is_curve, thinned
from tuning.runs.figures import Unreadable, dropped_from, figures_in, number_in
from tuning.runs.limits import RunLimits
from tuning.runs.outcome import Outcome, Status, failure, wrong_answer

GRACE = 2  # seconds, for a solver that keeps to its limit by itself
CURVE_MEAN = "curve_mean"  # the figure that a run gets where its whole curve counts
OVERSHOOT = 2  # times its limit; a curve that goes further must be in another unit


class OutcomeReader(NamedTuple):
    """Knows what a study's objectives need of each run, and so gives each run its status.

    Attributes:
        figures: those that the objectives need. A time to solve is the first.
        cutoff: the study's cutoff, if the first figure is a time to solve.
        tells_cutoff: whether the solver gets each run's cutoff.
        on_processor: whether our `seconds` are processor time.
        curve_mean: the rule for the figure of that name, if an objective needs it.
    """

    figures: tuple[str, ...] = ("value",)
    cutoff: float | None = None
    tells_cutoff: bool = False
    on_processor: bool = False
    curve_mean: CurveMean | None = None

    @property
    def needs_nothing(self) -> bool:
        """Whether our own clock gives all that is needed, so that a run need not give anything."""
        return self.figures == ("seconds",)

    @property
    def claims(self) -> list[str]:
        """Those of `solved` and `correct` that a run's status depends on."""
        matters = {SOLVED: self.cutoff is not None, CORRECT: CORRECT not in self.figures}
        return [claim for claim in matters if matters[claim]]

    def is_wrong(self, given: Any) -> bool:
        """Whether a solver says that its answer is wrong, whatever else it gave."""
        if not isinstance(given, Mapping) or CORRECT not in self.claims:
            return False
        return truth_of(given.get(CORRECT)) is False

    def read(
        self, given: Any, limits: RunLimits, seconds: float | None, curve: Curve = ()
    ) -> Outcome:
        """Gives the outcome of a run that ended by itself.

        Args:
            given: what the solver gave: a number, or a mapping of figures.
            limits: those of this run.
            seconds: how long the run took by our clock, if we timed it.
            curve: the points that it gave as it went.

        Raises:
            Unreadable: if `given` is of no use.
        """
        if given is None and (self.needs_nothing or curve):
            given = {}
        if not isinstance(given, Mapping):
            given = {"value": number_in(given)}
        try:
            given, curve, unread = self._split_off_curve(given, curve)
            figures = figures_in(given)
            self._check_claims(given)
        except Unreadable:
            if self.is_wrong(given):  # a price may excuse a failure, but not this
                return wrong_answer(seconds)
            raise
        dropped = dropped_from(given, figures) + unread
        if figures.get("seconds") is not None:
            seconds = float(figures["seconds"])
        elif "seconds" in figures and "seconds" in self.figures:
            seconds = None  # the solver keeps the time itself, perhaps in another unit than ours
        figures.pop("seconds", None)
        if curve and "value" not in figures:
            _, figures["value"] = curve[-1]
        value = figures.pop("value", None)
        evaluations = figures.pop("evaluations", None)
        others = {name: figure for name, figure in figures.items() if figure is not None}
        outcome = Outcome(
            Status.OK, value, evaluations, seconds, figures=others or None, dropped=dropped
        )
        return self.with_status(outcome._replace(curve=curve), limits)

    def with_status(self, outcome: Outcome, limits: RunLimits) -> Outcome:
        """Gives a run that ended by itself the status that its figures call for.

        Args:
            outcome: the run's figures.
            limits: those of this run.
        """
        if self.is_wrong(outcome.figures):
            return self._with_work_of(outcome, wrong_answer(outcome.seconds))
        if problem := self._problem_with(outcome):
            return self._with_work_of(outcome, failure(problem, outcome.seconds))
        if self.curve_mean:
            outcome = _with_curve_mean(outcome, limits, self.curve_mean)
        if outcome.curve:
            outcome = outcome._replace(curve=thinned(outcome.curve))
        if self.cutoff is None or outcome.has_failed:
            return outcome
        return outcome._replace(status=self._status_by_time(outcome, limits))

    def stopped(self, limits: RunLimits) -> Outcome:
        """Gives the outcome of a run that we stopped at its cutoff or cap."""
        return Outcome(self._unsolved(limits), seconds=limits.cutoff)

    def allowed_seconds(self, limits: RunLimits) -> float:
        """Gives the wall time after which we stop a run. It is infinite if we never do."""
        cutoff = self.as_search_limit(limits).get("seconds")
        if cutoff is None:
            return math.inf
        if self.tells_cutoff or self.on_processor:  # its clock may start later, or run slower
            return 2 * cutoff + GRACE
        return cutoff

    def as_search_limit(self, limits: RunLimits) -> dict[str, float]:
        """Gives a run's cutoff under the name of the figure that it limits, if it limits any."""
        if self.cutoff is None or limits.cutoff is None:
            return {}
        return {self.figures[0]: limits.cutoff}

    def cutoff_to_tell(self, limits: RunLimits, digits: int | None) -> float | None:
        """Gives a run's cutoff, with a cap rounded up for a solver that takes few digits."""
        if digits is None or self.cutoff is None or limits.cutoff is None:
            return limits.cutoff
        scale: int = 10**digits
        steps = max(math.ceil(round(limits.cutoff * scale, 6)), 1)
        return min(steps / scale, self.cutoff)

    def _split_off_curve(
        self, given: Mapping[Any, Any], so_far: Curve
    ) -> tuple[Mapping[Any, Any], Curve, tuple[str, ...]]:
        """Gives the figures, the curve, and a note if that was dropped as it cannot be read."""
        if not is_curve(given.get(CURVE)):
            return given, so_far, ()
        figures = {name: figure for name, figure in given.items() if name != CURVE}
        try:
            return figures, curve_in(given[CURVE]) or so_far, ()
        except Unreadable:
            if self.curve_mean:
                raise
            return figures, so_far, (f"{CURVE!r} (not pairs of a rising effort and a value)",)

    def _with_work_of(self, outcome: Outcome, failed: Outcome) -> Outcome:
        """Lets a failed run keep the counter that a budget in time is charged by."""
        name = self.figures[0]
        work = outcome.figure(name)
        is_counter = self.cutoff is not None and name not in ("value", "seconds")
        if not is_counter or not isinstance(work, int | float) or work < 0:
            return failed
        if name == "evaluations":
            return failed._replace(evaluations=outcome.evaluations)
        return failed._replace(figures={name: work})

    def _check_claims(self, given: Mapping[Any, Any]) -> None:
        has_no_answer = truth_of(given.get(SOLVED)) is False and given.get(CORRECT) is None
        for claim in self.claims:
            if not (claim == CORRECT and has_no_answer):
                check_claim(given, claim)

    def _problem_with(self, outcome: Outcome) -> str | None:
        has_time = self.cutoff is not None
        says_unsolved = has_time and outcome.figure("solved") not in (None, True)
        for name in self.figures:
            figure = outcome.figure(name)
            if isinstance(figure, str):
                return f"it gave {excerpt(figure)} for `{name}`"
            if says_unsolved:
                continue
            if figure is None:
                return f"it gave no number for `{name}`, only {_names_in(outcome)}"
            if has_time and name == self.figures[0] and figure < 0:
                return f"it gave {excerpt(figure)} for `{name}`"
        return None

    def _status_by_time(self, outcome: Outcome, limits: RunLimits) -> Status:
        assert self.cutoff and limits.cutoff
        time = outcome.figure(self.figures[0])
        if time is None:  # only a run that says it is unsolved may lack its time
            return self._unsolved(limits)
        if time >= self.cutoff:
            return Status.TIMEOUT
        solved = outcome.figure("solved")
        if solved is None:
            solved = not (self.tells_cutoff and time >= limits.cutoff)
        if solved:
            return Status.OK
        if time < limits.cutoff / 2:  # it gave up, so more time would not have helped
            return Status.TIMEOUT
        return self._unsolved(limits)

    def _unsolved(self, limits: RunLimits) -> Status:
        if self.cutoff and limits.cutoff and limits.cutoff < self.cutoff:
            return Status.CAPPED
        return Status.TIMEOUT


def hopeless(curve: Curve, seconds: float | None) -> Outcome:
    """Gives the outcome of a run that was stopped at the last point of its curve."""
    _, value = curve[-1]
    return Outcome(Status.CAPPED, value, seconds=seconds, curve=thinned(curve))


def _with_curve_mean(outcome: Outcome, limits: RunLimits, rule: CurveMean) -> Outcome:
    if not outcome.curve:
        return failure(f'it gave no `{CURVE}`, which kind = "anytime" needs', outcome.seconds)
    name, limit = limits.effort or (None, None)
    last_effort, _ = outcome.curve[-1]
    if limit and not rule.span and last_effort > OVERSHOOT * limit:
        problem = (
            f"its curve goes on to {last_effort:g}, though limits.{name} is {limit:g}. Give the "
            "effort in that unit, or give the objective a `span`"
        )
        return failure(problem, outcome.seconds)
    figures = {**(outcome.figures or {}), CURVE_MEAN: rule.of(outcome.curve, limit)}
    return outcome._replace(figures=figures)


def _names_in(outcome: Outcome) -> str:
    standard = [name for name in ("value", "evaluations") if outcome.figure(name) is not None]
    return listed([*standard, *(outcome.figures or ()), *outcome.dropped]) or "nothing"
