"""Runs a drawn study, and holds it to each rule that applies to it."""

import logging
import tempfile
from enum import StrEnum
from pathlib import Path

from experiments.soundness import outputs, running
from experiments.soundness.drawing import Scenario, Trap, When
from experiments.soundness.truth import Truth
from tuning.analysis.snapshot import Snapshot
from tuning.judge.bounds import KEPT
from tuning.judge.confirmation import BETTER
from tuning.report.exports import recommendation_warnings
from tuning.runs.blocks import Stage
from tuning.study.confirmation import FEW_RUNS

MIRRORED_EVERY = 5  # studies, of those with a clear verdict
MOST_BY_CHANCE = 0.035  # of the studies


class Rule(StrEnum):
    """What must not happen."""

    UNSOUND_BETTER = "`better` with a wrong answer, an unpriced failure or a broken bound on record"
    NO_WARNING = "no warning of values that disagree, without `exact`"
    NOISE_UNSEEN = "a noisy solver passes as deterministic"
    GAIN_MISSED = "a clear, sound gain is not found"
    ORDER_MATTERS = "another order and unit change a clear verdict"
    OUTPUTS_DIFFER = "the terminal, `status` and the exports differ"
    PAGES_DIFFER = "the report or MLflow differs from them"
    BUDGET_PASSED = "a budget is passed by more than a run"
    FALSE_BETTER = "`better` with no true gain"
    FALSE_KEPT = "`kept` for a bound that is truly broken"


BY_CHANCE = (Rule.FALSE_BETTER, Rule.FALSE_KEPT)  # the others must never happen

# For each rule that applies to a study: whether the study has broken it.
Breaches = dict[Rule, bool]


def examine(scenario: Scenario, with_pages: bool = False) -> Breaches:
    """Runs a scenario, and says which rules it has broken.

    Args:
        scenario: a drawn one.
        with_pages: whether the report and MLflow are read too, which takes seconds.
    """
    logger = logging.getLogger("swarmtune")
    level = logger.level
    logger.setLevel(logging.ERROR)  # the traps are meant to raise warnings
    try:
        with tempfile.TemporaryDirectory() as scratch:
            return _examined(scenario, Path(scratch), with_pages)
    finally:
        logger.setLevel(level)


def _examined(scenario: Scenario, scratch: Path, with_pages: bool) -> Breaches:
    snapshot = running.run(scenario, scratch / "first")
    truth = Truth(scenario, snapshot)
    is_better = _is_better(snapshot)
    breaches: Breaches = {}
    if truth.is_unsound_in_the_record():
        breaches[Rule.UNSOUND_BETTER] = is_better
    if truth.only_warns() and truth.has_met_the_trap():
        warnings = recommendation_warnings(snapshot)
        breaches[Rule.NO_WARNING] = not any("may be wrong" in warning for warning in warnings)
    if scenario.says_deterministic and not scenario.is_deterministic:
        breaches[Rule.NOISE_UNSEEN] = snapshot.judge.is_deterministic
    if not truth.has_gain():
        breaches[Rule.FALSE_BETTER] = is_better
    if scenario.bound and truth.breaks_bound():
        breaches[Rule.FALSE_KEPT] = snapshot.conclusion.bounds[scenario.bound] == KEPT
    if _has_clear_gain(scenario) and not truth.was_ambushed():
        breaches[Rule.GAIN_MISSED] = not is_better
    if scenario.strategy == "search":
        breaches[Rule.BUDGET_PASSED] = _is_over_budget(scenario, truth)

    claims = outputs.quick_claims(snapshot)
    breaches[Rule.OUTPUTS_DIFFER] = _differ(claims, claims["json"])
    if with_pages:
        breaches[Rule.PAGES_DIFFER] = _differ(outputs.slow_claims(snapshot), claims["json"])

    if scenario.seed % MIRRORED_EVERY == 0 and _has_clear_verdict(scenario):
        mirrored = running.run(scenario.mirrored(), scratch / "mirrored")
        breaches[Rule.ORDER_MATTERS] = _is_better(mirrored) != is_better
    return breaches


def _is_better(snapshot: Snapshot) -> bool:
    return snapshot.conclusion.confirmation.verdict == BETTER


def _has_clear_gain(scenario: Scenario) -> bool:
    """Whether a sound configuration halves the cost, with room to its bound and time to find it."""
    # A trap that springs only at times leaves the rate of its mode close to the bound.
    is_close = (scenario.trap, scenario.bound) == (Trap.BREAKS_BOUND, "feasible")
    is_tight = scenario.is_tight or (is_close and scenario.when != When.ALWAYS)
    is_hurried = scenario.end_after is not None or scenario.runs < FEW_RUNS
    return bool(scenario.gain) and not is_tight and not is_hurried


def _has_clear_verdict(scenario: Scenario) -> bool:
    """Whether luck has no say in the verdict: there is a clear gain, and no trap that can hide."""
    return _has_clear_gain(scenario) and (
        scenario.trap == Trap.NONE or scenario.when == When.ALWAYS
    )


def _is_over_budget(scenario: Scenario, truth: Truth) -> bool:
    runs = [run for run in truth.runs if run.stage == Stage.TUNE]
    budget = running.time_budget(scenario)
    if sum(run.share for run in runs) > scenario.runs + 1e-9:
        return True
    if budget is None:
        return False
    figure = "work" if scenario.has_time else "seconds"
    spent = [run.figures[figure] for run in runs if run.figures and figure in run.figures]
    return bool(sum(spent) - max(spent, default=0) > budget)


def _differ(claims: dict[str, outputs.Claim], expected: outputs.Claim) -> bool:
    for claim in claims.values():
        has_same_bound = claim.bound in (None, expected.bound)
        if not (claim.verdict == expected.verdict and claim.has_params and has_same_bound):
            return True
    return False
