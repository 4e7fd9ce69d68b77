"""All objectives and constraints of a study, as one value."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from tuning.objectives.answers import Answers, Exact, answer_of
from tuning.objectives.capping import Capping
from tuning.objectives.front import MEMBERS, Constraints
from tuning.objectives.objective import DEFAULT_KIND, Objective, ObjectiveSettings
from tuning.objectives.outcomes import STATUS_CODES, Outcomes
from tuning.objectives.reading import OutcomeReader
from tuning.objectives.references import References
from tuning.objectives.registry import objective_class
from tuning.objectives.scoring import Scoring
from tuning.runs.curve import CurveMean
from tuning.runs.limits import RunLimits
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Json, Mask

EFFORTS = ("seconds", "evaluations")


class Objectives:
    """A study's objectives and constraints. One objective is the case of length 1.

    Args:
        entries: the settings of each, by its figure. The first is no constraint.
        cutoff: the study's `limits.cutoff`.
        references: what values are held against. Without them, only costs cannot be had.
        exact: the study's `solver.exact`.

    Attributes:
        lead: the first objective, which the verdict and the ranking are about.
        further: the other objectives, and the constraints.
        timer: the one that says what a run has spent: the time to solve, wherever it is listed.
        answers: it knows which answers are wrong, as far as it has been told the runs.
    """

    def __init__(
        self,
        entries: Mapping[str, ObjectiveSettings],
        cutoff: float | None = None,
        references: References | None = None,
        exact: Exact = False,
    ) -> None:
        self.entries = dict(entries)
        self.cutoff = cutoff
        self.references = references or References([], "minimize")
        self.exact = exact
        self.answers = Answers(self.references, exact)
        self.by_figure = {
            figure: objective_class(settings)(figure, settings, self.references, cutoff)
            for figure, settings in entries.items()
        }
        self.lead, *self.further = self.by_figure.values()
        self.timer = next((objective for objective in self if objective.cutoff), self.lead)

    @classmethod
    def from_json(
        cls, stored: Json | None, cutoff: float | None, exact: Exact = False
    ) -> "Objectives":
        """Gives the objectives that `to_json` has written."""
        entries = stored or {"value": {}}
        settings = {name: ObjectiveSettings(**entry) for name, entry in entries.items()}
        return cls(settings, cutoff, exact=exact)

    def to_json(self) -> Json | None:
        """Gives what a record keeps of them, or None for those of a study that names none."""
        stored = {}
        for figure, settings in self.entries.items():
            entry = settings.model_dump(exclude_none=True, exclude_defaults=True)
            if figure == "value":  # its direction is the solver's
                entry.pop("direction", None)
            stored[figure] = {"kind": DEFAULT_KIND} | entry
        if stored == {"value": {"kind": DEFAULT_KIND}}:
            return None
        return stored

    def against(self, references: References) -> "Objectives":
        """Gives the same objectives, with their values held against these references."""
        return Objectives(self.entries, self.cutoff, references, self.exact)

    def __iter__(self) -> Iterator[Objective]:
        return iter(self.by_figure.values())

    def __len__(self) -> int:
        return len(self.by_figure)

    @property
    def has_several(self) -> bool:
        """Whether a choice has to weigh several figures: for a front, or within bounds."""
        return bool(self.further)

    @property
    def is_on_the_clock(self) -> bool:
        """Whether a result depends on how fast the machine is."""
        return "seconds" in self.by_figure

    @property
    def rewards_giving_up(self) -> bool:
        """Whether a run looks the better the sooner it ends, solved or not."""
        return self.lead.figure in EFFORTS and not self.has_several and self.lead.cutoff is None

    @property
    def trusts_answers(self) -> bool:
        """Whether a run counts as solved by its own word, and nothing looks at its value."""
        has_time = any(objective.cutoff is not None for objective in self)
        return has_time and "value" not in self.by_figure and not self.exact

    @property
    def most_candidates(self) -> int:
        """How many configurations can be the best by some runs."""
        return MEMBERS if self.has_several else 1

    @property
    def most_members(self) -> int:
        """How many configurations can be recommended together."""
        free = [objective for objective in self if not objective.settings.is_constraint]
        return MEMBERS if len(free) > 1 else 1

    @cached_property
    def constraints(self) -> Constraints:
        """The bounds on each objective's mean cost."""
        return Constraints.of(list(self))

    def reader(self, tells_cutoff: bool) -> OutcomeReader:
        """Gives what makes outcomes for these objectives.

        Args:
            tells_cutoff: whether the solver gets each run's cutoff.
        """
        time_first = sorted(self, key=lambda objective: objective.cutoff is None)
        return OutcomeReader(
            figures=tuple(objective.figure for objective in time_first),
            cutoff=time_first[0].cutoff,
            tells_cutoff=tells_cutoff,
            on_processor=any(objective.settings.clock == "processor" for objective in self),
            curve_mean=self.curve_mean,
        )

    @property
    def curve_mean(self) -> CurveMean | None:
        """The rule for the mean of a run's curve, if the whole curve counts."""
        return next(filter(None, (objective.curve_mean for objective in self)), None)

    def outcomes(self, runs: Iterable[FinishedRun]) -> Outcomes:
        """Gives the runs as columns, with one for each objective's figure."""
        objectives = list(self)
        rows = (
            (
                run.instance,
                STATUS_CODES[run.outcome.status],
                run.outcome.seconds,
                self.timer.spent(run),
                answer_of(run.outcome),
                *[objective.measure(run) for objective in objectives],
            )
            for run in runs
        )
        columns = np.fromiter(rows, (float, 5 + len(self))).T
        instances, statuses, seconds, spent, answers, *figures = columns
        return Outcomes(
            instances=instances.astype(int),
            statuses=statuses.astype(np.int8),
            seconds=seconds,
            figures=dict(zip(self.by_figure, figures, strict=True)),
            answers=answers,
            spent=spent,
        )

    def errors(self, outcomes: Outcomes) -> Mask:
        """Marks the runs that break a bound for good, since no other run can make up for them."""
        is_error = np.zeros(len(outcomes), bool)
        for objective in self.further:
            if objective.is_at_its_bound(outcomes):
                costs = objective.costs(outcomes)
                is_error |= costs > np.nanmin(costs)
        return is_error

    def calibrate(self, outcomes: Outcomes) -> None:
        """Fixes the scale of each instance that has none yet, from all runs of a stage."""
        for objective in self:
            objective.calibrate(outcomes)

    def scoring(self, objective: Objective) -> Scoring:
        """Gives the rule that turns the costs of one of them into a model's scores."""
        return objective.scoring(self.has_several)

    @property
    def can_be_capped(self) -> bool:
        """Whether only the time to solve counts, so that a slow run may be stopped."""
        return self.lead.cutoff is not None and not self.has_several

    def capping(self, is_wanted: bool) -> Capping:
        """Gives a new rule for stopping runs early, which stops none unless that is possible."""
        return self.timer.capping(is_wanted and not self.has_several)

    def within(self, limits: RunLimits, seconds: float) -> RunLimits:
        """Gives limits with which a run ends within so many seconds, if it can be capped so."""
        if not (self.can_be_capped and self.is_on_the_clock and self.cutoff):
            return limits
        return limits._replace(cutoff=min(limits.cutoff or self.cutoff, seconds))

    def needs_seconds(self, has_time_budget: bool) -> bool:
        """Whether a run is of use only with its seconds.

        Args:
            has_time_budget: whether the study may spend a sum of the runs' times.
        """
        return self.is_on_the_clock or (has_time_budget and self.timer.cutoff is None)
