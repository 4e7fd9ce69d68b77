"""A conclusion that was stored without a scope is judged again from its runs."""

import math
from typing import NamedTuple

from tuning.judge.confirmation import THESE, UNDECIDED, Confirmation
from tuning.judge.judge import History, Judge
from tuning.objectives.objectives import Objectives
from tuning.objectives.references import References
from tuning.runs.blocks import CHOOSING, ROLES, Stage
from tuning.storage.conclusion import Conclusion
from tuning.storage.record import Record


class Correction(NamedTuple):
    """How today's verdict differs from the one that was stored.

    Attributes:
        former: the confirmation as it was stored.
        keeps_interval: whether its plain t interval, stratified by instance, still stands.
        is_rescaled: whether the costs have other scales now, so that stored estimates are stale.
    """

    former: Confirmation
    keeps_interval: bool
    is_rescaled: bool


class TodaysVerdict(NamedTuple):
    """A record's conclusion by today's rules, with the references that it rests on."""

    conclusion: Conclusion | None
    references: References
    correction: Correction | None = None


def todays_verdict(record: Record) -> TodaysVerdict:
    """Reads a record's conclusion, and corrects one of an early release, from its scales on."""
    stored = record.conclusion()
    if stored is None or stored.confirmation.scope:
        return TodaysVerdict(stored, record.references())

    references = References(record.instances(), record.fact("direction"))
    objectives = record.study().objectives.against(references)
    for stage in Stage:
        objectives.calibrate(
            objectives.outcomes(run for run in record.runs() if run.stage == stage)
        )
    comparisons = Judge(objectives, is_deterministic=False).confirm(
        objectives.lead,
        _history(record, objectives, stored, stored.recommended),
        _history(record, objectives, stored, stored.baseline),
        is_same=stored.recommended == stored.baseline,
    )
    for role, comparison in comparisons.items():
        comparisons[role] = _with_stored_figures(comparison, stored.comparisons[role])
    conclusion = stored._replace(comparisons=comparisons)
    correction = Correction(
        former=stored.confirmation,
        keeps_interval=stored.confirmation.interval == conclusion.confirmation.interval,
        is_rescaled=stored.confirmation.cost != conclusion.confirmation.cost,
    )
    return TodaysVerdict(conclusion, references, correction)


def _history(record: Record, objectives: Objectives, stored: Conclusion, number: int) -> History:
    earlier = objectives.outcomes(run for run in record.runs(number) if run.stage in CHOOSING)
    confirming = {}
    for stage, role in ROLES.items():
        if role in stored.comparisons:
            blocks = range(stored.comparisons[role].blocks)
            confirming[role] = objectives.outcomes(record.runs_on(number, stage, blocks))
    return History(earlier, confirming)


def _with_stored_figures(now: Confirmation, stored: Confirmation) -> Confirmation:
    """Figures that were right stay to the digit, since someone may have published them."""
    is_same_gain = math.isclose(stored.improvement, now.improvement, rel_tol=1e-9, abs_tol=1e-9)
    # A plain t interval was not wrong just because today's, which allows for skewness, is wider.
    is_only_wider = now.is_noisy and now.verdict == UNDECIDED and not now.failed_alone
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
