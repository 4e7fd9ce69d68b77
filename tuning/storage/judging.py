"""Puts a record's runs before the judge: all runs of a configuration, whichever stage made them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning.judge.front import judged_again
from tuning.judge.history import History
from tuning.judge.judge import Judge
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import References
from tuning.runs.blocks import Stage
from tuning.runs.outcome import Status
from tuning.space.parameter import Ints, Mask
from tuning.storage.conclusion import Conclusion
from tuning.storage.record import Record
from tuning.study.confirmation import Sizes, confirming_blocks
from tuning.study.description import Description


class Meeting(NamedTuple):
    """Blocks on which some configurations have met the baseline.

    Attributes:
        role: that of their instances.
        instances: the number of each block's instance, by the block.
    """

    role: str
    stage: Stage
    instances: dict[int, int]


def meetings_of(study: Description, sizes: Sizes) -> list[Meeting]:
    """Gives the meetings in stages of a confirmation or an ablation, which have these sizes."""
    meetings = []
    for stage, count in sizes.items():
        role = "test" if study.test and stage in (Stage.TEST, Stage.FEWEST) else "train"
        names = study.test if role == "test" else study.train
        first = len(study.train) if role == "test" else 0
        blocks = [block for part in confirming_blocks(count, names) for block in part]
        instances = {block: first + block % len(names) for block in blocks}
        meetings.append(Meeting(role, stage, instances))
    return meetings


def meetings_in(study: Description, conclusion: Conclusion, configuration: int) -> list[Meeting]:
    """Gives the meetings of a conclusion in which a configuration took part."""
    meetings = meetings_of(study, conclusion.sizes)
    contenders = [entry["configuration"] for entry in conclusion.findings.contenders or ()]
    if configuration in (conclusion.recommended, conclusion.baseline, *contenders):
        return meetings
    if any(member["configuration"] == configuration for member in conclusion.offered):
        return meetings[-1:]
    return []


def history_of(
    outcomes: Outcomes, keys: Sequence[tuple[str, int]], meetings: Sequence[Meeting]
) -> History:
    """Sorts all runs of a configuration into those that confirm it, and the others.

    Args:
        outcomes: its runs.
        keys: the stage and the block of each.
        meetings: those in which it took part.
    """
    row_of = {key: row for row, key in enumerate(keys)}
    # A deterministic solver's first whole run on an instance answers for every block there.
    first_row_on: dict[int, int] = {}
    for row in np.flatnonzero(~outcomes.have(Status.CAPPED)).tolist():
        first_row_on.setdefault(int(outcomes.instances[row]), row)

    is_earlier = np.ones(len(outcomes), bool)
    confirming = {}
    for meeting in meetings:
        rows = []
        for block, instance in meeting.instances.items():
            key = (meeting.stage, block)
            rows.append(row_of[key] if key in row_of else first_row_on[instance])
        is_earlier[rows] = False
        confirming[meeting.role] = outcomes.at(np.array(rows))
    return History(outcomes.at(np.flatnonzero(is_earlier)), confirming)


def history_in(
    record: Record, objectives: Objectives, configuration: int, meetings: Sequence[Meeting]
) -> History:
    """Gives all runs that a record has of a configuration, with their answers checked."""
    runs = list(record.runs(configuration))
    outcomes = objectives.answers.checked(objectives.outcomes(runs))
    rows = judged_rows(outcomes, np.array([run.fidelity is not None for run in runs], bool))
    keys = [(runs[row].stage, runs[row].block) for row in rows]
    return history_of(outcomes.at(rows), keys, meetings)


def judged_rows(outcomes: Outcomes, is_short: Mask) -> Ints:
    """Gives the rows of the runs that the judge sees: the full ones, and then any wrong short one.

    A short run may well fail, or miss a bound, only because it is short.
    """
    is_wrong = outcomes.have(Status.WRONG)
    return np.concatenate([np.flatnonzero(~is_short), np.flatnonzero(is_short & is_wrong)])


def learn_answers(record: Record, objectives: Objectives) -> None:
    """Has the objectives learn an exact solver's answers anew, from all runs of a record."""
    objectives.answers.forget()
    if not objectives.exact:
        return
    baseline = record.study().baseline
    for number, params in record.configurations().items():
        outcomes = objectives.outcomes(record.runs(number))
        objectives.answers.note(number, outcomes, is_baseline=params == baseline)


def judge_of(record: Record, references: References) -> Judge:
    """Gives the judge of a record's study, which knows all its runs so far."""
    study = record.study()
    objectives = study.objectives.against(references)
    learn_answers(record, objectives)
    return Judge(objectives, study.is_deterministic)


def with_all_runs(record: Record, judge: Judge, stored: Conclusion) -> Conclusion:
    """Gives a conclusion as the judge sees it now. The gains and their intervals stay as they are.

    An ablation may have added runs since, and an earlier release may have been less strict.
    """
    study = record.study()
    numbers = [stored.recommended, stored.baseline]
    numbers += [member["configuration"] for member in stored.offered]
    histories = {
        number: history_in(record, judge.objectives, number, meetings_in(study, stored, number))
        for number in dict.fromkeys(numbers)
    }
    judgement = judge.assess(histories[stored.recommended], histories[stored.baseline])
    comparisons = {role: judgement.applied_to(entry) for role, entry in stored.comparisons.items()}
    front = stored.front and judged_again(judge, histories, stored.front)
    return stored._replace(comparisons=comparisons, front=front)
