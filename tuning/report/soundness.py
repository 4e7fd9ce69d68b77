"""What the judge has against a configuration, in words. Every place that gives one uses these."""

import numpy as np

from swarmtune.errors import listed, plural
from tuning.analysis.disagreement import disagreement_in
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import BETTER, WORSE
from tuning.judge.judge import Fault, Judgement
from tuning.objectives.answers import NO_VALUE
from tuning.runs.outcome import Status


def unsure_clause(judgement: Judgement) -> str:
    """Gives what has to stand in the same sentence as `better`. It is empty if all is sure."""
    figures = judgement.unsure_bounds
    if not figures:
        return ""
    noun = "bound" if len(figures) == 1 else "bounds"
    return f", but it is unsure whether it keeps the {noun} on {listed(figures)}"


def disagreement_clause(snapshot: Snapshot) -> str:
    """Does the same for the recommendation's solved runs whose values other runs contradict."""
    disagreement = disagreement_in(snapshot)
    if disagreement is None or snapshot.conclusion.recommended not in disagreement.owners:
        return ""
    return ", if its answers are right"


def verdict_sentences(snapshot: Snapshot, judgement: Judgement) -> list[str]:
    """Says what all runs show of the recommendation's answers, and of the defaults'."""
    said = [_unsolved(snapshot)]
    if judgement.wrong:
        said.append(f"The recommendation gave a wrong answer in {plural(judgement.wrong, 'run')}.")
    if judgement.is_disputed:
        said.append(
            "The runs disagree on an answer, and cannot show which is right. Give the right "
            "values in instances.references."
        )
    if judgement.gave_up_alone:
        said.append('To give an unsolved run its price, use kind = "time" with a cutoff.')
    return [sentence for sentence in said if sentence] + of_the_answers(snapshot)


def of_the_answers(snapshot: Snapshot) -> list[str]:
    """Says what is amiss with the solver's answers, whichever configuration is taken."""
    said = [_wrong_defaults(snapshot), _disagreement(snapshot), _nothing_checked(snapshot)]
    return [sentence for sentence in said if sentence]


def cautions(judgement: Judgement, verdict: str | None) -> list[str]:
    """Says what someone has to know who takes a configuration's parameters and nothing else.

    Args:
        judgement: that of the configuration.
        verdict: its verdict, if it has met the defaults and that alone decides between the two.
    """
    said = []
    if verdict == WORSE:
        said.append("These parameters were confirmed to be worse than the defaults. Keep those.")
    for fault in judgement.faults:
        # The price of a wrong answer is beside the point.
        if not (judgement.wrong and fault in (Fault.FAILS_ALONE, Fault.GAIN_UNDONE)):
            said.append(f"These parameters {_deed(fault, judgement)}.")
    unsure = [figure for figure in judgement.unsure_bounds if not judgement.excess[figure]]
    if unsure:
        doubt = "It is unsure whether these parameters keep"
        if verdict == BETTER:
            doubt = "These parameters are better, but it is unsure whether they keep"
        said.append(f"{doubt} the bound on {listed(unsure)}.")
    return said


def _deed(fault: Fault, judgement: Judgement) -> str:
    passed = [figure for figure, excess in judgement.excess.items() if excess]
    deeds = {
        Fault.WRONG_ANSWER: f"gave a wrong answer in {plural(judgement.wrong, 'run')}",
        Fault.DISPUTED_ANSWER: "gave answers that other runs contradict",
        Fault.BROKEN_BOUND: f"break the bound on {listed(judgement.broken_bounds)}",
        Fault.PASSED_BOUND: f"went beyond the bound on {listed(passed)} on average",
        Fault.FAILS_ALONE: (
            f"failed in {plural(judgement.failed_alone, 'run')} where the defaults did not"
        ),
        Fault.GIVES_UP_ALONE: (
            f"gave up in {plural(judgement.gave_up_alone, 'run')} where the defaults did not"
        ),
        Fault.GAIN_UNDONE: "lose their gain by their failed or unsolved runs",
        Fault.NO_SUCCESS: "never succeeded",
    }
    return deeds[fault]


def _unsolved(snapshot: Snapshot) -> str:
    conclusion = snapshot.conclusion
    counts = []
    for number in dict.fromkeys([conclusion.recommended, conclusion.baseline]):
        runs = snapshot.history(number).all_runs()
        whole_runs = np.count_nonzero(~runs.have(Status.CAPPED))
        counts.append((np.count_nonzero(runs.unsolved()), whole_runs))
    (unsolved, total), *of_defaults = counts
    if not unsolved:
        return ""
    text = f"In all stages, {unsolved:,} of the recommendation's {total:,} runs went unsolved"
    for unsolved, total in of_defaults:
        text += f", and {unsolved:,} of the defaults' {total:,}"
    return f"{text}."


def _wrong_defaults(snapshot: Snapshot) -> str:
    conclusion = snapshot.conclusion
    wrong = np.count_nonzero(snapshot.history(conclusion.baseline).all_runs().have(Status.WRONG))
    if not wrong:
        return ""
    return (
        f"The defaults themselves gave a wrong answer in {plural(int(wrong), 'run')}. Check the "
        "solver, and what its answers are held against."
    )


def _disagreement(snapshot: Snapshot) -> str:
    disagreement = disagreement_in(snapshot)
    if disagreement is None:
        return ""
    runs = plural(len(disagreement.owners), "solved run")
    ours = disagreement.owners.count(snapshot.conclusion.recommended)
    return (
        f"{runs} may be wrong, {ours:,} of the recommendation's among them: one gave "
        f"{disagreement.example}. If a solved run has to give the reference, or what the others "
        "give, start a study with exact = true or a tolerance under [solver]."
    )


def _nothing_checked(snapshot: Snapshot) -> str:
    outcomes, _ = snapshot.all_outcomes
    answers = outcomes.answers[~np.isnan(outcomes.answers)]
    if not snapshot.objectives.exact or not len(answers) or (answers != NO_VALUE).any():
        return ""
    return "No solved run gave a value, so exact had no answers to compare."
