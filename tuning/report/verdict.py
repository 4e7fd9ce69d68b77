"""The verdict in sentences, with all that qualifies it, for the terminal and the report."""

from collections.abc import Sequence

from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import outcomes_of
from tuning.judge.confirmation import (
    BETTER,
    ENOUGH_INSTANCES,
    NEW,
    SAME,
    UNDECIDED,
    WORSE,
    Confirmation,
)
from tuning.judge.judge import Judgement
from tuning.report import phrases, soundness
from tuning.report.choice import choice_of
from tuning.report.findings import findings_of
from tuning.report.reading_notes import reading_notes
from tuning.report.text_tables import figure, quoted
from tuning.report.timing import timing_of

MOST_NAMES = 6  # of parameters in a sentence; more are only counted

_OPENINGS = {
    BETTER: "Better than the defaults on {}",
    UNDECIDED: "No better than the defaults on {}, as far as these runs can tell",
    WORSE: "Worse than the defaults on {}",
}


def verdict(snapshot: Snapshot) -> list[str]:
    """Gives a finished study's verdict, and then each thing that qualifies it."""
    judgement = snapshot.judgement(snapshot.conclusion.recommended)
    said = _against_the_defaults(snapshot, judgement)
    said += soundness.verdict_sentences(snapshot, judgement)
    said.append(phrases.failures(snapshot))
    said.append(_undetected(snapshot))
    said += choice_of(snapshot).verdict_sentences()
    for finding in findings_of(snapshot):
        said += finding.verdict_sentences()
    said.append(snapshot.study.target.on_seeds(snapshot.study.revision))
    said.append(phrases.seen_before(snapshot))
    said.append(_assumed_defaults(snapshot.study.assumed))
    said += snapshot.objectives.lead.caveats(outcomes_of(snapshot.runs))
    said += reading_notes(snapshot)
    said.append(_correction(snapshot))
    return [sentence for sentence in said if sentence]


def _against_the_defaults(snapshot: Snapshot, judgement: Judgement) -> list[str]:
    conclusion = snapshot.conclusion
    confirmation = conclusion.confirmation
    mean = f"mean {snapshot.wording.quantity}"
    figures = f"{phrases.means(snapshot)}, over {phrases.basis(snapshot)}"
    if confirmation.verdict == SAME:
        return [f"These are the defaults. Their {mean} on these instances is {figures}."]

    opening = choice_of(snapshot).verdict_opening(_opening(snapshot, judgement))
    said = [f"{opening}: {_gain(snapshot, confirmation)}. The {mean} is {figures}."]
    # As a further objective, the seconds get a sentence of their own.
    if snapshot.objectives.lead.figure == "seconds" or not snapshot.objectives.is_on_the_clock:
        said.append(timing_of(snapshot).comparison())
    said.append(_other_scope(confirmation))
    if conclusion.decided_on == "test":
        gain = _gain(snapshot, conclusion.comparisons["train"])
        said.append(f"On the training instances themselves: {gain}.")
    said.append(_no_noise(snapshot))
    return said


def _opening(snapshot: Snapshot, judgement: Judgement) -> str:
    confirmation = snapshot.conclusion.confirmation
    scope = phrases.scope(confirmation)
    least_gain, _ = confirmation.interval
    if judgement.faults and confirmation.verdict == UNDECIDED and least_gain > 0:
        return f"No better than the defaults on {scope}, because it {judgement.faults[0]}"
    opening = _OPENINGS[confirmation.verdict].format(scope)
    if confirmation.verdict == BETTER:
        opening += soundness.disagreement_clause(snapshot) + soundness.unsure_clause(judgement)
    return opening


def _gain(snapshot: Snapshot, confirmation: Confirmation) -> str:
    wording = snapshot.wording
    gain = phrases.difference(snapshot, confirmation.improvement, "+")
    if wording.difference not in ("", wording.unit.strip()):
        gain += f" of {wording.quantity}"
    return f"a gain of {gain}, 95% interval {_signed(confirmation.interval)}"


def _signed(interval: Sequence[float]) -> str:
    return " to ".join(quoted(end, "+") for end in interval)


def _other_scope(confirmation: Confirmation) -> str:
    """Gives the interval for the instances that the verdict is not for."""
    for_these = confirmation.interval_these_instances
    if confirmation.scope == NEW and for_these == confirmation.interval:
        return ""
    if confirmation.scope == NEW and for_these:
        return f"For these instances alone, the interval is {_signed(for_these)}."
    text = f"A verdict on new instances needs {ENOUGH_INSTANCES} or more test instances."
    for_new = confirmation.interval_new_instances
    if for_new:
        text += f" From these few, its interval would be {_signed(for_new)}."
    return text


def _no_noise(snapshot: Snapshot) -> str:
    if snapshot.study.is_deterministic:
        return "The solver is deterministic, so only the instances give uncertainty."
    if snapshot.conclusion.confirmation.is_noisy:
        return ""
    return (
        "No seed changed the gain. If the solver ignores its seed, set deterministic = true under "
        "[solver] to save runs."
    )


def _undetected(snapshot: Snapshot) -> str:
    """Says what a verdict of `better` could have missed."""
    confirmation = snapshot.conclusion.confirmation
    share = snapshot.undetected_share
    if confirmation.verdict != BETTER or share is None:
        return ""
    cases = "runs"
    if confirmation.scope == NEW:
        cases = "new instances"
    size = figure(confirmation.improvement * (1 - share) / share, 2)
    loss = f"{size} {snapshot.wording.difference}".rstrip()
    return (
        f"A bad result in up to {share:.0%} of {cases} could have gone unseen. At that rate, a "
        f"loss of {loss} in each would cancel the gain."
    )


def _assumed_defaults(assumed: list[str]) -> str:
    if not assumed:
        return ""
    names = ", ".join(assumed)
    if len(assumed) > MOST_NAMES:
        names = f"{len(assumed)} parameters"
    return (
        f"The study gives no default for {names}, so the baseline takes the middle of a range or "
        "the first level."
    )


def _correction(snapshot: Snapshot) -> str:
    correction = snapshot.correction
    if correction is None:
        return ""
    former = correction.former
    stored = former.confirmation
    now = snapshot.conclusion.confirmation
    if correction.has_plain_interval and stored.verdict == now.verdict:
        return ""
    claims = [f"the verdict `{stored.verdict}`"]
    if not stored.scope:
        claims.append(f"the interval {_signed(stored.interval)}")
    claims += [f"the bound on {name} `{state}`" for name, state in former.bounds.items()]
    return (
        f"The study was stored with {' and '.join(claims)}. It has been judged again, by today's "
        "rules and by all its runs."
    )
