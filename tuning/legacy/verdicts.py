"""A stored conclusion by today's rules. One without a scope is judged again from its scales on."""

import math
from typing import NamedTuple

from tuning.judge.confirmation import THESE, UNDECIDED, Confirmation
from tuning.judge.judge import Judge
from tuning.objectives.references import References
from tuning.runs.blocks import Stage
from tuning.storage.conclusion import Conclusion
from tuning.storage.judging import history_in, judge_of, meetings_of, with_all_runs
from tuning.storage.record import Record


class Correction(NamedTuple):
    """How today's conclusion differs from the one that was stored.

    Attributes:
        former: the conclusion as it was stored.
        has_plain_interval: whether it has an early release's t interval, which still stands.
        is_rescaled: whether the costs have other scales now, so that stored estimates are stale.
    """

    former: Conclusion
    has_plain_interval: bool = False
    is_rescaled: bool = False


class TodaysVerdict(NamedTuple):
    """A record's conclusion by today's rules, with the judge whose references it rests on."""

    conclusion: Conclusion | None
    judge: Judge
    correction: Correction | None = None


def todays_verdict(record: Record) -> TodaysVerdict:
    """Reads a record's conclusion, and corrects what all its runs do not bear out."""
    stored = record.conclusion()
    if stored and not stored.confirmation.scope:
        return _from_the_scales_on(record, stored)
    judge = judge_of(record, record.references())
    if stored is None:
        return TodaysVerdict(None, judge)
    conclusion = with_all_runs(record, judge, stored)
    if _claims(conclusion) == _claims(stored):
        return TodaysVerdict(conclusion, judge)
    return TodaysVerdict(conclusion, judge, Correction(stored))


def _claims(conclusion: Conclusion) -> tuple[str, dict[str, str]]:
    return conclusion.confirmation.verdict, conclusion.bounds


def _from_the_scales_on(record: Record, stored: Conclusion) -> TodaysVerdict:
    judge = judge_of(record, References(record.instances(), record.fact("direction")))
    objectives = judge.objectives
    for stage in Stage:
        objectives.calibrate(
            objectives.outcomes(run for run in record.runs() if run.stage == stage)
        )
    meetings = meetings_of(record.study(), stored.sizes)
    comparisons = judge.confirm(
        objectives.lead,
        history_in(record, objectives, stored.recommended, meetings),
        history_in(record, objectives, stored.baseline, meetings),
        is_same=stored.recommended == stored.baseline,
    )
    for role, comparison in comparisons.items():
        comparisons[role] = _with_stored_figures(comparison, stored.comparisons[role])
    conclusion = stored._replace(comparisons=comparisons)
    correction = Correction(
        former=stored,
        has_plain_interval=stored.confirmation.interval == conclusion.confirmation.interval,
        is_rescaled=stored.confirmation.cost != conclusion.confirmation.cost,
    )
    return TodaysVerdict(conclusion, judge, correction)


def _with_stored_figures(now: Confirmation, stored: Confirmation) -> Confirmation:
    """Figures that were right stay to the digit, since someone may have published them."""
    is_same_gain = math.isclose(stored.improvement, now.improvement, rel_tol=1e-9, abs_tol=1e-9)
    # A plain t interval was not wrong just because today's, which allows for skewness, is wider.
    is_only_wider = now.is_noisy and now.verdict == UNDECIDED and not now.faults
    verdict_stands = stored.verdict == now.verdict or is_only_wider
    if not (is_same_gain and now.scope == THESE and verdict_stands):
        return now
    return now._replace(
        improvement=stored.improvement,
        interval=stored.interval,
        interval_these_instances=stored.interval,
        verdict=stored.verdict,
        cost=stored.cost,
        baseline_cost=stored.baseline_cost,
    )
