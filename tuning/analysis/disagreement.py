"""Solved runs whose values disagree, in a study that does not hold its solver to one answer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuning.analysis.snapshot import Snapshot
from tuning.objectives.answers import NO_VALUE, Answers
from tuning.objectives.failures import by_instance


class Disagreement(NamedTuple):
    """The solved runs that `exact` would call wrong.

    Attributes:
        owners: the number of each such run's configuration.
        example: one of them beside the accepted answer, in words.
    """

    owners: list[int]
    example: str


def disagreement_in(snapshot: Snapshot) -> Disagreement | None:
    """Compares the values of a time study's solved runs. It gives None if they all agree.

    The example is one of the recommendation's runs, if it has any such.
    """
    # A built-in solver's answers are checked, and one that beats its target is no fault.
    if not snapshot.objectives.trusts_answers or snapshot.study.target.obeys_limits:
        return None
    outcomes, owners = snapshot.all_outcomes
    values = np.where(outcomes.answers == NO_VALUE, np.nan, outcomes.answers)
    outcomes = replace(outcomes, answers=values)
    answers = Answers(snapshot.references, exact=False)
    for rows in by_instance(owners):
        number = int(owners[rows[0]])
        answers.note(number, outcomes.at(rows), number == snapshot.conclusion.baseline)

    differing = np.flatnonzero(answers.differing(outcomes))
    if not len(differing):
        return None
    row = differing[np.argmax(owners[differing] == snapshot.conclusion.recommended)]
    example = answers.contrast(int(outcomes.instances[row]), float(values[row]))
    return Disagreement(owners[differing].tolist(), example)
