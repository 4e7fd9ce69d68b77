"""Pieces of text that the verdict, the methods, the captions and the exports share."""

import textwrap

import pandas as pd

from solvers.parameters import Params, show_only
from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import failed_runs
from tuning.judge.confirmation import NEW, SAME, Confirmation
from tuning.report.text_tables import figure, quoted
from tuning.study.description import Description

LONGEST_SETTINGS = 250  # characters of parameters, beyond which a table shows them better
SCREEN_WIDTH = 96  # characters

ROLE_WORDS = {"train": "training", "test": "test"}  # as in "the training instances"
NO_EFFECT = "No parameter had an effect that these runs can tell from chance."


def wrapped(text: str) -> str:
    """Breaks a paragraph into lines for the terminal."""
    return textwrap.fill(text, SCREEN_WIDTH)


def settings(params: Params, names: list[str]) -> str:
    """Writes some parameters for a sentence, or points to the table if they are too long.

    Args:
        params: the active parameters.
        names: those to show.
    """
    text = show_only(params, names)
    if len(text) > LONGEST_SETTINGS:
        return "the values in the table"
    return text


def telling(study: Description, *choices: Params) -> list[str]:
    """Names the parameters by which choices are told: their changes if those are few, else all."""
    changed = []
    for name in study.tuned:
        if any(params.get(name) != study.baseline.get(name) for params in choices):
            changed.append(name)
    if study.strategy.favours_defaults and changed:
        return changed
    return study.tuned


def choice(study: Description, params: Params) -> str:
    """Writes a chosen configuration for a sentence."""
    names = telling(study, params)
    text = settings(params, names or list(params))
    if names != study.tuned and len(show_only(params, names)) <= LONGEST_SETTINGS:
        text += ", and otherwise the defaults"
    return text


def solver(snapshot: Snapshot) -> str:
    """Names the solver, with its version if the record has one under that name."""
    name = snapshot.study.solver
    return f"{name} {snapshot.versions.get(name, '')}".rstrip()


def sides(snapshot: Snapshot) -> dict[str, int]:
    """Gives the configurations that the confirmation compares, by their names in the plots."""
    conclusion = snapshot.conclusion
    numbers = {"recommended": conclusion.recommended}
    if conclusion.confirmation.verdict != SAME:
        numbers["defaults"] = conclusion.baseline
    return numbers


def scope(confirmation: Confirmation) -> str:
    """Names the instances that a verdict is for."""
    if confirmation.scope == NEW:
        return "new instances of this kind"
    return "these instances"


def basis(snapshot: Snapshot) -> str:
    """Names the runs that the verdict is from, as in "5 fresh seeds on each of 8 instances"."""
    study = snapshot.study
    confirmation = snapshot.conclusion.confirmation
    if snapshot.conclusion.decided_on == "test":
        total = len(study.test)
        instances = plural(total, "test instance")
    else:
        total = len(study.train)
        instances = plural(total, "instance")
    if confirmation.instances < total:
        instances = f"{confirmation.instances:,} of the {instances}"

    each = ""
    if confirmation.instances > 1:
        each = "each of "
    if study.is_deterministic:
        return f"one run on {each}{instances}"
    seeds, left_over = divmod(confirmation.blocks, confirmation.instances)
    if left_over:
        return f"{confirmation.blocks:,} fresh seeds in all, spread over {instances}"
    return f"{plural(seeds, 'fresh seed')} on {each}{instances}"


def means(snapshot: Snapshot) -> str:
    """Gives the confirmed mean of the recommendation, against the defaults' if they differ."""
    confirmation = snapshot.conclusion.confirmation
    costs = [confirmation.cost]
    if confirmation.verdict != SAME:
        costs.append(confirmation.baseline_cost)
    lead = snapshot.objectives.lead
    return " against ".join(quoted(lead.quoted(cost)) + lead.wording.unit for cost in costs)


def difference(snapshot: Snapshot, gain: float, sign: str = "") -> str:
    """Writes a difference between two costs, with its unit.

    Args:
        snapshot: the study.
        gain: the difference.
        sign: "+" gives a positive difference its sign too.
    """
    return f"{quoted(gain, sign)} {snapshot.wording.difference}".rstrip()


def price(snapshot: Snapshot) -> str:
    """Says what a failed run counts as."""
    lead = snapshot.objectives.lead
    if lead.price is None:
        return "A failed run counts as far worse than any success."
    return f"A failed run counts as {figure(lead.quoted(lead.price), 12)}{lead.wording.unit}."


def failures(snapshot: Snapshot) -> str:
    """Says what part failed runs have in the verdict. The text is empty if they have none."""
    confirmation = snapshot.conclusion.confirmation
    if not (confirmation.failed or confirmation.baseline_failed):
        if not confirmation.failed_alone:
            return ""
        runs = plural(confirmation.failed_alone, "other run")
        return f"The recommendation failed in {runs}, where the defaults did not."

    opening = f"These figures include penalties for failed runs: {confirmation.failed:,} of"
    if confirmation.verdict == SAME:
        return f"{opening} {confirmation.blocks:,}. {price(snapshot)}"
    text = (
        f"{opening} the recommendation, and {confirmation.baseline_failed:,} of the defaults. "
        f"{price(snapshot)}"
    )
    gain = confirmation.improvement_without_failed
    if gain is not None:
        text += f" Where both succeeded, the gain is {difference(snapshot, gain, '+')}."
    return text


def failures_in_caption(runs: pd.DataFrame, consequence: str) -> str:
    """Gives the end of a plot's caption, with a space before it. It is empty if no run failed.

    Args:
        runs: those that the plot is of.
        consequence: a sentence that says how the plot treats a failed run.
    """
    failed = len(failed_runs(runs))
    if not failed:
        return ""
    return f" {failed:,} of the {len(runs):,} runs failed. {consequence}"


def seen_before(snapshot: Snapshot) -> str:
    """Says that an earlier study trained on test instances. The text is empty if none did."""
    seen: set[str] = set()
    for study in snapshot.earlier:
        seen.update(study["seen"])
    if not seen:
        return ""
    return (
        f"An earlier study in start_from trained on {len(seen)} of the test instances, so those "
        "are not unseen."
    )
